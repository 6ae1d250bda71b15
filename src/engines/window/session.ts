import { z } from 'zod';
import { optionsOf, requireOption } from '../../base/options.js';
import type { Batch } from '../../data/batch.js';
import { metricsOption, outputFields } from '../../formula/metrics.js';
import type { Node } from '../../formula/node.js';
import { WindowProgram } from '../../formula/programs/window-program.js';
import type { Routine } from '../../kernel/builder.js';
import type { Expr } from '../../kernel/expr.js';
import { clear } from '../../kernel/shape.js';
import { columnsOption, selectKeys } from '../common/columns.js';
import { spanOption } from '../common/spans.js';
import { floorTo, least, minus, plus, type Tick } from '../common/ticks.js';
import type { EngineContext, EngineKind } from '../engine.js';
import { LoopEngine, type LoopPlan } from './loop/loop-engine.js';
import type { RowCode } from './loop/row-rules.js';
import { planTime } from './shared/arrivals.js';
import { EarlyReports } from './shared/early-reports.js';
import { KeyTimers } from './shared/key-timers.js';
import { earlier } from './shared/keyed-engine.js';
import { NONE } from './shared/links.js';
import { bindWindowMetrics } from './shared/metrics.js';
import { count, positiveCount, refuseWith } from './shared/options.js';

const sessionOptions = optionsOf({
  sessionGap: positiveCount,
  metrics: metricsOption,
  timeColumn: columnsOption.optional(),
  keyColumn: columnsOption.optional(),
  useSystemTime: z.boolean().default(false),
  updateTime: count.optional(),
  useSessionStartTime: z.boolean().default(true),
  forceTriggerTime: count.optional(),
  maxTimeJump: spanOption.optional(),
});

type Options = z.output<typeof sessionOptions>;

interface SessionPlan extends LoopPlan {
  readonly options: Options;
  readonly nodes: readonly Node[];
}

export const sessionWindowEngine: EngineKind<Options> = {
  name: 'sessionWindowEngine',
  options: sessionOptions,
  plan(options, [{ fields: input }], functions) {
    const { updateTime, useSystemTime, useSessionStartTime } = options;
    if (useSystemTime) refuseWith('useSystemTime', { updateTime });
    requireOption(updateTime === undefined || useSessionStartTime, 'option updateTime needs useSessionStartTime');
    const time = planTime(input, options);
    const key = selectKeys(input, 'keyColumn', options.keyColumn);
    const metrics = bindWindowMetrics(options.metrics, input, functions);
    const fields = outputFields([time.field], key.fields, metrics);
    const nodes = metrics.map(({ node }) => node);
    const results = nodes.map(({ type }) => type);
    const plan = { fields, time, key, options, nodes, results, reportsAtEnd: updateTime === 0 };
    return { fields, create: (context) => new Sessions(plan, context) };
  },
};

/** Between rows, every live key has exactly one open session. A session that the clock closes takes its key with it. */
class Sessions extends LoopEngine<SessionPlan> {
  private readonly program = new WindowProgram(this.plan.nodes);
  private readonly totals = this.kernel.field('totals', this.program.shape);
  /** The time of the session's first row. */
  private readonly start = this.kernel.tickField('start');
  private readonly gap: Tick;
  private readonly cellLength: Tick;
  private readonly idleTimers: KeyTimers | undefined;
  private readonly reports: EarlyReports | undefined;
  /** Each takes a record. */
  private readonly emit: Routine;
  private readonly empty: Routine;

  constructor(plan: SessionPlan, context: EngineContext) {
    super(plan, context);
    const { kernel, keys } = this;
    const { k, axis } = kernel;
    const { sessionGap, useSystemTime, forceTriggerTime, updateTime } = plan.options;
    const idle = useSystemTime ? sessionGap : forceTriggerTime;
    this.gap = axis.tick(sessionGap);
    this.cellLength = axis.tick(updateTime ?? 0);
    if (idle !== undefined) this.idleTimers = new KeyTimers(keys, axis.toMillis(idle));
    if (updateTime !== undefined) this.reports = new EarlyReports(keys, axis, updateTime, (slot) => this.report(slot));
    this.emit = k.routine(['i32'], (record) => this.writeEmit(record));
    this.empty = k.routine(['i32'], (record) => clear(this.totals.at(record)));
    this.loop.compile({
      code: this.rowCode(),
      place: (row, time) => this.place(row, time),
      begin: this.reports ? undefined : (slot, time) => this.begin(slot, time),
      onKeys: this.idleTimers && ((slots) => this.idleTimers!.startAll(slots, this.now)),
    });
  }

  push(batch: Batch, _port: number, now: number): Batch | undefined {
    this.now = now;
    this.loop.run(batch, now);
    this.reports?.endAppend();
    return this.finish();
  }

  deadline(): number | undefined {
    return earlier(this.idleTimers?.deadline, this.reports?.timers?.deadline);
  }

  tick(now: number): Batch | undefined {
    const idle = this.idleTimers?.takeDue(now) ?? [];
    if (this.reports?.timers) {
      // Timers of both kinds that fire together give their rows in key order.
      const slots = Int32Array.from([...idle, ...this.reports.timers.takeDue(now)]).sort();
      for (const slot of slots) this.reports.report(slot);
    }
    for (const slot of idle) this.retire(slot);
    return this.finish();
  }

  end(): Batch | undefined {
    for (let slot = 0; slot < this.keys.slotCount; slot++) if (this.keys.isLive(slot)) this.retire(slot);
    return this.finish();
  }

  private writeEmit(record: Expr): void {
    const { loop, kernel } = this;
    const { useSessionStartTime } = this.plan.options;
    const time = useSessionStartTime ? this.start.at(record).get() : loop.latest.at(record).get().add(this.gap);
    this.output.add(record, time, loop.causeOfCurrent(record), (set) =>
      set(this.program.results(kernel.k, this.totals.at(record))),
    );
  }

  private rowCode(): RowCode {
    const { loop, totals } = this;
    return {
      isQuiet: ({ record, time }) => {
        const pause = time.sub(loop.latest.at(record).get());
        // One that is too long for 64 bits is negative.
        return pause.type === 'i64' ? pause.lt(this.gap).and(pause.ge(0)) : pause.lt(this.gap);
      },
      writeTurn: ({ record, time }) => {
        this.emit.perform(record);
        clear(totals.at(record));
        this.start.at(record).set(time);
      },
      totalsOf: (record) => record,
      writeTake: ({ read }, record) => this.program.add(this.kernel.k, totals.at(record), read),
    };
  }

  private begin(slot: number, time: Tick): void {
    this.start.set(slot, time);
    this.loop.latest.set(slot, time);
    this.loop.until.set(slot, this.kernel.axis.forever);
  }

  private place(row: number, time: Tick): number {
    const { loop, kernel, reports } = this;
    const slot = loop.assign(row);
    const last = loop.latest.get(slot);
    if (time < last) return NONE;
    const isFirst = last === kernel.axis.never;
    if (isFirst || minus(time, last) >= this.gap) {
      if (!isFirst) this.close(slot);
      this.start.set(slot, time);
    } else if (reports && this.cellAfter(slot, last) <= time) reports.report(slot);
    loop.latest.set(slot, time);
    loop.take(row, slot, kernel.recordOf(slot));
    reports?.add(slot, this.now);
    // The kernel closes a session only where no report may have shown it.
    const until = reports ? least(plus(time, this.gap), this.cellAfter(slot, time)) : Infinity;
    loop.until.set(slot, kernel.axis.bounded(until));
    return slot;
  }

  /** When the `updateTime` cell after that of this time starts. */
  private cellAfter(slot: number, time: Tick): Tick {
    const { cellLength } = this;
    const start = this.start.get(slot);
    return cellLength > 0 ? plus(plus(start, floorTo(minus(time, start), cellLength)), cellLength) : Infinity;
  }

  private report(slot: number): void {
    this.kernel.runOn(slot, this.emit);
    this.loop.until.set(slot, this.kernel.axis.never);
  }

  private close(slot: number): void {
    if (this.reports) this.reports.report(slot);
    else this.report(slot);
    this.kernel.runOn(slot, this.empty);
  }

  private retire(slot: number): void {
    this.close(slot);
    this.idleTimers?.cancel(slot);
    this.keys.forget(slot);
  }
}
