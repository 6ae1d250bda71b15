/**
 * Runs one engine on a task's share of the rows, and gives each output row the step and the path that it has in one
 * process. A task's output is therefore a part of that process's, and merging all parts gives it back in order.
 */
import { concatBatches, sliceBatch, takeBatch, type Batch } from '../../data/batch.js';
import type { FixedColumn } from '../../data/column.js';
import { gather } from '../../data/gather.js';
import { int64ToNumbers, wordsOf } from '../../data/int64.js';
import type { NodeOf, Plan } from '../../graph/plan.js';
import { EngineOperator } from '../../graph/run/engine-operator.js';
import type { Output, Step } from '../../graph/run/step.js';
import type { Work } from '../plan/cluster-plan.js';
import { Beacons, planCalls, type Observation, type Push, type Ranked } from './calls.js';
import { EventTimes } from './event-times.js';
import { LeftOrder } from './left-order.js';
import { Endings, type Flow, type Moment, type Operator } from './operator.js';
import {
  constantWord,
  concatKeys,
  sliceKeys,
  sortedOrder,
  takeKeys,
  telling,
  type Keys,
  type StepKey,
} from './order.js';
import { alignSteps, concatRows } from './merge.js';
import { inSteps, oneStep, stepOfRows, type Rows } from './rows.js';

/** What one call gave. `ranks` is the step of each row, and `path` that of the row that caused it. */
interface Piece {
  readonly batch: Batch;
  readonly port: number;
  readonly ranks: Float64Array;
  readonly path: Keys;
}

interface Port extends Ranked {
  /** By row. */
  rankOfRows?: Int32Array;
}

/** What the end of input releases comes after what both sides of its step do. */
const END_PORT = 2;

export class EngineRunner implements Operator {
  /** What the engine dropped in the latest run, by port. */
  late: (Rows | undefined)[][] = [];
  private readonly inner: EngineOperator;
  private readonly endings = new Endings();
  private readonly leftOrder: LeftOrder | undefined;
  private readonly node: NodeOf<'engine' | 'gather'>;
  private readonly times: EventTimes | undefined;

  constructor(
    plan: Plan,
    private readonly work: Extract<Work, { kind: 'engine' }>,
    startTime: number,
  ) {
    const node = (this.node = plan.nodes[work.node] as NodeOf<'engine' | 'gather'>);
    if (work.order === 'release') this.leftOrder = new LeftOrder(plan, node as NodeOf<'engine'>, work.pathWords);
    this.inner = new EngineOperator(this.leftOrder?.node ?? node, startTime);
    const { fields } = plan.nodes[node.inputs.at(-1)!];
    if (work.beacon) this.times = new EventTimes(fields, work.beacon.timeColumns);
  }

  run(inputs: readonly Flow[], { step, timerKey }: Moment): Flow {
    this.late = [[], []];
    const timed = (this.deadline() ?? Infinity) <= step.now ? this.runAlone(step, timerKey, 0) : undefined;
    const rows = inputs.some((input) => input.rows) ? this.runRows(inputs, step) : undefined;
    const end = this.endings.note(inputs);
    const action = { kind: 'end', tables: this.node.tables, sources: [] } as const;
    return { rows: concatRows([timed, rows, end && this.runAlone({ ...step, action }, end, END_PORT)]), end };
  }

  deadline(): number | undefined {
    return this.inner.engine.deadline?.();
  }

  statistics(): ReturnType<Required<Operator>['statistics']> {
    return { ...this.inner.counts, ...this.inner.size() };
  }

  save(): [ReturnType<EngineOperator['save']>, Endings['ends']] {
    return [this.inner.save(), this.endings.ends];
  }

  load([inner, ends]: ReturnType<EngineRunner['save']>): void {
    this.inner.load(inner);
    this.endings.ends = ends;
  }

  /** A step without rows: timers, or the end of input. */
  private runAlone(step: Step, key: StepKey, port: number): Rows | undefined {
    const batch = this.call(step, undefined, 0, () => key);
    if (!batch) return undefined;
    return this.assemble([{ batch, port, ranks: constantWord(0, batch.length), path: [] }], oneStep(batch, key).steps);
  }

  private runRows(inputs: readonly Flow[], step: Step): Rows | undefined {
    const { work, leftOrder, inner } = this;
    const given = inputs.map(({ rows }, port) => (rows && leftOrder && port === 0 ? leftOrder.add(rows) : rows));
    const { steps, ranks } = alignSteps(given);
    const ports: Port[] = this.node.inputs.map((_, port) => ({ rows: given[port], ranks: ranks[port] }));
    const isStepwise = work.isStepwise || !inner.engine.causes;
    const pieces: Piece[] = [];
    for (const call of planCalls(ports, steps[0].length, isStepwise, this.beacons(given, ranks))) {
      const keyOf = (): StepKey => steps.map((words) => words[call.rank]) as unknown as StepKey;
      const piece = 'time' in call ? this.observe(call, step) : this.push(call, ports[call.port], step, keyOf);
      if (piece) pieces.push(piece);
    }
    return pieces.length > 0 ? this.assemble(pieces, steps) : undefined;
  }

  private beacons(given: readonly (Rows | undefined)[], ranks: readonly Int32Array[]): Beacons | undefined {
    const { times, node } = this;
    const [own, rows] = given.slice(-2);
    if (!times || !rows) return undefined;
    const ownTimes = node.inputs.length === 1 ? undefined : own ? times.read(own.batch) : [];
    return new Beacons(rows, ranks.at(-1)!, times.readAlone(rows.batch), this.work.beacon!.period === null, ownTimes);
  }

  private observe({ port, time, rank }: Observation, { now }: Step): Piece | undefined {
    const batch = this.inner.engine.observe!(time, now);
    this.inner.counts.rowsOut += batch?.length ?? 0;
    return batch && { batch, port, ranks: constantWord(rank, batch.length), path: [] };
  }

  private push(call: Push, input: Port, step: Step, keyOf: () => StepKey): Piece | undefined {
    const { port, start, end, rank, isOneStep } = call;
    const rows = input.rows!;
    const batch = this.call(step, sliceBatch(rows.batch, start, end), port, keyOf);
    if (!batch) return undefined;
    const needsPath = this.work.order === 'row' || this.work.order === 'time';
    if (isOneStep && !needsPath) return { batch, port, ranks: constantWord(rank, batch.length), path: [] };
    const causes = this.inner.engine.causes!();
    const path = needsPath ? takeKeys(sliceKeys(rows.path, start, end), causes) : [];
    if (isOneStep) return { batch, port, ranks: constantWord(rank, batch.length), path };
    const rankOfRows = (input.rankOfRows ??= stepOfRows(rows, input.ranks)).subarray(start, end);
    return { batch, port, ranks: new Float64Array(gather(rankOfRows, causes)), path };
  }

  private call(step: Step, batch: Output, port: number, keyOf: () => StepKey): Output {
    const { inner, leftOrder } = this;
    const output = inner.run(step, port === 0 ? batch : undefined, port === 1 ? batch : undefined);
    inner.late.forEach((late, side) => {
      if (late) this.late[side].push(oneStep(leftOrder && side === 0 ? leftOrder.remove(late) : late, keyOf()));
    });
    return output;
  }

  private assemble(pieces: readonly Piece[], steps: Keys): Rows {
    const { leftOrder } = this;
    const { order } = this.work;
    const lengths = pieces.map(({ batch }) => batch.length);
    const joined = (of: (piece: Piece) => Keys): Keys => concatKeys(pieces.map(of), lengths);
    const whole = concatBatches(
      pieces[0].batch.fields,
      pieces.map(({ batch }) => batch),
    );
    const ranks = joined((piece) => [piece.ranks]);
    const hasPorts = this.node.inputs.length > 1 && order !== 'task';
    let leading = hasPorts ? joined(({ port, batch }) => [constantWord(port, batch.length)]) : [];
    if (order === 'time') leading = timeWords(whole);
    if (leftOrder) {
      const turns = ranks[0].map((rank, row) => (END_PORT + 1) * rank + leading[0][row]);
      leading = [...leading, ...leftOrder.placesOf(whole, turns)];
    }
    const batch = leftOrder?.remove(whole) ?? whole;
    const path = [...leading, ...joined((piece) => piece.path)];
    // An engine sorts the output of a whole call, which may be more than one step or less.
    const sorted = sortedOrder(telling([...ranks, ...leading]), batch.length);
    if (!sorted) return inSteps(batch, new Int32Array(ranks[0]), steps, path);
    return inSteps(takeBatch(batch, sorted), gather(new Int32Array(ranks[0]), sorted), steps, takeKeys(path, sorted));
  }
}

/** The first column, which is a window's time, in one word or for nanoseconds since 1970 in two. */
function timeWords({ columns, length }: Batch): Keys {
  const { type, values } = columns[0] as FixedColumn;
  if (!(values instanceof BigInt64Array)) return [new Float64Array(values)];
  if (type !== 'NANOTIMESTAMP') return [int64ToNumbers(values)];
  const words = wordsOf(values);
  const high = new Float64Array(length).map((_, row) => words[2 * row + 1]);
  return [high, high.map((_, row) => words[2 * row] >>> 0)];
}
