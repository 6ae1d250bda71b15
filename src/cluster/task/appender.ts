/**
 * Gives rows their place in the job's order as they enter it. The time of a place is the greatest event time so far, so
 * places only rise, and the rows of one writer keep their order whatever their times.
 */
import { OrcaError, show } from '../../base/errors.js';
import { placeOf } from '../../catalog/names.js';
import { uninitialised } from '../../data/allocate.js';
import type { Batch } from '../../data/batch.js';
import { JumpLimit, ZONE_MILLIS } from '../../engines/common/jump-limit.js';
import { topicOf, type ClusterPlan, type Origin, type Topic } from '../plan/cluster-plan.js';
import type { Outgoing, TaskSettings } from './contract.js';
import { EventTimes } from './event-times.js';
import { markOf } from './message.js';
import {
  compareWords,
  constantWord,
  END_TURN,
  greater,
  MARK_WORDS,
  NO_TIME,
  READ_FIRST,
  STAMPS_PER_MILLI,
  STEP_WORDS,
} from './order.js';
import type { Keys, Mark, StepKey } from './order.js';
import { Outlet } from './outlet.js';
import { oneStep, type Rows } from './rows.js';
import { progressMessages, type Progress } from './timekeeper.js';

type Settings = Pick<TaskSettings, 'maxMessageBytes'>;

/** A connector's stamps at one time lie in a span of their own, so that a tie goes to the one declared first. */
const STAMPS_PER_ORIGIN = 2 ** 32;

/** What clients and connectors share: the times of an origin's rows, and the messages that carry them. */
class Entrance {
  readonly topic: Topic;
  private readonly outlet: Outlet;
  private readonly times: EventTimes | undefined;
  private readonly jumpLimit: JumpLimit | undefined;

  constructor(
    private readonly plan: ClusterPlan,
    readonly origin: Origin,
    settings: Settings,
  ) {
    const { timeColumns, maxJump } = origin;
    this.topic = topicOf(plan, origin.topic);
    this.outlet = new Outlet(this.topic, origin.sender, settings.maxMessageBytes);
    if (timeColumns.length === 0) return;
    const { axis } = (this.times = new EventTimes(this.topic.fields, timeColumns));
    if (maxJump !== undefined) this.jumpLimit = new JumpLimit(axis, axis.tick(maxJump));
  }

  /** Tells of the rows whose time is the batch's greatest so far, or with `isLastOnly` of the last such row. */
  scan(batch: Batch, now: number, isLastOnly: boolean, rise: (row: number, time: [number, number]) => void): void {
    const { times, jumpLimit } = this;
    if (!times) return;
    const ticks = times.read(batch);
    const { never } = times.axis;
    let greatest = never;
    let last = -1;
    for (let row = 0; row < ticks.length; row++) {
      if (ticks[row] === never) continue;
      // The rows after a real pause may be turned away too, and must keep their place for the other engines.
      const isWild = jumpLimit?.admits(ticks[row], now) === false && times.wordsOf(ticks[row])[0] > now + ZONE_MILLIS;
      if (isWild || ticks[row] <= greatest) continue;
      greatest = ticks[row];
      last = row;
      if (!isLastOnly) rise(row, times.wordsOf(greatest));
    }
    if (isLastOnly && last >= 0) rise(last, times.wordsOf(greatest));
  }

  /** The root of an append that follows the one at `previous`. */
  rootOf(batch: Batch, now: number, previous: Mark, stamp: number): Mark {
    let root: Mark = [previous[0], previous[1], Math.max(stamp, previous[2] + 1)];
    this.scan(batch, now, true, (_, time) => (root = greater(root, [...time, root[2]])));
    return root;
  }

  send(rows: Rows | undefined, progress: Omit<Progress, 'origin'>, end?: StepKey): Outgoing[] {
    return [...this.outlet.messages({ rows, mark: progress.mark, end }), ...this.report(progress)];
  }

  report(progress: Omit<Progress, 'origin'>): Outgoing[] {
    return progressMessages(this.plan, { ...progress, origin: this.origin.id });
  }
}

function pathOf({ length }: Batch): Keys {
  const path = uninitialised(Float64Array, length);
  for (let row = 0; row < length; row++) path[row] = row;
  return [path];
}

function wholeAppend(batch: Batch, root: Mark): Rows {
  return oneStep(batch, [...root, 0, 0], pathOf(batch));
}

/** The appends of one client. Those to tables that meet in a task keep the order of the calls. */
export class Appender {
  private readonly entrances = new Map<string, Entrance>();
  /** By group. */
  private readonly latest = new Map<number, Mark>();
  /** How far other clients had come, by the origin that they wrote. */
  private readonly followed = new Map<Origin, Mark>();
  private readonly writer = crypto.randomUUID();

  constructor(
    private readonly plan: ClusterPlan,
    private readonly settings: Settings = {},
  ) {}

  /** The origins that `follow` should be told of before an append to this table. */
  toFollow(table: string): Origin[] {
    const { group } = this.entranceOf(table).origin;
    return this.plan.origins.filter((origin) => origin.group === group && !origin.feed);
  }

  /** Goes on after other clients, given one of the last messages in any partition of the topic of a table's origin. */
  follow(table: string, bytes: Uint8Array): void {
    const { origin } = this.entranceOf(table);
    const mark = markOf(bytes);
    if (mark) this.followed.set(origin, greater(this.followed.get(origin) ?? mark, mark));
  }

  /** The batch has the table's fields. */
  append(table: string, batch: Batch, now: number): Outgoing[] {
    const entrance = this.entranceOf(table);
    if (batch.length === 0) return [];
    const mark = entrance.rootOf(batch, now, this.previousOf(entrance.origin), Math.floor(now) * STAMPS_PER_MILLI);
    const messages = entrance.send(wholeAppend(batch, mark), { mark, writer: this.writer, state: 'active' });
    this.latest.set(entrance.origin.group, mark);
    return messages;
  }

  /**
   * The place that the next append must follow. Another table's time does not move a table that has its own, or the two
   * would not be merged by time. Its stamp does, so that a tie goes to the earlier append whatever the clocks say.
   */
  private previousOf(origin: Origin): Mark {
    let previous: Mark = this.latest.get(origin.group) ?? [NO_TIME, 0, 0];
    let stamp = previous[2];
    for (const [other, mark] of this.followed) {
      if (other.group !== origin.group) continue;
      if (other === origin || origin.timeColumns.length === 0) previous = greater(previous, mark);
      stamp = Math.max(stamp, mark[2]);
    }
    return [previous[0], previous[1], stamp];
  }

  private entranceOf(table: string): Entrance {
    const { plan, entrances } = this;
    if (entrances.has(table)) return entrances.get(table)!;
    const origin = plan.origins.find((candidate) => candidate.table === table && !candidate.feed);
    if (origin) return entrances.set(table, new Entrance(plan, origin, this.settings)).get(table)!;
    const graph = placeOf('graph', plan.graph);
    if (!topicOf(plan, table)) throw new OrcaError('NOT_FOUND', `${graph} has no table ${show(table)}`);
    const cause = `${placeOf('table', table)} is filled by ${graph}, and on a cluster takes no other appends`;
    throw new OrcaError('UNSUPPORTED', `${cause}. Append to a source table, and write that to this one`);
  }
}

/** The rows of one part of a connector. Its state must be committed with its messages. */
export class FeedWriter {
  private readonly entrance: Entrance;
  private readonly firstStamp: number;
  private mark: Mark;

  constructor(plan: ClusterPlan, originId: number, settings: Settings = {}) {
    const origin = plan.origins[originId];
    this.entrance = new Entrance(plan, origin, settings);
    this.firstStamp = originId * STAMPS_PER_ORIGIN;
    this.mark = [origin.feed!.isFirst ? READ_FIRST : NO_TIME, 0, this.firstStamp];
  }

  /** The batch has the table's fields. */
  append(batch: Batch, now: number): Outgoing[] {
    if (batch.length === 0) return [];
    const { entrance } = this;
    const { isCutByTime, feed } = entrance.origin;
    if (isCutByTime) return this.send(this.cutByTime(batch, now), 'active');
    this.mark = entrance.rootOf(batch, now, this.mark, feed!.isFirst ? 0 : Math.floor(now) * STAMPS_PER_MILLI);
    return this.send(wholeAppend(batch, this.mark), 'active');
  }

  /** Says that the source has nothing to read just now, so that the others may go on as far as they have come. */
  quiet(): Outgoing[] {
    return this.entrance.report({ mark: this.mark, state: 'quiet' });
  }

  end(): Outgoing[] {
    const [millis, nanos, stamp] = this.mark;
    this.mark = [millis, nanos, stamp + 1];
    return this.send(undefined, 'ended', [...this.mark, END_TURN, 0]);
  }

  save(): Mark {
    return this.mark;
  }

  load(saved: unknown): void {
    this.mark = saved as Mark;
  }

  private send(rows: Rows | undefined, state: Progress['state'], end?: StepKey): Outgoing[] {
    return this.entrance.send(rows, { mark: this.mark, state }, end);
  }

  /** A step begins with the batch, and wherever the greatest time rises. */
  private cutByTime(batch: Batch, now: number): Rows {
    const [millis, nanos, stamp] = this.mark;
    const roots: Mark[] = [[millis, nanos, stamp + 1]];
    const ends: number[] = [];
    this.entrance.scan(batch, now, false, (row, time) => {
      if (compareWords(time, roots.at(-1)!) <= 0) return;
      if (row === 0) roots.pop();
      else ends.push(row);
      roots.push([time[0], time[1], this.firstStamp]);
    });
    this.mark = roots.at(-1)!;
    const steps = Array.from({ length: STEP_WORDS }, (_, word) =>
      word < MARK_WORDS ? new Float64Array(roots.map((root) => root[word])) : constantWord(0, roots.length),
    );
    return { batch, steps, ends: new Int32Array([...ends, batch.length]), path: pathOf(batch) };
  }
}
