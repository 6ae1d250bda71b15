import { OrcaError } from '../../../base/errors.js';
import { requireOption } from '../../../base/options.js';
import type { Batch } from '../../../data/batch.js';
import type { Column } from '../../../data/column.js';
import type { Fields } from '../../../data/schema.js';
import { outputFields } from '../../../formula/metrics.js';
import { selectKeys } from '../../common/columns.js';
import { IntList } from '../../common/int-list.js';
import type { Tick } from '../../common/ticks.js';
import type { EngineContext } from '../../engine.js';
import type { TimeInput } from '../shared/arrivals.js';
import { KeyedEngine, type KeyedPlan } from '../shared/keyed-engine.js';
import type { WindowMetric } from '../shared/metrics.js';
import { OutputRows } from '../shared/output-rows.js';
import { Filler, planFills, type FilledMetric } from './fill.js';
import { KeyedWindows, type WindowListener, type WindowsPlan } from './keyed-windows.js';
import type { Schedule } from './schedule.js';
import type { SlidingWindow } from './sliding-window.js';

/** The most empty windows that one append or timer may fill. */
const MAX_FILLED_ROWS = 10_000_000;

export interface WindowedPlan extends KeyedPlan {
  readonly windows: WindowsPlan;
  /** By size. */
  readonly fills: readonly (readonly FilledMetric[])[];
  /** Milliseconds of clock between purges, or Infinity. */
  readonly purgeInterval: number;
  readonly keyExpiryInSecond: number | undefined;
}

interface WindowedOptions {
  readonly keyColumn?: readonly string[];
  readonly fill: Parameters<typeof planFills>[0];
  readonly keyPurgeFreqInSecond: number;
  readonly keyExpiryInSecond?: number;
}

export function planWindowed(
  { keyColumn, fill, keyPurgeFreqInSecond, keyExpiryInSecond }: WindowedOptions,
  input: Fields,
  time: TimeInput,
  sizes: readonly { readonly metrics: readonly WindowMetric[]; readonly overlap: number }[],
): WindowedPlan {
  const purges = keyPurgeFreqInSecond >= 0;
  requireOption(!purges || fill === 'none', 'option keyPurgeFreqInSecond cannot be used with fill');
  const key = selectKeys(input, 'keyColumn', keyColumn);
  const allMetrics = sizes.flatMap(({ metrics }) => metrics);
  const filled = planFills(fill, allMetrics);
  const fills = sizes.map(({ metrics }) => filled.splice(0, metrics.length));
  return {
    fields: outputFields([time.field], key.fields, ...fills),
    time,
    key,
    windows: {
      axis: time.axis,
      sizes: sizes.map(({ overlap }, i) => ({ nodes: fills[i].map(({ node }) => node), overlap })),
      fills: fill !== 'none',
    },
    fills,
    purgeInterval: purges ? 1000 * keyPurgeFreqInSecond : Infinity,
    keyExpiryInSecond,
  };
}

/** The base of the engines that output a row of metrics for each window of a schedule. */
export abstract class WindowedEngine<Plan extends WindowedPlan> extends KeyedEngine<Plan> implements WindowListener {
  protected readonly windows: KeyedWindows;
  /** With `keyExpiryInSecond`, for the engine to fill: the key of each accepted row of the append. */
  protected readonly seen = this.plan.keyExpiryInSecond === undefined ? undefined : new IntList();
  private readonly expiry = this.keepExpiry(this.plan.keyExpiryInSecond);
  /** By size. */
  private readonly fillers: readonly Filler[];
  private readonly output: OutputRows;
  private readonly purge: { last: number };
  private filledRows = 0;

  constructor(
    plan: Plan,
    context: EngineContext,
    protected readonly schedule: Schedule,
  ) {
    super(plan, context);
    this.keep(schedule.slicing);
    this.windows = this.keep(new KeyedWindows(this.heap, this.keys, plan.windows, schedule, this));
    this.fillers = plan.fills.map((fills) => new Filler(this.keys, fills));
    for (const { last } of this.fillers) if (last) this.keep(last);
    this.output = new OutputRows(plan, this.keys);
    this.purge = this.keepValues({ last: context.startTime }, 'last');
  }

  closed(slot: number, end: Tick): void {
    const { sizes, longest } = this.windows;
    if (!longest.hasResult && ++this.filledRows > MAX_FILLED_ROWS) {
      const remedy = 'If a row has a wrong time, set maxTimeJump to divert such rows. Otherwise use a longer step';
      const cause = `fill would add more than ${MAX_FILLED_ROWS} rows at once, for a gap in time`;
      throw new OrcaError('LIMIT_EXCEEDED', `${cause}. ${remedy}`);
    }
    this.output.add(slot, this.schedule.outputTime(end));
    for (let i = 0; i < sizes.length; i++) this.fillers[i].note(sizes[i].hasResult);
  }

  deadline(): number | undefined {
    return this.expiry?.deadline;
  }

  /** A key that expires has its open windows closed first. Where the clock closes windows, it waits for that. */
  tick(now: number): Batch | undefined {
    const { expiry, windows } = this;
    if (expiry?.deadline !== undefined && expiry.deadline <= now) {
      if (!this.plan.time.columns) expiry.touch(windows.slotsWithRows(), now);
      expiry.sweep(now, (slot) => windows.flush(slot));
    }
    return this.finish();
  }

  end(): Batch | undefined {
    this.windows.flushAll();
    return this.finish();
  }

  protected finishAppend(batch: Batch, now: number): Batch | undefined {
    this.arrivals.finish(batch);
    this.expiry?.touch(this.seen!.view(), now);
    this.seen?.clear();
    if (now - this.purge.last >= this.plan.purgeInterval) {
      this.purge.last = now;
      this.windows.purge();
    }
    return this.finish();
  }

  /** Ends a call: gives its output, and frees what it has left unused. */
  private finish(): Batch | undefined {
    const { output, windows } = this;
    const metrics = (size: SlidingWindow, i: number): Column[] =>
      this.fillers[i].take(size.program.take(), output.slots.view());
    windows.read([]);
    const batch = output.slots.length > 0 ? output.take(windows.sizes.flatMap(metrics)) : undefined;
    this.filledRows = 0;
    windows.compact();
    for (const { last } of this.fillers) last?.settle();
    return batch;
  }
}
