/** What a history table is made of. It never changes. */
import { z } from 'zod';
import { OrcaError, show, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption, textsOption } from '../base/options.js';
import { keyColumnIndex } from '../catalog/hash.js';
import { parseValue } from '../data/parse-value.js';
import { jsonPresenter } from '../data/present-value.js';
import type { InputValue, Json } from '../data/row-types.js';
import { describeFields, findColumn, sameFields, type Field, type Fields, type Schema } from '../data/schema.js';
import { isDated, isFloating } from '../data/types.js';
import { COMPRESSIONS, type Compression } from '../formats/writer.js';
import { TIME_UNITS, type PartitionLevelMeta, type TimeUnit } from './scheme/level.js';
import { ownUnit } from './scheme/levels.js';

/**
 * One level of partitioning. A column's name alone means `VALUE`, and a timestamp's `unit` is `'date'` by default.
 * Each two neighbouring `boundaries` make a partition `[low, high)`; null as the first or last leaves that end open.
 */
export type PartitionLevel<S extends Schema = Schema> =
  | (keyof S & string)
  | { readonly column: keyof S & string; readonly type: 'VALUE'; readonly unit?: TimeUnit }
  | { readonly column: keyof S & string; readonly type: 'RANGE'; readonly boundaries: readonly InputValue[] }
  | { readonly column: keyof S & string; readonly type: 'HASH'; readonly buckets: number };

/** The options of `createPartitionedTable`. */
export interface PartitionedTableOptions<S extends Schema = Schema> {
  /** One level, or up to four, each on a column of its own. */
  readonly partitionBy: PartitionLevel<S> | readonly PartitionLevel<S>[];
  /** The order of the rows in each file. */
  readonly sortColumns?: (keyof S & string) | readonly (keyof S & string)[];
  /** Which to keep of a partition's rows that are equal in `sortColumns`. Default `'ALL'`. */
  readonly keepDuplicates?: 'ALL' | 'FIRST' | 'LAST';
  /** Default `'snappy'`. */
  readonly compression?: Compression;
}

export interface HistoryDefinition {
  readonly fields: Fields;
  readonly partitionBy: readonly PartitionLevelMeta[];
  readonly sortColumns: readonly string[];
  readonly keepDuplicates: 'ALL' | 'FIRST' | 'LAST';
  readonly compression: Compression;
}

const MAX_LEVELS = 4;
const MAX_CELLS = 65_536;
/** Leaves room for the value in a folder's name. */
const KEY_CHARACTERS = 40;

const LEVEL = optionsOf({
  column: z.string(),
  type: z.enum(['VALUE', 'RANGE', 'HASH']),
  unit: z.enum(TIME_UNITS).optional(),
  boundaries: z
    .array(z.unknown())
    .min(2)
    .max(MAX_CELLS + 1)
    .optional(),
  buckets: z.int().min(1).max(MAX_CELLS).optional(),
});

export const TABLE_OPTIONS = {
  partitionBy: z.unknown().optional(),
  sortColumns: textsOption.optional(),
  keepDuplicates: z.enum(['ALL', 'FIRST', 'LAST']).optional(),
  compression: z.enum(COMPRESSIONS).optional(),
};

export function defineHistory(fields: Fields, options: unknown): HistoryDefinition {
  const parsed = parseOptions(optionsOf(TABLE_OPTIONS), options);
  const { keepDuplicates = 'ALL', compression = 'snappy' } = parsed;
  const given = [parsed.partitionBy ?? []].flat();
  requireOption(given.length > 0, 'option partitionBy is required: a column, or { column, type }, or a list of those');
  requireOption(given.length <= MAX_LEVELS, `partitionBy has ${given.length} levels, but ${MAX_LEVELS} are the most`);
  const partitionBy: PartitionLevelMeta[] = [];
  for (const level of given) partitionBy.push(within('partitionBy', () => defineLevel(fields, level, partitionBy)));
  const sortColumns = within('sortColumns', () =>
    (parsed.sortColumns ?? []).map((name) => fields[keyColumnIndex(fields, name)].name),
  );
  requireOption(new Set(sortColumns).size === sortColumns.length, 'sortColumns names a column twice');
  requireOption(
    keepDuplicates === 'ALL' || sortColumns.length > 0,
    `keepDuplicates ${keepDuplicates} needs sortColumns, which say what rows are duplicates`,
  );
  return { fields, partitionBy, sortColumns, keepDuplicates, compression };
}

function defineLevel(fields: Fields, given: unknown, earlier: readonly PartitionLevelMeta[]): PartitionLevelMeta {
  const level = parseOptions(LEVEL, typeof given === 'string' ? { column: given, type: 'VALUE' } : given);
  const { type, buckets } = level;
  const field = fields[keyColumnIndex(fields, level.column)];
  const column = field.name;
  requireOption(!earlier.some((other) => other.column === column), `column ${show(column)} has two levels`);
  requireOption(
    type === 'RANGE' || !isFloating(field.type),
    `column ${show(column)} is ${field.type}, which can be partitioned only by RANGE`,
  );
  requireOption(type === 'VALUE' || !level.unit, 'unit is for the type VALUE');
  requireOption((type === 'RANGE') === !!level.boundaries, 'the type RANGE, and no other, takes boundaries');
  requireOption((type === 'HASH') === !!buckets, 'the type HASH, and no other, takes buckets');
  const unit = type === 'VALUE' ? unitOf(field, level.unit) : undefined;
  const key = keyOf(
    fields,
    earlier,
    `${column.replace(/^[\W_]+/, '').slice(0, KEY_CHARACTERS) || 'column'}_${unit ?? type.toLowerCase()}`,
  );
  if (level.boundaries) return { column, type, key, boundaries: boundariesOf(field, level.boundaries) };
  return { column, type, key, ...(unit && { unit }), ...(buckets && { buckets }) };
}

/** Undefined where each value is a partition. */
function unitOf({ name, type }: Field, unit: TimeUnit | undefined): TimeUnit | undefined {
  const own = ownUnit(type);
  if (!unit) return isDated(type) && !own ? 'date' : undefined;
  requireOption(
    isDated(type) && TIME_UNITS.indexOf(unit) >= TIME_UNITS.indexOf(own ?? 'hour'),
    `column ${show(name)} is ${type}, which cannot be partitioned by ${unit}`,
  );
  return unit === own ? undefined : unit;
}

/**
 * Other tools guess a key's type from the folders, and then fail on a column of that name or overwrite it: `007`
 * becomes 7. They also pass over a folder that starts with an underscore.
 */
function keyOf(fields: Fields, earlier: readonly PartitionLevelMeta[], wanted: string): string {
  let key = wanted.replace(/\W/g, '_');
  const isTaken = (): boolean =>
    findColumn(fields, key) >= 0 || earlier.some((level) => level.key.toLowerCase() === key.toLowerCase());
  while (isTaken()) key += '_';
  return key;
}

function boundariesOf({ type }: Field, given: readonly unknown[]): Json[] {
  const bounds = given.map((value, i) => parseValue(type, value, `boundaries[${i}]`));
  bounds.forEach((bound, i) => {
    const isInOrder =
      bound === null ? i === 0 || i === bounds.length - 1 : (bounds[i - 1] ?? null) === null || bounds[i - 1]! < bound;
    requireOption(isInOrder, `boundaries[${i}] is ${show(given[i])}, but they must rise, with null only at the ends`);
  });
  return bounds.map(jsonPresenter(type));
}

/** Refuses a definition that is not the table's own. */
export function checkSameDefinition(own: HistoryDefinition, other: HistoryDefinition, remedy: string): void {
  if (!sameFields(own.fields, other.fields)) {
    const columns = `it has the columns ${describeFields(own.fields)}, not ${describeFields(other.fields)}`;
    throw new OrcaError('INVALID_SCHEMA', `${columns}. ${remedy}`);
  }
  for (const option of Object.keys(TABLE_OPTIONS) as (keyof typeof TABLE_OPTIONS)[]) {
    if (JSON.stringify(own[option]) === JSON.stringify(other[option])) continue;
    throw new OrcaError('ALREADY_EXISTS', `it exists with another ${option}: ${show(own[option])}. ${remedy}`);
  }
}
