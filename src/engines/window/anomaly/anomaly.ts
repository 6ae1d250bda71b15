/**
 * An append is handled in two passes. The first places the rows and closes windows, and only notes what happened in
 * which order. The second tests all conditions a column at a time, and puts the alerts back into that order.
 */
import type { z } from 'zod';
import type { Batch } from '../../../data/batch.js';
import { takeColumn } from '../../../data/column-rows.js';
import { codedColumn, fixedColumn, type Column, type Dictionary, type FixedColumn } from '../../../data/column.js';
import { columnsRead } from '../../../formula/node.js';
import { RowProgram } from '../../../formula/programs/row-program.js';
import { IntList } from '../../common/int-list.js';
import type { KeyExpiry } from '../../common/key-expiry.js';
import type { Tick, Ticks } from '../../common/ticks.js';
import type { EngineContext, EngineKind } from '../../engine.js';
import { Grid } from '../shared/grid.js';
import { KeyedEngine } from '../shared/keyed-engine.js';
import { LatestRows } from '../shared/latest-rows.js';
import { NONE } from '../shared/links.js';
import { OutputRows } from '../shared/output-rows.js';
import { KeyedWindows } from '../slices/keyed-windows.js';
import { wholeWindows } from '../slices/schedule.js';
import { anomalyOptions, planAnomalies, type AnomalyPlan, type Condition } from './anomaly-plan.js';

export const anomalyDetectionEngine: EngineKind<z.output<typeof anomalyOptions>> = {
  name: 'anomalyDetectionEngine',
  options: anomalyOptions,
  plan(options, [input], functions) {
    const plan = planAnomalies(options, input.fields, functions);
    return { fields: plan.fields, create: (context) => new Anomalies(plan, context) };
  },
};

/** A window that closed after `position` accepted rows of the append. */
interface Closing {
  readonly slot: number;
  readonly end: Tick;
  readonly position: number;
}

/** For each condition, 1 where it is true. */
type Verdicts = readonly ArrayLike<number>[];

class Anomalies extends KeyedEngine<AnomalyPlan> {
  private readonly rowTests = this.programOf(this.plan.ofRows);
  private readonly windowTests = this.programOf(this.plan.ofWindows);
  /** The columns that the conditions on rows read. */
  private readonly tested = columnsRead(this.plan.ofRows.map(({ node }) => node));
  private readonly output = new OutputRows(this.plan, this.keys);
  private readonly descriptions: Dictionary = { values: this.plan.descriptions, isShared: true };
  private readonly grid: Grid | undefined;
  private readonly windows: KeyedWindows | undefined;
  /** The aggregates of each key's last window, when a condition compares rows with them. */
  private readonly lastWindows: LatestRows | undefined;
  private readonly expiry: KeyExpiry | undefined;

  /** Of the current call: the accepted rows, their keys, the closed windows, and the conditions that were true. */
  private readonly rows = new IntList();
  private readonly slots = new IntList();
  private closings: Closing[] = [];
  private readonly alerts = new IntList();

  constructor(plan: AnomalyPlan, context: EngineContext) {
    super(plan, context);
    const { keys } = this;
    const { aggregates, options, ofRows } = plan;
    const { axis } = plan.time;
    if (this.rowTests.state) keys.attach(this.rowTests.state);
    if (aggregates.length > 0) {
      const step = options.step!;
      const sizes = [{ nodes: aggregates, overlap: options.windowSize! - step }];
      const closed = (slot: number, end: Tick): number => this.closings.push({ slot, end, position: this.rows.length });
      this.grid = this.keep(new Grid(axis, { step, roundTime: options.roundTime }));
      const schedule = wholeWindows(this.grid, axis);
      this.windows = this.keep(new KeyedWindows(this.heap, keys, { axis, sizes, fills: false }, schedule, { closed }));
    }
    const types = aggregates.map(({ type }) => type);
    if (ofRows.some(({ hasAggregate }) => hasAggregate)) this.lastWindows = this.keep(new LatestRows(keys, types));
    this.expiry = this.keepExpiry(options.keyExpiryInSecond);
  }

  push(batch: Batch, _port: number, now: number): Batch | undefined {
    const { arrivals, windows } = this;
    const times = arrivals.read(batch, now);
    const cursor = this.cursorOf(batch);
    windows?.read(batch.columns);
    for (let row = 0; row < batch.length; row++) {
      const time = times[row];
      const slot = arrivals.isUsable(row, time) ? cursor.assign(row) : NONE;
      if (slot === NONE || (windows && !windows.addIfQuiet(slot, time, row) && !this.place(windows, slot, time, row))) {
        arrivals.drop(row);
        continue;
      }
      arrivals.accept(time);
      this.rows.push(row);
      this.slots.push(slot);
    }
    arrivals.finish(batch);
    this.expiry?.touch(this.slots.view(), now);
    return this.finish(batch, times);
  }

  deadline(): number | undefined {
    return this.expiry?.deadline;
  }

  /** A key that expires has its open windows tested first. */
  tick(now: number): Batch | undefined {
    this.expiry!.sweep(now, (slot) => this.windows?.flush(slot));
    return this.finish(undefined, []);
  }

  end(): Batch | undefined {
    this.windows?.flushAll();
    return this.finish(undefined, []);
  }

  private programOf(conditions: readonly Condition[]): RowProgram {
    const nodes = conditions.map(({ node }) => node);
    return new RowProgram(this.heap, nodes);
  }

  /** False if the row is late. */
  private place(windows: KeyedWindows, slot: number, time: Tick, row: number): boolean {
    const end = this.grid!.endOf(time);
    if (time < windows.latest.values[slot] || end <= windows.closed.values[slot]) return false;
    windows.latest.values[slot] = time;
    windows.closeDue(slot, time, this.plan.time.axis.tick(0));
    windows.add(slot, end, row);
    windows.quietUntil.values[slot] = end;
    return true;
  }

  private finish(batch: Batch | undefined, times: Readonly<Ticks>): Batch | undefined {
    const { closings, rows, plan, lastWindows } = this;
    const results = this.windows?.longest.program.take() ?? [];
    const padded = [...new Array<Column>(plan.width), ...results];
    const ofWindows = closings.length > 0 ? verdictsOf(this.windowTests.run(padded, closings.length)) : [];
    const windowIds = lastWindows && this.matchWindows(lastWindows, results);
    const ofRows = batch && rows.length > 0 ? this.testRows(batch, windowIds) : [];
    this.raiseInOrder(ofWindows, ofRows, windowIds, times);
    const output = this.takeOutput();
    this.closings = [];
    for (const list of [rows, this.slots, this.alerts]) list.clear();
    (this.windows ?? this.keys).compact();
    lastWindows?.settle();
    return output;
  }

  /** Stores the closed windows, and gives for each accepted row the id of its key's last window at that moment. */
  private matchWindows(lastWindows: LatestRows, results: readonly Column[]): Int32Array {
    const slots = this.slots.view();
    const ids = new Int32Array(slots.length);
    let row = 0;
    lastWindows.read(results);
    this.closings.forEach(({ slot, position }, result) => {
      for (; row < position; row++) ids[row] = lastWindows.idOf(slots[row]);
      lastWindows.put(slot, result);
    });
    for (; row < ids.length; row++) ids[row] = lastWindows.idOf(slots[row]);
    return ids;
  }

  private testRows(batch: Batch, windowIds: Int32Array | undefined): Verdicts {
    const rows = this.rows.view();
    const accepted = batch.columns.map((column, index) =>
      rows.length < batch.length && this.tested.includes(index) ? takeColumn(column, rows) : column,
    );
    const aggregates = windowIds ? this.lastWindows!.gather(windowIds) : [];
    return verdictsOf(this.rowTests.run([...accepted, ...aggregates], rows.length, this.slots.view()));
  }

  private raiseInOrder(
    ofWindows: Verdicts,
    ofRows: Verdicts,
    windowIds: Int32Array | undefined,
    times: Readonly<Ticks>,
  ): void {
    const { plan, rows, slots } = this;
    let next = 0;
    const raiseRows = (until: number): void => {
      for (; next < until; next++) {
        for (let i = 0; i < ofRows.length; i++) {
          if (ofRows[i][next] === 0 || (plan.ofRows[i].hasAggregate && windowIds![next] === NONE)) continue;
          this.raise(slots.values[next], times[rows.values[next]], plan.ofRows[i]);
        }
      }
    };
    this.closings.forEach(({ slot, end, position }, result) => {
      raiseRows(position);
      for (let i = 0; i < ofWindows.length; i++) if (ofWindows[i][result]) this.raise(slot, end, plan.ofWindows[i]);
    });
    raiseRows(rows.length);
  }

  private raise(slot: number, time: Tick, { type }: Condition): void {
    this.output.add(slot, time);
    this.alerts.push(type);
  }

  private takeOutput(): Batch | undefined {
    const types = this.alerts.view().slice();
    const { values } = this.descriptions;
    // An empty text is null.
    const codes = types.map((type) => (values[type] ? type : NONE));
    return this.output.take([fixedColumn('INT', types), codedColumn('STRING', codes, this.descriptions)]);
  }
}

/** A null BOOL holds 0, like false. */
function verdictsOf(columns: readonly Column[]): Verdicts {
  return columns.map((column) => (column as FixedColumn).values as Int8Array);
}
