import { z } from 'zod';
import { locate, within } from '../base/errors.js';
import { optionsOf, parseOptions } from '../base/options.js';
import { Batch, concatBatches, sliceBatch, toBatch, type BatchInput } from '../data/batch.js';
import { codedColumn } from '../data/column.js';
import { checkFields, toSchema, type Schema } from '../data/schema.js';
import { endOf } from '../storage/entry.js';
import type { Consumer } from './backpressure.js';
import type { SubscribeOptions, Subscription } from './subscription-options.js';
import { TableSubscription } from './subscription.js';
import type { TableDefinition } from './table-definition.js';
import { lastRows } from './table-keys.js';
import type { Table } from './table.js';

/** The options of `read`. */
export interface ReadOptions {
  /** The first row to read. By default the oldest that is kept. */
  readonly offset?: number;
  /** The most rows to read. */
  readonly limit?: number;
}

/** A handle on a stream table. */
export interface StreamTable<S extends Schema = Schema> {
  /** The table's full name, such as `orca.orca_table.trades`. */
  readonly fqn: string;
  readonly schema: S;
  /** @internal As it is now. */
  readonly definition?: TableDefinition;
  /** @internal The table behind the handle. */
  stored?(): Table;
  /** Appends all of the rows or none. Resolves once they are stored and no graph that reads them is far behind. */
  append(data: BatchInput<S>): Promise<void>;
  /** The rows that the table keeps. Of a changelog table, each key's last row. */
  read(options?: ReadOptions): Promise<Batch<S>>;
  /** The table's rows in order, each once. The start is fixed by this call. */
  subscribe(options?: SubscribeOptions<S>): Subscription<S>;
}

const READ_OPTIONS = optionsOf({ offset: z.int().nonnegative().optional(), limit: z.int().nonnegative().optional() });
const DONE = Promise.resolve();

/** `find` gives the table at each call, so a handle can be made before its table is. */
export function tableHandle(fqn: string, schema: Schema, find: () => Table): StreamTable {
  return {
    fqn,
    schema,
    stored: find,
    append(data) {
      try {
        return appendTo(find(), data) ?? DONE;
      } catch (error) {
        return Promise.reject(error as Error);
      }
    },
    async read(options) {
      const table = find();
      const rows = await readRows(table, options);
      return table.definition.kind === 'changelog' ? lastRows(table.definition, rows) : rows;
    },
    subscribe: (options) => new TableSubscription(find(), options),
  };
}

export function handleOf(table: Table): StreamTable {
  const handle = tableHandle(table.fqn, toSchema(table.definition.fields), () => {
    if (table.closedBy) throw locate(table.place, table.closedBy);
    return table;
  });
  return Object.defineProperty(handle, 'definition', { get: () => table.definition });
}

export function appendTo(table: Table, data: unknown): Promise<void> | undefined {
  let stored: Promise<void> | undefined;
  try {
    stored = table.append(toBatch(table.definition.fields, data));
  } catch (error) {
    throw locate(table.place, error);
  }
  const writer = table.environment.calls.current?.caller.graph;
  return stored ? roomAfter(stored, table, writer) : roomIn(table, writer);
}

function roomAfter(stored: Promise<void>, table: Table, writer: Consumer | undefined): Promise<void> {
  return stored.then(() => roomIn(table, writer));
}

function roomIn(table: Table, writer: Consumer | undefined): Promise<void> | undefined {
  return table.readers.room(writer) ?? table.environment.pacer.pause();
}

async function readRows(table: Table, options: unknown): Promise<Batch> {
  const parsed = within(`${table.place}, read`, () => parseOptions(READ_OPTIONS, options));
  const { offset: start = table.first, limit = Infinity } = parsed;
  const end = Math.min(table.end, start + limit);
  const cursor = table.cursor();
  const batches: Batch[] = [];
  for (let offset = start; offset < end;) {
    const entry = cursor(offset)!;
    batches.push(sliceBatch(entry.batch, 0, end - offset));
    offset = endOf(entry);
    // Rows in memory are read in one go, since a purge could take them away.
    const pause = offset < table.firstInMemory && table.environment.pacer.pause();
    if (pause) await pause;
  }
  return concatBatches(table.definition.fields, batches);
}

const CHANGE_TYPES = { values: ['N', 'U'], isShared: true };

/** Every row of a changelog table, after a column that says whether it is new or an update. */
export async function readChangelog(table: Table, options: unknown): Promise<Batch> {
  const { fields, columns, updates, length } = await readRows(table, options);
  const marks = codedColumn('SYMBOL', updates ? Int32Array.from(updates) : new Int32Array(length), CHANGE_TYPES);
  return new Batch(checkFields([{ name: 'changelog_type', type: 'SYMBOL' }, ...fields]), [marks, ...columns]);
}
