import { z } from 'zod';
import { optionsOf, requireOption } from '../../../base/options.js';
import type { Batch } from '../../../data/batch.js';
import type { Tick } from '../../common/ticks.js';
import type { EngineContext, EngineKind } from '../../engine.js';
import { earlier } from '../shared/keyed-engine.js';
import { count, refuseWith, textsOption } from '../shared/options.js';
import { DaySlices } from '../slices/day-slices.js';
import { SessionEndTimer } from './session-end-timer.js';
import { planTimeSeries, timeSeriesOptions, type TimeSeriesPlan } from './time-series-plan.js';
import { TimeSeries } from './time-series.js';
import { laySessions } from './trading-sessions.js';
import { withWarmup } from './warmup.js';

const dailyOptions = optionsOf({
  ...timeSeriesOptions.shape,
  sessionBegin: textsOption,
  sessionEnd: textsOption.optional(),
  mergeSessionEnd: z.boolean().default(false),
  forceTriggerSessionEndTime: count.optional(),
  keyPurgeDaily: z.boolean().default(true),
});

type Options = z.output<typeof dailyOptions>;

export const dailyTimeSeriesEngine: EngineKind<Options> = {
  name: 'dailyTimeSeriesEngine',
  options: dailyOptions,
  plan(options, [input], functions) {
    const { step, mergeSessionEnd } = options;
    const isRightClosed = options.closed === 'right';
    if (isRightClosed) refuseWith('closed: "right"', { mergeSessionEnd });
    const plan = planTimeSeries(options, input, functions);
    const { axis } = plan.time;
    requireOption(
      axis.type !== 'DATE' && axis.type !== 'MONTH' && axis.type !== 'MINUTE',
      `option timeColumn is a ${axis.type}, and sessions need a time of day in seconds or finer`,
    );
    const sessions = laySessions(options.sessionBegin, options.sessionEnd, axis.type);
    const layout = { ...sessions, step, isRightClosed, includesSessionEnd: isRightClosed || mergeSessionEnd };
    const create = (context: EngineContext): Daily => new Daily(plan, context, new DaySlices(axis, layout), options);
    return { fields: plan.fields, create: (context) => withWarmup(create, context) };
  },
};

/** Time-series windows laid inside trading sessions. */
class Daily extends TimeSeries {
  private readonly purgesDaily: boolean;
  private readonly timer: SessionEndTimer | undefined;
  /** Within one append: the keys below this slot are all forgotten. */
  private firstLive = 0;

  constructor(
    plan: TimeSeriesPlan,
    context: EngineContext,
    private readonly slices: DaySlices,
    { keyPurgeDaily, forceTriggerSessionEndTime: wait }: Options,
  ) {
    super(plan, context, slices);
    this.purgesDaily = keyPurgeDaily;
    if (wait !== undefined)
      this.timer = this.keep(new SessionEndTimer(plan.time.axis, slices, wait, context.startTime));
  }

  override push(batch: Batch, port: number, now: number): Batch | undefined {
    this.timer?.start(now);
    this.firstLive = 0;
    return super.push(batch, port, now);
  }

  override observe(time: Tick): Batch | undefined {
    this.firstLive = 0;
    return super.observe(time);
  }

  override deadline(): number | undefined {
    return earlier(super.deadline(), this.timer?.deadline);
  }

  override tick(now: number): Batch | undefined {
    const { timer, keys } = this;
    while (timer?.deadline !== undefined && timer.deadline <= now) {
      const end = timer.fire();
      if (!this.slices.isReceived(end)) continue;
      for (let slot = 0; slot < keys.slotCount; slot++) if (keys.isLive(slot)) this.windows.closeThrough(slot, end);
    }
    return super.tick(now);
  }

  protected override isLate(slot: number, time: Tick, end: Tick | undefined): boolean {
    const { latestDay } = this.slices;
    if (this.purgesDaily && latestDay !== undefined && this.slices.dayOf(time) < latestDay) return true;
    return (end !== undefined && this.timer?.hasPassed(end)) || super.isLate(slot, time, end);
  }

  protected override reach(time: Tick): boolean {
    const { slices } = this;
    const day = slices.dayOf(time);
    if (this.purgesDaily && day !== slices.latestDay) {
      this.endDay();
      slices.receive(day);
      return true;
    }
    if (slices.receive(day)) {
      this.windows.noteNewSlices();
      this.sweep.due = this.plan.time.axis.never;
    }
    return false;
  }

  private endDay(): void {
    const { keys } = this;
    for (let slot = this.firstLive; slot < keys.slotCount; slot++) {
      if (!keys.isLive(slot)) continue;
      this.windows.closeThrough(slot, Infinity);
      keys.forget(slot);
    }
    this.firstLive = keys.slotCount;
    this.slices.forgetDays();
  }
}
