/** The DCT of a stored column. A history table is known here by its shape alone, so nothing of Parquet is loaded. */
import { z } from 'zod';
import { locate, show } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { Batch, concatBatches, type AnyBatch } from '../data/batch.js';
import { isNullAt, type FixedColumn } from '../data/column.js';
import { columnIndex } from '../data/schema.js';
import { isFixed, isNumeric, type FixedArray } from '../data/types.js';
import { dct } from './real-transforms.js';
import { invalid, readVector, requireRoom } from './values.js';

/** Options of `dctParallel`. */
export interface DctParallelOptions {
  /** A column of numbers or times that puts the samples in order. Without it they are taken as they are read. */
  readonly orderBy?: string;
}

interface Scannable {
  scan(options: never): AsyncIterable<AnyBatch>;
}

const OPTIONS = optionsOf({ orderBy: z.string().optional() });

/**
 * `dct` of one column of a history table, across all its partitions. For a part of the table, give the result of its
 * `scan`; any other async iterable of batches will do too. Only the columns that are named stay in memory.
 */
export async function dctParallel(
  source: Scannable | AsyncIterable<AnyBatch>,
  column: string,
  options?: DctParallelOptions,
): Promise<Float64Array> {
  try {
    requireOption(typeof column === 'string', `column is ${show(column)}: expected the name of the signal's column`);
    const { orderBy } = parseOptions(OPTIONS, options);
    const names = orderBy === undefined ? [column] : [column, orderBy];
    const [samples, keys] = (await collect(source, names)).columns as [FixedColumn, FixedColumn?];
    const values = readVector(`column ${show(column)}`, samples.values);
    return dct(keys ? inOrder(values, keys.values) : values);
  } catch (error) {
    throw locate('dctParallel', error);
  }
}

function batchesOf(source: unknown, names: readonly string[]): AsyncIterable<unknown> {
  const given = Object(source) as Partial<Scannable & AsyncIterable<unknown>>;
  if (typeof given.scan === 'function') return given.scan({ columns: [...new Set(names)] } as never);
  if (Symbol.asyncIterator in given) return given as AsyncIterable<unknown>;
  throw invalid(`source is ${show(source)}: expected a history table, or an async iterable of batches`);
}

async function collect(source: unknown, names: readonly string[]): Promise<Batch> {
  const parts: Batch[] = [];
  let rows = 0;
  for await (const batch of batchesOf(source, names)) {
    if (!(batch instanceof Batch)) throw invalid(`source gave ${show(batch)}: expected a Batch`);
    const part = select(batch as Batch, names, rows);
    const changed = part.fields.find(({ type }, i) => type !== (parts[0] ?? part).fields[i].type);
    if (changed) throw invalid(`column ${show(changed.name)} changes its type to ${changed.type} at row ${rows}`);
    requireRoom('the signal has at least', (rows += part.length));
    parts.push(part);
  }
  if (rows === 0) throw invalid('there are no rows: a signal needs at least one value');
  return concatBatches(parts[0].fields, parts);
}

/** The signal's column, and then that of its order. */
function select(batch: Batch, names: readonly string[], firstRow: number): Batch {
  const positions = names.map((name) => columnIndex(batch.fields, name));
  positions.forEach((position, i) => {
    const { name, type } = batch.fields[position];
    const [isAllowed, expected] = i === 0 ? [isNumeric, 'numbers'] : [isFixed, 'numbers or times'];
    if (!isAllowed(type)) throw invalid(`column ${show(name)} is ${type}: expected ${expected}`);
    for (let row = 0; row < batch.length; row++) {
      if (!isNullAt(batch.columns[position], row)) continue;
      throw invalid(`column ${show(name)} is null in row ${firstRow + row}. Fill or drop nulls first`);
    }
  });
  return new Batch(
    positions.map((position) => batch.fields[position]),
    positions.map((position) => batch.columns[position]),
  );
}

/** Values with equal keys keep their order. */
function inOrder(values: Float64Array, keys: FixedArray): Float64Array {
  let row = 1;
  while (row < keys.length && keys[row - 1] <= keys[row]) row++;
  if (row === keys.length) return values;
  const rows = new Uint32Array(keys.length).map((_, i) => i);
  rows.sort((a, b) => (keys[a] < keys[b] ? -1 : keys[a] > keys[b] ? 1 : a - b));
  return values.map((_, i) => values[rows[i]]);
}
