import { z } from 'zod';
import { optionsOf, requireOption } from '../../../base/options.js';
import type { Batch } from '../../../data/batch.js';
import { NANOS_PER_TICK, ticksPerDay } from '../../../data/temporal/units.js';
import { metricsOption } from '../../../formula/metrics.js';
import { columnsOption } from '../../common/columns.js';
import { keyExpiryOption } from '../../common/key-expiry.js';
import { spanOption } from '../../common/spans.js';
import { minus, type Tick, type TimeAxis } from '../../common/ticks.js';
import type { EngineContext, EngineKind } from '../../engine.js';
import { planTime } from '../shared/arrivals.js';
import { NONE } from '../shared/links.js';
import { bindWindowMetrics } from '../shared/metrics.js';
import { closedOption, keyPurgeOption, parallelismOption } from '../shared/options.js';
import { DaySlices, type DayLayout } from '../slices/day-slices.js';
import { fillOption } from '../slices/fill.js';
import type { Schedule } from '../slices/schedule.js';
import { planWindowed, WindowedEngine, type WindowedPlan } from '../slices/windowed-engine.js';
import { parseTimeOfDay } from './trading-sessions.js';

const bucketOptions = optionsOf({
  timeCutPoints: z.array(z.string()).min(2),
  metrics: metricsOption,
  timeColumn: columnsOption,
  keyColumn: columnsOption.optional(),
  useWindowStartTime: z.boolean().default(false),
  closed: closedOption,
  fill: fillOption,
  keyPurgeFreqInSecond: keyPurgeOption,
  keyExpiryInSecond: keyExpiryOption,
  parallelism: parallelismOption,
  maxTimeJump: spanOption.optional(),
});

type Options = z.output<typeof bucketOptions>;

interface BucketPlan extends WindowedPlan {
  /** Each bucket is a session of one slice. */
  readonly layout: DayLayout;
  /** How long before its end a bucket's last bar is stamped. */
  readonly lastBarLead: Tick;
  readonly useWindowStartTime: boolean;
}

export const timeBucketEngine: EngineKind<Options> = {
  name: 'timeBucketEngine',
  options: bucketOptions,
  plan(options, [{ fields: input }], functions) {
    const { keyPurgeFreqInSecond, useWindowStartTime } = options;
    const time = planTime(input, options);
    const metrics = bindWindowMetrics(options.metrics, input, functions);
    const windowed = planWindowed(options, input, time, [{ metrics, overlap: 0 }]);
    requireOption(
      keyPurgeFreqInSecond < 0 || windowed.key.fields.length > 0,
      'option keyPurgeFreqInSecond needs keyColumn',
    );
    const plan = { ...windowed, ...planBuckets(options, time.axis), useWindowStartTime };
    return {
      fields: plan.fields,
      create: (context) => new Buckets(plan, context, new DaySlices(time.axis, plan.layout)),
    };
  },
};

function planBuckets({ timeCutPoints, closed }: Options, axis: TimeAxis): Pick<BucketPlan, 'layout' | 'lastBarLead'> {
  const { type } = axis;
  requireOption(type !== 'DATE' && type !== 'MONTH', `option timeColumn is a ${type}, and buckets need a time of day`);
  const cuts = timeCutPoints.map((text) => parseTimeOfDay('timeCutPoints', text, type));
  const allMatch = (form: RegExp): boolean => timeCutPoints.every((text) => form.test(text));
  const unit = allMatch(/^\d+:\d+m?$/) ? 'MINUTE' : 'SECOND';
  requireOption(
    unit === 'MINUTE' || allMatch(/^\d+:\d+:\d+$/),
    'option timeCutPoints: expected only minutes, such as "09:30", or only seconds, such as "09:30:00"',
  );
  const bar = NANOS_PER_TICK[unit] / NANOS_PER_TICK[type];
  requireOption(bar >= 1, `option timeCutPoints has seconds, which are finer than the time column, a ${type}`);
  requireOption(
    cuts.every((cut, i) => i === 0 || cut > cuts[i - 1]),
    'option timeCutPoints: each must be later than the one before',
  );
  const isRightClosed = closed === 'right';
  const sessions = { begins: cuts.slice(0, -1), ends: cuts.slice(1), dayStart: 0 };
  return {
    layout: { ...sessions, step: ticksPerDay(type), isRightClosed, includesSessionEnd: isRightClosed },
    lastBarLead: axis.tick(isRightClosed ? 0 : bar),
  };
}

function bucketSchedule(slicing: DaySlices, { layout, lastBarLead, useWindowStartTime }: BucketPlan): Schedule {
  return {
    slicing,
    sliceOf(time) {
      const end = slicing.endOf(time);
      if (end === undefined || time > minus(end, lastBarLead)) return undefined;
      const start = slicing.startOf(end);
      return (layout.isRightClosed ? time > start : time >= start) ? end : undefined;
    },
    dueAt: (end) => minus(end, lastBarLead),
    outputTime: (end) => (useWindowStartTime ? slicing.startOf(end) : end),
  };
}

/** Buckets between times of day. A row first joins its bucket, and then closes those whose last bar has come. */
class Buckets extends WindowedEngine<BucketPlan> {
  constructor(
    plan: BucketPlan,
    context: EngineContext,
    private readonly slices: DaySlices,
  ) {
    super(plan, context, bucketSchedule(slices, plan));
  }

  push(batch: Batch, _port: number, now: number): Batch | undefined {
    this.now = now;
    this.loop.run(batch, now);
    return this.finishAppend();
  }

  protected place(row: number, time: Tick): number {
    const { loop, windows, slices } = this;
    const slot = loop.assign(row);
    if (time < loop.latest.get(slot)) return NONE;
    if (slices.receive(slices.dayOf(time))) windows.noteNewSlices();
    loop.latest.set(slot, time);
    const end = this.schedule.sliceOf(time);
    const counts = end !== undefined && windows.isOpen(slot, end);
    if (counts) windows.add(slot, end, row);
    const due = windows.closeDue(slot, time);
    if (counts && windows.holdsRows(slot)) windows.entrust(slot, end, due);
    return slot;
  }
}
