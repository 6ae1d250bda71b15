import { z } from 'zod';
import { optionsOf, requireOption } from '../../base/options.js';
import type { Batch } from '../../data/batch.js';
import { metricsOption, outputFields } from '../../formula/metrics.js';
import type { Node } from '../../formula/node.js';
import { WindowProgram } from '../../formula/programs/window-program.js';
import { columnsOption, selectKeys } from '../common/columns.js';
import { spanOption } from '../common/spans.js';
import { floorTo, minus, plus, type Tick } from '../common/ticks.js';
import type { EngineContext, EngineKind } from '../engine.js';
import { planTime } from './shared/arrivals.js';
import { EarlyReports } from './shared/early-reports.js';
import { KeyTimers } from './shared/key-timers.js';
import { earlier, KeyedEngine, type KeyedPlan } from './shared/keyed-engine.js';
import { links, NONE, renumber } from './shared/links.js';
import { bindWindowMetrics } from './shared/metrics.js';
import { count, positiveCount, refuseWith } from './shared/options.js';
import { OutputRows } from './shared/output-rows.js';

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

interface SessionPlan extends KeyedPlan {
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
    const plan = { fields, time, key, options, nodes: metrics.map(({ node }) => node) };
    return { fields, create: (context) => new Sessions(plan, context) };
  },
};

/** Between rows, every live key has exactly one open session. A session that the clock closes takes its key with it. */
class Sessions extends KeyedEngine<SessionPlan> {
  private readonly program = this.keep(new WindowProgram(this.heap, this.plan.nodes));
  private readonly output = new OutputRows(this.plan, this.keys);
  /** By slot: the session's accumulator, and the times of its first and latest rows. */
  private readonly ids = this.keys.attach(links());
  private readonly starts = this.keys.attach(this.plan.time.axis.store());
  private readonly lasts = this.keys.attach(this.plan.time.axis.store());
  private readonly gap: Tick;
  private readonly cellLength: Tick;
  private readonly idleTimers: KeyTimers | undefined;
  private readonly reports: EarlyReports | undefined;

  constructor(plan: SessionPlan, context: EngineContext) {
    super(plan, context);
    const { axis } = plan.time;
    const { sessionGap, useSystemTime, forceTriggerTime, updateTime } = plan.options;
    const idle = useSystemTime ? sessionGap : forceTriggerTime;
    this.gap = axis.tick(sessionGap);
    this.cellLength = axis.tick(updateTime ?? 0);
    if (idle !== undefined) this.idleTimers = new KeyTimers(this.keys, axis.toMillis(idle));
    if (updateTime !== undefined)
      this.reports = new EarlyReports(this.keys, axis, updateTime, (slot) => this.emit(slot));
  }

  push(batch: Batch, _port: number, now: number): Batch | undefined {
    const { arrivals } = this;
    const times = arrivals.read(batch, now);
    const cursor = this.cursorOf(batch);
    this.program.read(batch.columns);
    for (let row = 0; row < batch.length; row++) {
      const time = times[row];
      const slot = arrivals.isUsable(row, time) ? cursor.assign(row) : NONE;
      if (slot === NONE || time < this.lasts.values[slot]) arrivals.drop(row);
      else this.add(slot, time, row, now);
    }
    this.reports?.endAppend();
    arrivals.finish(batch);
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

  private add(slot: number, time: Tick, row: number, now: number): void {
    const { ids, starts, lasts, cellLength } = this;
    const last = lasts.values[slot];
    if (ids.values[slot] !== NONE && minus(time, last) >= this.gap) this.close(slot);
    if (ids.values[slot] === NONE) {
      ids.values[slot] = this.program.create();
      starts.values[slot] = time;
    } else if (cellLength > 0) {
      const start = starts.values[slot];
      if (floorTo(minus(time, start), cellLength) > minus(last, start)) this.reports!.report(slot);
    }
    lasts.values[slot] = time;
    this.program.add(ids.values[slot], row);
    this.arrivals.accept(time);
    this.reports?.add(slot, now);
    this.idleTimers?.start(slot, now);
  }

  private emit(slot: number): void {
    const { useSessionStartTime } = this.plan.options;
    this.program.emit(this.ids.values[slot]);
    this.output.add(slot, useSessionStartTime ? this.starts.values[slot] : plus(this.lasts.values[slot], this.gap));
  }

  private close(slot: number): void {
    if (this.reports) this.reports.report(slot);
    else this.emit(slot);
    this.program.release(this.ids.values[slot]);
    this.ids.values[slot] = NONE;
  }

  private retire(slot: number): void {
    this.close(slot);
    this.idleTimers?.cancel(slot);
    this.keys.forget(slot);
  }

  private finish(): Batch | undefined {
    const { program, output } = this;
    program.read([]);
    const batch = output.slots.length > 0 ? output.take(program.take()) : undefined;
    this.keys.compact();
    const moved = program.compact();
    if (moved) renumber(this.ids, moved);
    return batch;
  }
}
