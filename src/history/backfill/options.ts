import { z } from 'zod';
import { show } from '../../base/errors.js';
import { optionsOf, requireOption } from '../../base/options.js';
import type { StreamTable } from '../../catalog/stream-table.js';
import type { BatchInput } from '../../data/batch.js';
import { durationInTicks, parseDuration } from '../../data/temporal/units.js';
import type { PartitionedTable } from '../table.js';
import { TIME_COLUMNS, type Instant } from '../timeline/timed.js';

type Stored = string | Pick<PartitionedTable, 'fqn'>;
type Rows = Stored | Pick<StreamTable, 'fqn'> | BatchInput;

/** What a source table is read from: a history table or its name, a stream table or its full name, or rows. */
export type BackfillInput =
  | Rows
  | {
      readonly table?: Rows;
      /** By default the time that the graph goes by, else the table's own. */
      readonly timeColumn?: string;
      readonly dateColumn?: string;
      /** Read all of it before the other inputs. The default for a source that has `readFirst`, or no time. */
      readonly readFirst?: boolean;
    };

/** The history table that a sink's rows go to. */
export type BackfillOutput =
  | Stored
  | {
      readonly table?: Stored;
      /** What places a row in the range. By default the time that the table is partitioned by. */
      readonly timeColumn?: string;
      readonly dateColumn?: string;
      /** Which end of the range belongs to it. By default `'right'` if the time is the end of a window. */
      readonly closed?: 'left' | 'right';
    };

/** What a graph is run on. */
export interface HistoryRunOptions {
  readonly from: Instant;
  /** The first time that is no longer in the range. */
  readonly to: Instant;
  /** By the name of the graph's source table. One that is left out reads the history table of its name. */
  readonly inputs?: Readonly<Record<string, BackfillInput>>;
  /**
   * `'instant'` appends the rows of each time by themselves, and `'bulk'` thousands at once. The default, `'auto'`, is
   * `'instant'` if the graph's results may depend on the clock or on appends.
   */
  readonly batching?: 'auto' | 'instant' | 'bulk';
}

/** The options of `backfill`. */
export interface BackfillOptions extends HistoryRunOptions {
  /** The least to read before `from`, for its state alone: milliseconds, or text such as `'2H'` or `'5d'`. */
  readonly warmup?: number | string;
  /** The least to read after `to`, so that the range's last windows are whole. */
  readonly lookAhead?: number | string;
  /** By the name of a table that the graph writes. By default each `historySink`, and each table with a history table of its name. */
  readonly outputs?: Readonly<Record<string, BackfillOutput>>;
  /** Create the output tables that are missing, partitioned by date. Without `outputs`, one for each sink table. */
  readonly createTables?: boolean;
  /** Gives the run up with `CANCELLED`, unless it has begun to commit. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: BackfillProgress) => void;
}

/** How far a backfill has come. */
export interface BackfillProgress {
  /** The part of the time to be read that has been, from 0 to 1. */
  readonly progress: number;
  readonly rowsRead: number;
}

/** What a backfill has done. */
export interface BackfillReport {
  /** The graph's full name. */
  readonly graph: string;
  /** ISO text. */
  readonly from: string;
  readonly to: string;
  /** With those of the warm-up and the look-ahead. */
  readonly rowsRead: number;
  /** `rows` were written to the range. `rowsOutside` were left out, since their time is outside it or null. */
  readonly outputs: readonly { readonly table: string; readonly rows: number; readonly rowsOutside: number }[];
}

const required = z.custom((value) => value !== undefined, 'it is required');
const mapping = z.record(z.string(), z.unknown());
const length = z.union([z.int().nonnegative(), z.string()]).optional();
const table = z.unknown().optional();

export const RUN_OPTIONS = {
  from: required,
  to: required,
  inputs: mapping.default({}),
  batching: z.enum(['auto', 'instant', 'bulk']).default('auto'),
};

export const BACKFILL_OPTIONS = optionsOf({
  ...RUN_OPTIONS,
  warmup: length,
  lookAhead: length,
  outputs: mapping.optional(),
  createTables: z.boolean().default(false),
  signal: z.instanceof(AbortSignal).optional(),
  onProgress: z
    .custom<BackfillOptions['onProgress']>((value) => typeof value === 'function', 'expected a function')
    .optional(),
});

export const INPUT_OPTIONS = optionsOf({ table, ...TIME_COLUMNS, readFirst: z.boolean().optional() });
export const OUTPUT_OPTIONS = optionsOf({ table, ...TIME_COLUMNS, closed: z.enum(['left', 'right']).optional() });

export function millisOf(option: string, given: number | string | undefined): number | undefined {
  if (typeof given !== 'string') return given;
  const duration = parseDuration(given.replace(/h$/, 'H'));
  const millis = duration && durationInTicks(duration, 'TIMESTAMP');
  requireOption(
    millis !== undefined && millis >= 0n,
    `option ${option} is ${show(given)}: expected milliseconds, or a count of w, d, H, m, s or ms, such as "2H"`,
  );
  return Number(millis);
}
