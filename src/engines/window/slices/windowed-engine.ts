import { OrcaError } from '../../../base/errors.js';
import { requireOption } from '../../../base/options.js';
import type { Batch } from '../../../data/batch.js';
import type { Fields } from '../../../data/schema.js';
import { outputFields } from '../../../formula/metrics.js';
import type { Expr, Place } from '../../../kernel/expr.js';
import { selectKeys } from '../../common/columns.js';
import type { Tick } from '../../common/ticks.js';
import type { EngineContext } from '../../engine.js';
import { LoopEngine, type LoopPlan } from '../loop/loop-engine.js';
import type { RowRules } from '../loop/row-rules.js';
import type { TimeInput } from '../shared/arrivals.js';
import type { WindowMetric } from '../shared/metrics.js';
import { Filler, planFills, type FilledMetric } from './fill.js';
import { KeyedWindows } from './keyed-windows.js';
import type { Schedule } from './schedule.js';
import type { WindowCode, WindowListener, WindowsPlan } from './window-routines.js';

/** The most empty windows that one append or timer may fill. */
const MAX_FILLED_ROWS = 10_000_000;

export interface WindowedPlan extends LoopPlan {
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
    results: fills.flat().map(({ type }) => type),
    windows: {
      sizes: sizes.map(({ overlap }, i) => ({ nodes: fills[i].map(({ node }) => node), overlap })),
      fills: fill !== 'none',
    },
    fills,
    purgeInterval: purges ? 1000 * keyPurgeFreqInSecond : Infinity,
    keyExpiryInSecond,
  };
}

/** The base of the engines that output a row of metrics for each window of a schedule. */
export abstract class WindowedEngine<Plan extends WindowedPlan> extends LoopEngine<Plan> {
  protected readonly windows: KeyedWindows;
  private readonly expiry = this.keepExpiry(this.plan.keyExpiryInSecond);
  private readonly purge: { last: number };
  /** The number of empty windows that this call has filled. */
  private readonly filledRows: Place;

  constructor(
    plan: Plan,
    context: EngineContext,
    protected readonly schedule: Schedule,
    { wants, horizon }: Pick<WindowListener, 'wants'> & Pick<RowRules, 'horizon'> = {},
  ) {
    super(plan, context);
    const { kernel, loop, expiry } = this;
    this.keep(schedule.slicing);
    this.purge = this.keepValues({ last: context.startTime }, 'last');
    this.filledRows = kernel.k.memory('i32', kernel.k.frame, kernel.k.reserve(4));
    this.filledRows.set(0);
    const writeWindow = (window: WindowCode): void => this.writeWindow(window);
    this.windows = new KeyedWindows(kernel, loop, plan.windows, schedule, { writeWindow, wants });
    loop.compile({
      code: this.windows,
      place: (row, time) => this.place(row, time),
      begin: this.windows.isSelfContained && !horizon ? (slot, time) => this.windows.begin(slot, time) : undefined,
      onKeys: expiry && ((slots) => expiry.touch(slots, this.now)),
      horizon,
    });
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

  /** Handles a row that the kernel cannot. Gives its slot, or `NONE` if it is late. */
  protected abstract place(row: number, time: Tick): number;

  protected finishAppend(): Batch | undefined {
    if (this.now - this.purge.last >= this.plan.purgeInterval) {
      this.purge.last = this.now;
      this.windows.purge();
    }
    return this.finish();
  }

  private writeWindow({ record, outputTime, cause, sizes }: WindowCode): void {
    const { kernel, plan } = this;
    if (plan.windows.fills) this.writeFillLimit(sizes.map(({ hasRows }) => hasRows).reduce((a, b) => a.or(b)));
    this.output.add(record, outputTime, cause, (set) =>
      sizes.forEach((size, i) => {
        const filler = new Filler(kernel, plan.fills[i]);
        const first = plan.fills.slice(0, i).flat().length;
        kernel.k.if(
          size.hasRows,
          () => set(filler.remember(record, size.results()), first),
          () => set(filler.ofEmpty(record), first),
        );
      }),
    );
  }

  private writeFillLimit(hasRows: Expr): void {
    const { k } = this.kernel;
    k.if(this.filledRows.increase(hasRows.not()).gt(MAX_FILLED_ROWS), () => k.perform(refuseToFill, []));
  }
}

function refuseToFill(): never {
  const remedy = 'If a row has a wrong time, set maxTimeJump to divert such rows. Otherwise use a longer step';
  const cause = `fill would add more than ${MAX_FILLED_ROWS} rows at once, for a gap in time`;
  throw new OrcaError('LIMIT_EXCEEDED', `${cause}. ${remedy}`);
}
