import { z } from 'zod';
import { OrcaError, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { EventLayout, mergeEventTypes, type EventTypeDescription } from '../data/events/layout.js';
import {
  columnIndex,
  describeFields,
  findColumn,
  parseSchema,
  sameFields,
  type Fields,
  type Schema,
} from '../data/schema.js';
import { durationInTicks, parseDuration, WITH_DATE } from '../data/temporal/units.js';
import { isInteger, isTemporal, type TemporalType } from '../data/types.js';
import { keyColumnIndex } from './hash.js';
import { checkName } from './names.js';

export type TableKind = 'plain' | 'keyed' | 'latestKeyed' | 'changelog';

type Names<S extends Schema> = (keyof S & string) | readonly (keyof S & string)[];

/** How a table keeps its rows. The options about the log have no effect in a runtime without a `dir`. */
export interface TableOptions<S extends Schema = Schema> {
  /** Rows to keep in memory, at least 1,000. By default all of them, or 100,000 with a `dir`. */
  readonly cacheSize?: number;
  /** True: an append is done once it is in memory, and a crash can lose the newest rows. */
  readonly asyncWrite?: boolean;
  /** 1: an append also waits for the disk, and so survives a crash of the machine. */
  readonly flushMode?: 0 | 1;
  /** Compress the log, in the background. True by default. */
  readonly compress?: boolean;
  /** Delete a full log file this long after its last write. By default none is deleted. */
  readonly retentionMinutes?: number;
  /** The size at which a log file is full: 16 MiB by default. */
  readonly segmentBytes?: number;
  /** Rows to load into memory at a restart: up to `cacheSize`. */
  readonly preCache?: number;
  /** With the next two, bounds memory by the rows' own time instead of by `cacheSize`. */
  readonly cachePurgeTimeColumn?: keyof S & string;
  /** Purge when a new row is this much later than the oldest: `'10m'`, or a count of the column's unit. */
  readonly cachePurgeInterval?: string | number;
  /** What a purge leaves: the rows within this time of the new one. */
  readonly cacheRetentionTime?: string | number;
  /** Makes it an event table of these types. `createEventTable` of `orcastream/cep` fills this in. */
  readonly eventTypes?: readonly EventTypeDescription[];
}

/** The options of a keyed or changelog table. */
export interface KeyedTableOptions<S extends Schema = Schema> extends TableOptions<S> {
  readonly keyColumn: Names<S>;
}

/** The options of a table that accepts a key's row only if it is later than the last. */
export interface LatestKeyedTableOptions<S extends Schema = Schema> extends KeyedTableOptions<S> {
  /** An integer or temporal column, or a DATE column with a SECOND, TIME or NANOTIME column. */
  readonly timeColumn: Names<S>;
}

/** Plain data, as it is stored. */
export interface TableDefinition {
  readonly fields: Fields;
  readonly kind: TableKind;
  /** Positions in `fields`. */
  readonly keyColumns: readonly number[];
  readonly timeColumns: readonly number[];
  /** Just the options that the user gave. */
  readonly options: TableOptions;
}

export const columnNames = z.union([z.string().transform((name) => [name]), z.array(z.string()).min(1)]);
const duration = z.union([z.string(), z.int().positive()]);

const eventType = optionsOf({
  name: z.string(),
  fields: z.array(optionsOf({ name: z.string(), type: z.string() })),
  timeField: z.string().optional(),
});

const STORAGE_SHAPE = {
  cacheSize: z.int().positive().optional(),
  asyncWrite: z.boolean().optional(),
  flushMode: z.literal([0, 1]).optional(),
  compress: z.boolean().optional(),
  retentionMinutes: z.number().positive().optional(),
  segmentBytes: z
    .int()
    .min(1024)
    .max(2 ** 30)
    .optional(),
  preCache: z.int().nonnegative().optional(),
  cachePurgeTimeColumn: z.string().optional(),
  cachePurgeInterval: duration.optional(),
  cacheRetentionTime: duration.optional(),
  eventTypes: z.array(eventType).min(1).optional(),
};

/** The option schemas of the four kinds, each with any further options of the caller. */
export function tableOptionSchemas<Extra extends z.ZodRawShape>(extra: Extra): Record<TableKind, z.ZodType<object>> {
  const shape = { ...STORAGE_SHAPE, ...extra };
  const keyed = optionsOf({ ...shape, keyColumn: columnNames }) as z.ZodType<object>;
  return {
    plain: optionsOf(shape),
    keyed,
    changelog: keyed,
    latestKeyed: optionsOf({ ...shape, keyColumn: columnNames, timeColumn: columnNames }),
  };
}

const SCHEMAS = tableOptionSchemas({});

export function defineTable(kind: TableKind, fields: Fields, given: unknown): TableDefinition {
  const parsed = parseOptions(SCHEMAS[kind], given) as TableOptions & { keyColumn?: string[]; timeColumn?: string[] };
  const { keyColumn = [], timeColumn = [], ...rest } = parsed;
  const options = Object.fromEntries(Object.entries(rest).filter(([, value]) => value !== undefined));
  const keyColumns = keyColumn.map((name) => keyColumnIndex(fields, name));
  const timeColumns = timeColumn.map((name) => columnIndex(fields, name));
  requireOption(new Set(keyColumns).size === keyColumns.length, 'keyColumn names a column twice');
  requireOption(
    timeColumns.length === 0 || isTime(timeColumns.map((index) => fields[index].type)),
    'timeColumn is one integer or temporal column, or a DATE column with a SECOND, TIME or NANOTIME column',
  );
  timePurgeOf(fields, options);
  for (const type of rest.eventTypes ?? []) checkEventType(type);
  eventLayoutOf({ fields, options });
  return { fields, kind, keyColumns, timeColumns, options };
}

/** An event may have no fields. */
export function checkEventType({ name, fields }: EventTypeDescription): void {
  requireOption(checkName('type of event', name) !== 'any', '"any" stands for every event type, and names none');
  within(`event type ${name}`, () => {
    if (fields.length > 0) parseSchema(fields.map((field) => [field.name, field.type]));
    requireOption(findColumn(fields, 'eventType') < 0, 'eventType holds the name of the type, and cannot name a field');
  });
}

/** Undefined unless it is an event table. */
export function eventLayoutOf(table: Pick<TableDefinition, 'fields' | 'options'>): EventLayout | undefined {
  const { eventTypes } = table.options;
  return eventTypes && new EventLayout(table.fields, eventTypes);
}

function isTime([first, second, third]: Fields[number]['type'][]): boolean {
  if (!second) return isInteger(first) || isTemporal(first);
  return !third && first === 'DATE' && second in WITH_DATE;
}

export interface TimePurge {
  readonly column: number;
  readonly interval: bigint;
  readonly retention: bigint;
}

export function timePurgeOf(fields: Fields, options: TableOptions): TimePurge | undefined {
  const { cachePurgeTimeColumn: name, cachePurgeInterval: interval, cacheRetentionTime: retention } = options;
  if (name === undefined && interval === undefined && retention === undefined) return undefined;
  requireOption(
    name !== undefined && interval !== undefined && retention !== undefined && options.cacheSize === undefined,
    'give all of cachePurgeTimeColumn, cachePurgeInterval and cacheRetentionTime, and then no cacheSize',
  );
  const column = columnIndex(fields, name);
  const { type } = fields[column];
  requireOption(isTemporal(type), `cachePurgeTimeColumn must be temporal, but "${name}" is ${type}`);
  return {
    column,
    interval: ticksOf('cachePurgeInterval', interval, type),
    retention: ticksOf('cacheRetentionTime', retention, type),
  };
}

function ticksOf(option: string, value: string | number, type: TemporalType): bigint {
  if (typeof value === 'number') return BigInt(value);
  const parsed = parseDuration(value);
  const ticks = parsed && durationInTicks(parsed, type);
  requireOption(ticks && ticks > 0n, `${option} must be a positive duration such as "10m", in whole units of ${type}`);
  return ticks;
}

/** The definition of a table that is declared again. Its shape must agree; newly given options take effect. */
export function redefineTable(old: TableDefinition, declared: TableDefinition): TableDefinition {
  if (!sameFields(old.fields, declared.fields)) {
    const [was, is] = [old, declared].map(({ fields }) => describeFields(fields));
    throw new OrcaError('INVALID_SCHEMA', `it already has the columns (${was}), not (${is}). Use another name`);
  }
  const [was, is] = [old, declared].map(describeKind);
  if (was !== is) throw new OrcaError('INVALID_SCHEMA', `it is already ${was}, not ${is}. Use another name`);
  const options = { ...old.options };
  // The two ways to bound memory exclude each other, so the newer replaces the older.
  if (declared.options.cachePurgeTimeColumn) delete options.cacheSize;
  if (declared.options.cacheSize) {
    for (const key of ['cachePurgeTimeColumn', 'cachePurgeInterval', 'cacheRetentionTime'] as const)
      delete options[key];
  }
  const added = declared.options.eventTypes;
  const eventTypes = added && mergeEventTypes(options.eventTypes ?? [], added);
  return { ...old, options: { ...options, ...declared.options, ...(eventTypes && { eventTypes }) } };
}

function describeKind({ kind, fields, keyColumns, timeColumns }: TableDefinition): string {
  const list = (word: string, columns: readonly number[]): string =>
    columns.length > 0 ? ` ${word} ${columns.map((index) => fields[index].name).join(', ')}` : '';
  return `a ${kind} table${list('with the key', keyColumns)}${list('and the time', timeColumns)}`;
}
