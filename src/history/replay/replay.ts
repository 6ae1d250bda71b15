/** Appends stored rows to stream tables in order of time, holding only a batch or so of each input. */
import { z } from 'zod';
import { countWhile } from '../../base/arrays.js';
import { locate, OrcaError, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption, textsOption } from '../../base/options.js';
import { Deferred, unlessAborted } from '../../base/promises.js';
import type { Environment } from '../../catalog/environment.js';
import { appendTo, type StreamTable } from '../../catalog/stream-table.js';
import type { Table } from '../../catalog/table.js';
import { sliceBatch, type BatchInput } from '../../data/batch.js';
import type { PartitionedTable } from '../table.js';
import { joined, mergeLanes, runsOf } from '../timeline/merge.js';
import { openOrigin, type Origin } from '../timeline/origin.js';
import { RANGE, TIME_COLUMNS, type Instant, type Timed } from '../timeline/timed.js';
import { evenPace, FULL_SPEED, precisePace, relativePace, type Pace } from './pace.js';
import { checkSortColumns, routesOf, type Route } from './routes.js';

type Output = Pick<StreamTable, 'fqn'>;
type Rows = Pick<PartitionedTable, 'fqn'> | Output | BatchInput;

interface Selection {
  /** By default the first timestamp, or the first date and time of day. A history table's partition columns go first. */
  readonly dateColumn?: string;
  readonly timeColumn?: string;
  /** Only the rows from this time, and before `to`. */
  readonly from?: Instant;
  readonly to?: Instant;
}

/** A history table, a stream table, a batch or rows; alone, or with time columns and a range of its own. */
export type ReplayInput = Rows | (Selection & { readonly table: Rows });

/** The options of `replay`. */
export interface ReplayOptions extends Selection {
  /** Absent or negative: full speed. */
  readonly replayRate?: number;
  /** True, the default: `replayRate` is rows a second. False: it is so many times faster than the data's span. */
  readonly absoluteRate?: boolean;
  /** Keep each gap between two rows, divided by `replayRate`. */
  readonly preciseRate?: boolean;
  /** Orders the rows of one time. An input without such a column comes first. */
  readonly sortColumns?: string | readonly string[];
  /** Accepted, and has no effect. */
  readonly parallelLevel?: number;
  /** Ends the replay with `CANCELLED`. What has been appended stays. */
  readonly signal?: AbortSignal;
}

const OPTIONS = optionsOf({
  ...RANGE,
  ...TIME_COLUMNS,
  replayRate: z
    .number()
    .refine((rate) => rate !== 0, 'no row would ever be due')
    .default(-1),
  absoluteRate: z.boolean().default(true),
  preciseRate: z.boolean().default(false),
  sortColumns: textsOption.default([]),
  parallelLevel: z.int().positive().optional(),
  signal: z.instanceof(AbortSignal).optional(),
});

const MOST_APPENDED_ROWS = 8192;

/**
 * Appends the inputs' rows to stream tables in order of time: each input to a table of its own, or all to one. Inputs
 * with different columns are given by name, and go to a table of a time, a name and a BLOB; see `decodeReplayed`.
 */
export async function replay(
  inputTables: ReplayInput | readonly ReplayInput[] | Readonly<Record<string, ReplayInput>>,
  outputTables: Output | readonly Output[],
  options?: ReplayOptions,
): Promise<{ readonly rows: number }> {
  const parsed = within('replay', () => parseOptions(OPTIONS, options));
  const { signal, sortColumns } = parsed;
  const origins: Origin[] = [];
  try {
    const routes = routesOf(inputTables, outputTables, parsed);
    checkSortColumns(routes, sortColumns);
    const isRelative = parsed.replayRate > 0 && (parsed.preciseRate || !parsed.absoluteRate);
    requireOption(!isRelative || routes[0].timing, 'this pace goes by the times of the rows, and the input has none');
    for (const route of routes) origins.push(within(route.place, () => openOrigin(route)));
    const { environment } = routes[0].output;
    const check = (): void => signal?.throwIfAborted();
    const lanes = (): AsyncGenerator<Timed>[] => origins.map((origin) => tracked(origin.read(check), environment));
    const sender = new Sender(environment, await paceOf(parsed, lanes), signal);
    for await (const stretch of mergeLanes(lanes(), sortColumns)) {
      const parts = stretch.parts.map(({ lane, rows }) => ({ lane, rows: converted(routes[lane], rows) }));
      const { output } = routes[parts[0].lane];
      if (parts.every(({ lane }) => routes[lane].output === output))
        await sender.send(output, joined({ ...stretch, parts }));
      else for (const { lane, rows } of runsOf({ ...stretch, parts })) await sender.send(routes[lane].output, rows);
    }
    return { rows: sender.sent };
  } catch (error) {
    if (!signal?.aborted) throw locate('replay', error);
    throw new OrcaError('CANCELLED', 'replay was cancelled', { cause: signal.reason });
  } finally {
    for (const origin of origins) origin.release();
  }
}

/** A test's clock waits while rows are being read. */
async function* tracked(lane: AsyncGenerator<Timed>, environment: Environment): AsyncGenerator<Timed> {
  try {
    for (let next; !(next = await environment.track(lane.next())).done;) yield next.value;
  } finally {
    await lane.return(undefined);
  }
}

function converted(route: Route, rows: Timed): Timed {
  return { ...rows, batch: within(route.place, () => route.convert(rows)) };
}

async function paceOf(
  { replayRate, absoluteRate, preciseRate }: z.output<typeof OPTIONS>,
  lanes: () => AsyncGenerator<Timed>[],
): Promise<Pace> {
  if (replayRate < 0) return FULL_SPEED;
  if (preciseRate) return precisePace(replayRate);
  return absoluteRate ? evenPace(replayRate) : relativePace(lanes(), replayRate);
}

/** Rows are due by the clock at the start, so a replay that was held up catches up. */
class Sender {
  sent = 0;
  private start: number | undefined;

  constructor(
    private readonly environment: Environment,
    private readonly pace: Pace,
    private readonly signal: AbortSignal | undefined,
  ) {}

  async send(table: Table, rows: Timed): Promise<void> {
    const { batch } = rows;
    const dueAt = (row: number): number => this.pace(rows, row, this.sent);
    this.start ??= this.environment.clock.now();
    for (let first = 0, count; first < batch.length; first += count) {
      const due = dueAt(first);
      count = countWhile(Math.min(MOST_APPENDED_ROWS, batch.length - first), (i) => dueAt(first + i) === due);
      if (due > 0) await this.waitUntil(this.start + due, table);
      this.signal?.throwIfAborted();
      const room = appendTo(table, sliceBatch(batch, first, first + count));
      if (room) await this.wait(room);
    }
    this.sent += batch.length;
  }

  /** It ends early if the table is dropped or its runtime closed, of which the append then tells. */
  private async waitUntil(time: number, table: Table): Promise<void> {
    const { clock } = this.environment;
    if (clock.now() >= time || table.closedBy) return;
    const { promise, resolve } = new Deferred();
    const stops = [clock.schedule(time, resolve), table.listen(() => table.closedBy && resolve())];
    await this.wait(promise).finally(() => stops.forEach((stop) => stop()));
  }

  private wait(promise: Promise<void>): Promise<void> {
    return this.signal ? unlessAborted(promise, this.signal) : promise;
  }
}
