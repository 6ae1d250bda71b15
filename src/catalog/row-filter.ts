import { z } from 'zod';
import { messageOf, OrcaError, show } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { takeBatch, toBatch, type Batch, type BatchInput } from '../data/batch.js';
import { scalarAt, type Column } from '../data/column.js';
import { parseValue } from '../data/parse-value.js';
import type { InputValue } from '../data/row-types.js';
import type { Fields, Schema } from '../data/schema.js';
import type { DataType } from '../data/types.js';
import { Buckets, keyColumnIndex } from './hash.js';

/**
 * Chooses a subscriber's rows by one column: a list of `values`, a `range` `[low, high)`, or out of so many hash
 * `buckets` one `index` or the indexes `[from, to)`. A function instead returns the rows of a batch to deliver.
 */
export type RowFilter<S extends Schema = Schema> =
  | { readonly column: keyof S & string; readonly values: readonly InputValue[] }
  | { readonly column: keyof S & string; readonly range: readonly [low: InputValue, high: InputValue] }
  | {
      readonly column: keyof S & string;
      readonly buckets: number;
      readonly index: number | readonly [from: number, to: number];
    }
  | { filter(batch: Batch<S>): BatchInput<S> | undefined }['filter'];

const index = z.int().nonnegative();
const FILTER = optionsOf({
  column: z.string(),
  values: z.array(z.unknown()).optional(),
  range: z.tuple([z.unknown(), z.unknown()]).optional(),
  buckets: z.int32().positive().optional(),
  index: z.union([index, z.tuple([index, index])]).optional(),
});

type RowTest = (column: Column) => (row: number) => boolean;

export function compileFilter(fields: Fields, filter: unknown): (batch: Batch) => Batch {
  if (typeof filter === 'function') return functionFilter(fields, filter as (batch: Batch) => unknown);
  const options = parseOptions(FILTER, filter);
  const position = keyColumnIndex(fields, options.column);
  const test = testOf(fields[position].type, options);
  return (batch) => {
    const passes = test(batch.columns[position]);
    const rows: number[] = [];
    for (let row = 0; row < batch.length; row++) if (passes(row)) rows.push(row);
    return rows.length === batch.length ? batch : takeBatch(batch, rows);
  };
}

function functionFilter(fields: Fields, filter: (batch: Batch) => unknown): (batch: Batch) => Batch {
  return (batch) => {
    try {
      return toBatch(fields, filter(batch) ?? []);
    } catch (cause) {
      throw new OrcaError('USER_FUNCTION_FAILED', `the subscription's filter failed: ${messageOf(cause)}`, { cause });
    }
  };
}

function testOf(type: DataType, { column, values, range, buckets, index }: z.output<typeof FILTER>): RowTest {
  requireOption(type !== 'BOOL', `column ${show(column)} is BOOL, which cannot be filtered on. Use a function`);
  requireOption(
    [values, range, buckets].filter(Boolean).length === 1 && (buckets === undefined) === (index === undefined),
    'give one of values, range, or buckets with index',
  );
  if (values) {
    const wanted = new Set(values.map((value, i) => parseValue(type, value, `values[${i}]`)));
    return (cells) => (row) => wanted.has(scalarAt(cells, row));
  }
  if (range) {
    const [low, high] = range.map((value, i) => parseValue(type, value, `range[${i}]`));
    requireOption(low !== null && high !== null && low <= high, 'range is [low, high], in that order and without null');
    return (cells) => (row) => {
      const value = scalarAt(cells, row);
      return value !== null && value >= low && value < high;
    };
  }
  const [from, to] = typeof index === 'number' ? [index, index + 1] : index!;
  requireOption(from < to && to <= buckets!, `index must lie among the ${buckets} buckets, which count from 0`);
  const hash = new Buckets(buckets!);
  return (cells) => {
    const found = hash.of(cells);
    return (row) => found[row] >= from && found[row] < to;
  };
}
