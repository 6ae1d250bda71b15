/**
 * Merges the lanes of a task. The horizon is the least of their marks: every sender has sent all steps up to it, so
 * these can be released whole and in order. A sender that has ended holds nothing back.
 *
 * A partition cannot be paused for one of its senders. So a lane that is full stops where it is while the others read
 * on, and the partition is read again from there when the lane has run dry.
 */
import { OrcaError, within } from '../../base/errors.js';
import { topicOf, type ClusterPlan, type Origin, type Stage, type Topic } from '../plan/cluster-plan.js';
import { Carried } from './carried.js';
import type { Fetched, Position, TaskSettings, TaskStatistics } from './contract.js';
import { Lane, type SavedLane } from './lane.js';
import { decodeMessage, senderOf } from './message.js';
import type { Flow } from './operator.js';
import { compareWords, greater, lesser, START, TURN, type Mark, type StepKey } from './order.js';
import { mergeRows } from './merge.js';
import { startOf, type Rows } from './rows.js';
import { Symbols } from './symbols.js';

const DEFAULT_BUFFER_BYTES = 64 * 2 ** 20;
/** Keeps an advance short, and its columns in the processor's cache. */
const ROWS_PER_RELEASE = 100_000;

interface Partition {
  readonly topic: Topic;
  readonly carried: Carried;
  readonly partition: number;
  /** By sender. */
  readonly lanes: readonly Lane[];
}

/** One input of the stage. */
interface Input {
  readonly topic: string;
  readonly lanes: readonly Lane[];
  readonly carried: Carried;
  readonly countsBehind: boolean;
}

/** What one advance takes from the lanes. */
export interface Release {
  readonly horizon: Mark;
  /** Lanes by their position among all, with a count of steps. */
  readonly steps: readonly (readonly [lane: number, count: number])[];
  /** The inputs that end. */
  readonly ends: readonly (readonly [input: number, end: StepKey])[];
}

export interface SavedInputs {
  readonly lanes: readonly SavedLane[];
  readonly horizon: Mark;
  readonly ended: readonly number[];
  readonly counts: Inputs['counts'];
}

export class Inputs {
  horizon = START;
  private counts = { rowsIn: 0, rowsBehind: 0 };
  private ended = new Set<number>();
  private readonly partitions: Partition[] = [];
  /** A table may be read both in part and whole, and then they share lanes. */
  private readonly byInput: Input[];
  private readonly lanes: Lane[];
  private readonly laneBytes: number;
  private readonly symbols = new Symbols();
  /** While a release is awaited, how many steps each lane must have. */
  private owed = new Map<Lane, number>();

  constructor(
    plan: ClusterPlan,
    stage: Stage,
    task: number,
    private readonly settings: TaskSettings,
  ) {
    this.byInput = stage.inputs.map(({ topic: name, reads }) => {
      const topic = topicOf(plan, name);
      const origin = plan.origins.find((candidate) => candidate.topic === name);
      const numbers = reads === 'own' ? [task] : [...new Array<number>(topic.partitions).keys()];
      const lanes = numbers.flatMap((partition) => this.open(topic, partition, origin !== undefined).lanes);
      return {
        topic: name,
        lanes,
        carried: new Carried(topic),
        countsBehind: origin !== undefined && !actsOnArrival(plan, origin),
      };
    });
    this.lanes = this.partitions.flatMap(({ lanes }) => lanes);
    this.laneBytes = (settings.bufferBytes ?? DEFAULT_BUFFER_BYTES) / this.lanes.length;
  }

  reads(): Position[] {
    return this.partitions.flatMap(({ topic, partition, lanes }) => {
      const needy = lanes.filter((lane) => this.isNeedy(lane));
      const wanting = needy.length > 0 ? needy : lanes.filter((lane) => this.hasRoom(lane));
      if (wanting.length === 0) return [];
      return { topic: topic.name, partition, offset: Math.min(...wanting.map(({ cursor }) => cursor)) };
    });
  }

  offer(fetched: Fetched): void {
    const found = this.find(fetched.topic, fetched.partition);
    if (!found) return;
    const following = new Set(found.lanes.filter(({ cursor }) => cursor >= fetched.offset));
    const firstUnseen = Math.max(...found.lanes.map(({ cursor }) => cursor));
    for (const { offset, bytes } of fetched.messages) {
      const place = `topic ${fetched.topic}, partition ${fetched.partition}, offset ${offset}`;
      within(place, () => {
        const lane = laneOf(found, bytes);
        if (!lane && following.size > 0 && offset >= firstUnseen) this.passOver(place);
        if (!lane || !following.has(lane) || offset < lane.cursor) return;
        if (!this.hasRoom(lane)) following.delete(lane);
        else lane.add(offset, bytes.length, decodeMessage(bytes, found.carried.fields, this.symbols));
        lane.cursor = following.has(lane) ? offset + 1 : offset;
      });
    }
    for (const lane of following) lane.cursor = Math.max(lane.cursor, fetched.next);
  }

  /** All that can be released now, or undefined if that would change nothing. */
  ready(): Release | undefined {
    const open = this.lanes.filter(({ said }) => !said.end).map(({ said }) => said.mark);
    const limits = open.length > 0 ? open : [this.lanes.map(({ said }) => said.mark).reduce(greater)];
    const share = ROWS_PER_RELEASE / this.lanes.filter(({ waitingRows }) => waitingRows > 0).length;
    for (const lane of this.lanes) limits.push(lane.rootAfter(share) ?? limits[0]);
    const horizon = greater(this.horizon, limits.reduce(lesser));
    const steps = this.lanes.map((lane, i) => [i, lane.countUpTo(horizon)] as const).filter(([, count]) => count > 0);
    const ends = this.byInput.flatMap(({ lanes }, input) => {
      if (this.ended.has(input) || lanes.some(({ said }) => !said.end)) return [];
      const end = lanes.map(({ said }) => said.end!).reduce(greater);
      return compareWords(end, horizon) <= 0 ? [[input, end] as const] : [];
    });
    const isNews = steps.length + ends.length > 0 || compareWords(horizon, this.horizon) > 0;
    return isNews ? { horizon, steps, ends } : undefined;
  }

  /** Whether the steps of a journalled release are here. If not, their lanes have room for them. */
  expect(steps: Release['steps']): boolean {
    const lacking = steps.filter(([lane, count]) => this.lanes[lane].waitingSteps < count);
    this.owed = new Map(lacking.map(([lane, count]) => [this.lanes[lane], count]));
    return lacking.length === 0;
  }

  /** By input of the stage. */
  release({ horizon, steps, ends }: Release): Flow[] {
    const parts = new Map(steps.map(([lane, count]) => [this.lanes[lane], this.lanes[lane].release(count)]));
    this.horizon = horizon;
    return this.byInput.map(({ topic, lanes, carried, countsBehind }, input) => {
      const rows = mergeRows(lanes.map((lane) => parts.get(lane)));
      const end = ends.find(([ending]) => ending === input)?.[1];
      if (end) this.ended.add(input);
      this.counts.rowsIn += rows?.batch.length ?? 0;
      if (rows && countsBehind) this.noteBehind(topic, countBehind(rows));
      return { rows: rows && carried.widen(rows), end };
    });
  }

  offsets(): Position[] {
    return this.partitions.map(({ topic, partition, lanes }) => ({
      topic: topic.name,
      partition,
      offset: Math.min(...lanes.map(({ offset }) => offset)),
    }));
  }

  statistics(): Omit<TaskStatistics, 'rowsOut' | 'engines' | 'eventTime'> {
    const total = (of: (lane: Lane) => number): number => this.lanes.reduce((sum, lane) => sum + of(lane), 0);
    const waitingRows = total((lane) => lane.waitingRows);
    const isLast = ({ said }: Lane): boolean => !said.end && compareWords(said.mark, this.horizon) <= 0;
    const last = waitingRows > 0 ? this.partitions.find(({ lanes }) => lanes.some(isLast)) : undefined;
    return {
      ...this.counts,
      waitingRows,
      waitingBytes: total((lane) => lane.waitingBytes),
      waitsFor: last && { topic: last.topic.name, partition: last.partition, sender: last.lanes.findIndex(isLast) },
      hasEnded: this.ended.size === this.byInput.length,
    };
  }

  save(): SavedInputs {
    const lanes = this.lanes.map((lane) => lane.save());
    return { lanes, horizon: this.horizon, ended: [...this.ended], counts: { ...this.counts } };
  }

  load(saved: SavedInputs): void {
    this.lanes.forEach((lane, i) => lane.load(saved.lanes[i]));
    [this.horizon, this.ended, this.counts] = [saved.horizon, new Set(saved.ended), { ...saved.counts }];
  }

  private find(name: string, number: number): Partition | undefined {
    return this.partitions.find(({ topic, partition }) => topic.name === name && partition === number);
  }

  private open(topic: Topic, partition: number, isOrigin: boolean): Partition {
    if (!this.find(topic.name, partition)) {
      this.partitions.push({
        topic,
        carried: new Carried(topic),
        partition,
        lanes: Array.from({ length: topic.senders }, () => new Lane(isOrigin)),
      });
    }
    return this.find(topic.name, partition)!;
  }

  private isNeedy(lane: Lane): boolean {
    return lane.isStarving || lane.waitingSteps < (this.owed.get(lane) ?? 0);
  }

  private hasRoom(lane: Lane): boolean {
    return lane.waitingBytes < this.laneBytes || this.isNeedy(lane);
  }

  /** Warns of the first such row, and again whenever the count gains a digit. */
  private noteBehind(topic: string, count: number): void {
    const before = this.counts.rowsBehind;
    const total = (this.counts.rowsBehind += count);
    if (count === 0 || (before > 0 && String(before).length === String(total).length)) return;
    const cause = `rows came after their place in the order had been passed, ${total} so far, and were handled at once`;
    const remedy = 'Write a table from one client at a time, or raise idleTimeout';
    this.settings.warn?.(new OrcaError('INVALID_VALUE', `topic ${topic}: ${cause}. ${remedy}`));
  }

  private passOver(place: string): void {
    const cause = 'the message was not written by orcastream, and is passed over';
    this.settings.warn?.(new OrcaError('INVALID_VALUE', `${place}: ${cause}. Read such messages with kafkaSource`));
  }
}

function laneOf({ lanes }: Partition, bytes: Uint8Array): Lane | undefined {
  const sender = senderOf(bytes);
  if (sender === undefined || sender < lanes.length) return lanes[sender ?? -1];
  throw new OrcaError('INCOMPATIBLE_STATE', `the message is from sender ${sender}, which this job does not have`);
}

/** Beside tables with a time, one without has no place of its own that it could be behind. */
function actsOnArrival({ origins }: ClusterPlan, { timeColumns, group }: Origin): boolean {
  return timeColumns.length === 0 && origins.some((other) => other.group === group && other.timeColumns.length > 0);
}

function countBehind(rows: Rows): number {
  return rows.ends.reduce(
    (count, end, step) => count + (rows.steps[TURN][step] > 0 ? end - startOf(rows, step) : 0),
    0,
  );
}
