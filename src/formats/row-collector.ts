import { Batch } from '../data/batch.js';
import { codedColumn, columnOf, fixedColumn, type Column } from '../data/column.js';
import type { Fields } from '../data/schema.js';
import { SymbolPool } from '../data/symbol-pool.js';
import { ARRAY_OF, isFixed, isFloating } from '../data/types.js';
import type { DataType, FixedArray, FixedType, Scalar } from '../data/types.js';

/**
 * Gathers rows of parsed values into batches. The batches of a SYMBOL column share a dictionary. Numbers and symbols go
 * into typed arrays at once, so that the values of a row are garbage while that is still cheap.
 */
export class RowCollector {
  length = 0;
  private readonly columns: ColumnCollector[];

  constructor(private readonly fields: Fields) {
    this.columns = fields.map(({ type }) => collectorOf(type));
  }

  add(row: readonly Scalar[]): void {
    for (let position = 0; position < row.length; position++) this.columns[position].set(this.length, row[position]);
    this.length++;
  }

  /** The rows added since the last call. */
  take(): Batch {
    const columns = this.columns.map((column) => column.take(this.length));
    this.length = 0;
    return new Batch(this.fields, columns);
  }
}

interface ColumnCollector {
  /** Rows are set in order, from 0. */
  set(row: number, value: Scalar): void;
  take(length: number): Column;
}

function collectorOf(type: DataType): ColumnCollector {
  if (isFixed(type)) return new NumberCollector(type);
  if (type === 'SYMBOL') return new SymbolCollector();
  const values: Scalar[] = [];
  return { set: (_, value) => void values.push(value), take: () => columnOf(type, values.splice(0)) };
}

class NumberCollector implements ColumnCollector {
  private values: FixedArray;
  private readonly nullRows: number[] = [];

  constructor(private readonly type: FixedType) {
    this.values = new ARRAY_OF[type](16);
  }

  set(row: number, value: Scalar): void {
    if (row === this.values.length) {
      const { values } = this;
      (this.values = new ARRAY_OF[this.type](2 * row)).set(values as never);
    }
    if (value === null) this.nullRows.push(row);
    else this.values[row] = value as never;
  }

  take(length: number): Column {
    const { type, nullRows } = this;
    const values = this.values.slice(0, length);
    const nulls = nullRows.length > 0 && !isFloating(type) ? new Uint8Array(length) : undefined;
    for (const row of nullRows.splice(0)) {
      // An integer array stores NaN as 0.
      values[row] = values instanceof BigInt64Array ? 0n : NaN;
      if (nulls) nulls[row] = 1;
    }
    return fixedColumn(type, values, nulls);
  }
}

class SymbolCollector implements ColumnCollector {
  private pool = new SymbolPool();
  private readonly codes: number[] = [];

  set(row: number, text: Scalar): void {
    this.codes[row] = text === null ? -1 : this.pool.codeOf(text as string);
  }

  take(length: number): Column {
    const column = codedColumn('SYMBOL', new Int32Array(this.codes.slice(0, length)), this.pool.dictionary);
    if (this.pool.isFull) this.pool = this.pool.retire();
    return column;
  }
}
