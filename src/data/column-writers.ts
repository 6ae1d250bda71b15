/**
 * Writes the values that users give straight into a column's memory. Each writer has a short way for the usual values
 * of its types, and leaves all others to the type's parser, which alone says what fits.
 */
import { zeroed, type ArrayType } from './allocate.js';
import { codedColumn, columnOf, fixedColumn, type Column } from './column.js';
import { wordsOf, writeInt64 } from './int64.js';
import { parserOf, rangeOf, type Parser } from './parse-value.js';
import { SymbolPool } from './symbol-pool.js';
import { ARRAY_OF, DATA_TYPES, isFixed, isFloating, isWide } from './types.js';
import type { DataType, FixedType, Scalar } from './types.js';

/** Fills one column of one batch. Every row must be written, and only once. */
export interface ColumnWriter {
  /** False when the value does not fit the type. */
  write(row: number, value: unknown): boolean;
  finish(): Column;
}

export type WriterMaker = (length: number) => ColumnWriter;

/** What the writers of a number type have in common. Numbers from `least` to `greatest` need no parser. */
interface NumberRules {
  readonly type: FixedType;
  readonly parse: Parser;
  readonly least: number;
  readonly greatest: number;
}

class FloatingWriter implements ColumnWriter {
  constructor(
    private readonly rules: NumberRules,
    private readonly values: Float64Array,
  ) {}

  write(row: number, value: unknown): boolean {
    const { least, greatest, parse } = this.rules;
    const scalar = typeof value === 'number' && value >= least && value <= greatest ? value : parse(value);
    this.values[row] = (scalar as number | null) ?? NaN;
    return scalar !== undefined;
  }

  finish(): Column {
    return fixedColumn(this.rules.type, this.values);
  }
}

/** Makes no bigint for a safe integer, nor for a `Date` of a TIMESTAMP. */
class CountWriter implements ColumnWriter {
  private nulls: Uint8Array | undefined;

  /** `words` is the memory of `values`, if those are 64 bits wide. */
  constructor(
    private readonly rules: NumberRules,
    private readonly values: Int32Array,
    private readonly words: Int32Array | undefined,
  ) {}

  write(row: number, value: unknown): boolean {
    const { type, least, greatest } = this.rules;
    const count = type === 'TIMESTAMP' && value instanceof Date ? value.getTime() : value;
    if (typeof count !== 'number' || !(count >= least && count <= greatest) || Math.floor(count) !== count) {
      return this.writeParsed(row, value);
    }
    if (this.words) writeInt64(this.words, row, count);
    else this.values[row] = count;
    return true;
  }

  finish(): Column {
    return fixedColumn(this.rules.type, this.values, this.nulls);
  }

  private writeParsed(row: number, value: unknown): boolean {
    const scalar = this.rules.parse(value);
    if (scalar === null) (this.nulls ??= zeroed(Uint8Array, this.values.length))[row] = 1;
    else if (scalar !== undefined) this.values[row] = scalar as number;
    return scalar !== undefined;
  }
}

class SymbolWriter implements ColumnWriter {
  constructor(
    private readonly pool: SymbolPool,
    private readonly codes: Int32Array,
  ) {}

  write(row: number, value: unknown): boolean {
    const isText = typeof value === 'string';
    this.codes[row] = isText && value !== '' ? this.pool.codeOf(value) : -1;
    return isText || value === null || value === undefined;
  }

  finish(): Column {
    return codedColumn('SYMBOL', this.codes, this.pool.dictionary);
  }
}

class ScalarWriter implements ColumnWriter {
  constructor(
    private readonly type: DataType,
    private readonly parse: Parser,
    private readonly scalars: (Scalar | undefined)[],
  ) {}

  write(row: number, value: unknown): boolean {
    return (this.scalars[row] = this.parse(value)) !== undefined;
  }

  finish(): Column {
    return columnOf(this.type, this.scalars as Scalar[]);
  }
}

const GREATEST_FLOAT = 3.4e38;

function plainRange(type: FixedType): readonly [least: number, greatest: number] {
  if (type === 'BOOL') return [Infinity, -Infinity];
  if (type === 'FLOAT') return [-GREATEST_FLOAT, GREATEST_FLOAT];
  if (type === 'DOUBLE') return [-Number.MAX_VALUE, Number.MAX_VALUE];
  const [least, greatest] = rangeOf(type).map(Number);
  return [Math.max(least, Number.MIN_SAFE_INTEGER), Math.min(greatest, Number.MAX_SAFE_INTEGER)];
}

function createMaker(type: DataType): WriterMaker {
  const parse = parserOf(type);
  if (!isFixed(type)) return (length) => new ScalarWriter(type, parse, new Array<Scalar>(length));
  const [least, greatest] = plainRange(type);
  const rules = { type, parse, least, greatest };
  const Type = ARRAY_OF[type] as unknown as ArrayType<never>;
  if (isFloating(type)) return (length) => new FloatingWriter(rules, zeroed(Type, length));
  if (!isWide(type)) return (length) => new CountWriter(rules, zeroed(Type, length), undefined);
  return (length) => {
    const values = zeroed(Type, length);
    return new CountWriter(rules, values, wordsOf(values));
  };
}

const MAKERS = new Map(DATA_TYPES.map((type) => [type, createMaker(type)]));

export function writerMaker(type: DataType): WriterMaker {
  return MAKERS.get(type)!;
}

/** A pool pays when its texts have come at least this often, on average, by the time that it is full. */
const LEAST_USES = 2;
/** After one that has not paid, this many times its rows go without. */
const PAUSE_FACTOR = 16;

/** For a SYMBOL column whose batches should share a dictionary. */
export function pooledWriterMaker(): WriterMaker {
  const unpooled = writerMaker('SYMBOL');
  let pool = new SymbolPool();
  let pooledRows = 0;
  let pausedRows = 0;
  return (length) => {
    if (pool.isFull) {
      if (pooledRows < LEAST_USES * pool.dictionary.values.length) pausedRows = PAUSE_FACTOR * pooledRows;
      [pool, pooledRows] = [pool.retire(), 0];
    }
    if (pausedRows > 0) {
      pausedRows -= length;
      return unpooled(length);
    }
    pooledRows += length;
    return new SymbolWriter(pool, zeroed(Int32Array, length));
  };
}
