import type { z } from 'zod';
import type { Batch } from '../../../data/batch.js';
import { statelessWriter } from '../../../formula/programs/accumulators.js';
import { RowWriter } from '../../../formula/programs/row-writer.js';
import type { Routine } from '../../../kernel/builder.js';
import type { Place } from '../../../kernel/expr.js';
import { cell, I32, struct, tuple, type Cell } from '../../../kernel/shape.js';
import { Value } from '../../../kernel/value.js';
import type { Tick } from '../../common/ticks.js';
import type { EngineContext, EngineKind } from '../../engine.js';
import type { Field } from '../loop/keyed-kernel.js';
import { LoopEngine } from '../loop/loop-engine.js';
import type { Row, RowCode } from '../loop/row-rules.js';
import { Grid } from '../shared/grid.js';
import { NONE } from '../shared/links.js';
import { KeyedWindows } from '../slices/keyed-windows.js';
import { wholeWindows } from '../slices/schedule.js';
import type { WindowCode } from '../slices/window-routines.js';
import { anomalyOptions, planAnomalies, type AnomalyPlan } from './anomaly-plan.js';

export const anomalyDetectionEngine: EngineKind<z.output<typeof anomalyOptions>> = {
  name: 'anomalyDetectionEngine',
  options: anomalyOptions,
  plan(options, [input], functions) {
    const plan = planAnomalies(options, input.fields, functions);
    return { fields: plan.fields, create: (context) => new Anomalies(plan, context) };
  },
};

/** A row first closes its key's due windows, which are tested as they close. Then it is tested, and joins its slice. */
class Anomalies extends LoopEngine<AnomalyPlan> {
  private readonly expiry = this.keepExpiry(this.plan.options.keyExpiryInSecond);
  private readonly grid: Grid | undefined;
  private readonly windows: KeyedWindows | undefined;
  /** The aggregates of each key's last window, when a condition compares rows with them. */
  private readonly lastWindow: Field<{ readonly exists: Place; readonly aggregates: Cell[] }> | undefined;
  /** Takes a record, the output time, the cause and the condition's type. */
  private readonly raise: Routine;

  constructor(plan: AnomalyPlan, context: EngineContext) {
    super(plan, context);
    const { kernel, loop, expiry } = this;
    const { k, axis } = kernel;
    const { aggregates, options, ofRows } = plan;
    this.raise = k.routine(['i32', axis.numberType, 'i32', 'i32'], (record, time, cause, type) =>
      this.output.add(record, time, cause, (set) => set([Value.of('INT', type)])),
    );
    if (ofRows.some(({ hasAggregate }) => hasAggregate)) {
      const cells = tuple(aggregates.map(({ type }) => cell(type)));
      this.lastWindow = kernel.field('lastWindow', struct({ exists: I32, aggregates: cells }));
    }
    if (aggregates.length > 0) {
      const step = options.step!;
      const windows = { sizes: [{ nodes: aggregates, overlap: options.windowSize! - step }], fills: false };
      const writeWindow = (window: WindowCode): void => this.writeWindowTests(window);
      this.grid = this.keep(new Grid(axis, { step, roundTime: options.roundTime }));
      this.windows = new KeyedWindows(kernel, loop, windows, wholeWindows(this.grid, axis), { writeWindow });
    }
    loop.compile({
      code: this.rowCode(),
      place: (row, time) => (this.windows ? this.place(this.windows, row, time) : this.admit(row, time)),
      begin: (slot, time) => this.begin(slot, time),
      onKeys: expiry && ((slots) => expiry.touch(slots, this.now)),
    });
  }

  push(batch: Batch, _port: number, now: number): Batch | undefined {
    this.now = now;
    this.loop.run(batch, now);
    return this.finish();
  }

  observe(time: Tick): undefined {
    this.grid?.endOf(time);
  }

  deadline(): number | undefined {
    return this.expiry?.deadline;
  }

  /** A key that expires has its open windows tested first. */
  tick(now: number): Batch | undefined {
    this.expiry!.sweep(now, (slot) => {
      this.windows?.flush(slot);
      this.loop.until.set(slot, this.kernel.axis.never);
    });
    return this.finish();
  }

  end(): Batch | undefined {
    this.windows?.flushAll();
    return this.finish();
  }

  private place(windows: KeyedWindows, row: number, time: Tick): number {
    const { loop } = this;
    const slot = loop.assign(row);
    const end = this.grid!.endOf(time);
    if (time < loop.latest.get(slot) || !windows.isOpen(slot, end)) return NONE;
    loop.latest.set(slot, time);
    windows.closeDue(slot, time);
    windows.add(slot, end, row);
    windows.entrust(slot, end, end);
    return slot;
  }

  /** Without windows no row is late, so a key's span is all of time. */
  private begin(slot: number, time: Tick): void {
    if (this.windows) this.windows.begin(slot, time);
    else this.loop.until.set(slot, this.kernel.axis.forever);
  }

  private admit(row: number, time: Tick): number {
    const { loop, kernel } = this;
    const slot = loop.assign(row);
    this.begin(slot, time);
    loop.take(row, slot, kernel.recordOf(slot));
    return slot;
  }

  private rowCode(): RowCode {
    const { windows, kernel } = this;
    return {
      isQuiet: (row) => windows?.isQuiet(row) ?? kernel.k.i32(1),
      writeTurn: (row) => windows?.writeTurn(row),
      totalsOf: (record) => windows?.totalsOf(record) ?? record,
      farFromRecord: windows?.farFromRecord,
      writeTake: (row, slice) => {
        this.writeRowTests(row);
        windows?.writeTake(row, slice);
      },
    };
  }

  private writeWindowTests({ record, outputTime, cause, sizes: [size] }: WindowCode): void {
    const { k } = this.kernel;
    const { width, ofWindows } = this.plan;
    const results = size.results();
    const last = this.lastWindow?.at(record);
    last?.exists.set(1);
    last?.aggregates.forEach((aggregate, i) => aggregate.set(results[i]));
    const writer = statelessWriter(k, ({ index }) => results[index - width]);
    for (const { node, type } of ofWindows) {
      k.if(writer.evaluate(node).or(0), () => this.raise.perform(record, outputTime, cause, type));
    }
  }

  private writeRowTests({ record, time, position, read }: Row): void {
    const { kernel } = this;
    const { width, ofRows } = this.plan;
    const last = this.lastWindow?.at(record);
    const writer = new RowWriter(
      kernel.k,
      (column) => (column.index < width ? read(column) : last!.aggregates[column.index - width].get()),
      (shape) => kernel.field('', shape).at(record),
    );
    for (const { node, type, hasAggregate } of ofRows) {
      const holds = writer.evaluate(node).or(0);
      const counts = hasAggregate ? holds.and(last!.exists.get()) : holds;
      kernel.k.if(counts, () => this.raise.perform(record, time, position(), type));
    }
  }
}
