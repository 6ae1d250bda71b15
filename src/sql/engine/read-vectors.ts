/** Reads the vectors of one result column as our columns. A value that would lose anything is refused. */
import type { DuckDBType } from '@duckdb/node-api';
import { OrcaError, show } from '../../base/errors.js';
import { codedColumn, columnOf, fixedColumn, scalarsOf, type Column } from '../../data/column.js';
import { ARRAY_OF, arrayOf, isArray, widthOf } from '../../data/types.js';
import type { DataType, FixedType, Scalar, ScalarType } from '../../data/types.js';
import type { Library, Vector } from './library.js';
import { STRING, StringReader } from './read-strings.js';

export interface VectorReader {
  /** A time is the LONG that DuckDB holds, unless a column type has that very unit. */
  readonly type: DataType;
  read(vector: Vector, length: number): Column;
}

/** Laid out as our columns are. */
const SAME: Readonly<Record<string, FixedType>> = {
  BOOLEAN: 'BOOL',
  TINYINT: 'CHAR',
  SMALLINT: 'SHORT',
  INTEGER: 'INT',
  BIGINT: 'LONG',
  FLOAT: 'FLOAT',
  DOUBLE: 'DOUBLE',
  DATE: 'DATE',
  TIME_NS: 'NANOTIME',
  TIMESTAMP_MS: 'TIMESTAMP',
  TIMESTAMP_NS: 'NANOTIMESTAMP',
  TIME: 'LONG',
  TIMESTAMP: 'LONG',
  TIMESTAMP_S: 'LONG',
  TIMESTAMP_TZ: 'LONG',
};
const WIDENED: Readonly<Record<string, FixedType>> = {
  UTINYINT: 'SHORT',
  USMALLINT: 'INT',
  UINTEGER: 'LONG',
  UBIGINT: 'LONG',
  HUGEINT: 'LONG',
  UHUGEINT: 'LONG',
  BIGNUM: 'LONG',
};
const AS_TEXT = new Set(['UUID', 'ENUM', 'BIT', 'INTERVAL', 'TIME_TZ']);
/** Every decimal of up to 15 digits has a DOUBLE of its own. */
const EXACT_DIGITS = 15;

export class VectorReaders {
  /** `spend` is told of memory before it is taken, and may throw. */
  constructor(
    private readonly library: Library,
    private readonly name: string,
    private readonly spend: (bytes: number) => void,
  ) {}

  of(sqlType: DuckDBType): VectorReader {
    const { api } = this.library;
    const id = api.DuckDBTypeId[sqlType.typeId];
    if (id in SAME) return { type: SAME[id], read: (vector, length) => this.fixed(SAME[id], vector, length) };
    if (id === 'SQLNULL') return this.byValue(sqlType, 'INT', () => null);
    if (id === 'VARCHAR' || id === 'BLOB') return this.strings(id === 'BLOB' ? id : 'STRING');
    if (sqlType instanceof api.DuckDBListType) return this.lists(sqlType, this.of(sqlType.valueType));
    if (sqlType instanceof api.DuckDBArrayType) return this.lists(sqlType, this.of(sqlType.valueType), sqlType.length);
    if (sqlType instanceof api.DuckDBDecimalType) {
      const isWhole = sqlType.scale === 0;
      return this.byValue(sqlType, isWhole ? 'LONG' : 'DOUBLE', (value) =>
        isWhole ? this.long((value as { value: bigint }).value) : this.double(String(value)),
      );
    }
    if (id in WIDENED) {
      return this.byValue(sqlType, WIDENED[id], (value) =>
        WIDENED[id] === 'LONG' ? this.long(BigInt(value as number)) : (value as number),
      );
    }
    if (AS_TEXT.has(id)) return this.byValue(sqlType, 'STRING', (value) => String(value) || null);
    throw this.unsupported(sqlType);
  }

  private unsupported(type: DuckDBType): OrcaError {
    const remedy = 'Select its parts, or make it text with to_json(...) or a cast to VARCHAR';
    return new OrcaError(
      'INVALID_QUERY',
      `column ${show(this.name)} is ${type.toString()}, which a batch cannot hold. ${remedy}`,
    );
  }

  private long(value: bigint): bigint {
    if (BigInt.asIntN(64, value) === value) return value;
    throw this.inexact(`${value}`, 'LONG');
  }

  private double(text: string): number {
    const digits = text.replace(/\D/g, '').replace(/^0+|0+$/g, '');
    if (
      digits.length <= EXACT_DIGITS ||
      Number(text)
        .toExponential()
        .replace(/e.*|\D/g, '') === digits
    )
      return Number(text);
    throw this.inexact(text, 'DOUBLE');
  }

  private inexact(text: string, type: DataType): OrcaError {
    const remedy = 'Cast it to DOUBLE to round it, or to VARCHAR to keep it';
    return new OrcaError(
      'INVALID_VALUE',
      `column ${show(this.name)} has ${text}, which no ${type} holds exactly. ${remedy}`,
    );
  }

  /** A copy, which is aligned and outlives the chunk. */
  private bytes(vector: Vector, count: number): ArrayBuffer {
    this.spend(count);
    return count === 0 ? new ArrayBuffer(0) : new Uint8Array(this.library.native.vector_get_data(vector, count)).buffer;
  }

  private nulls(vector: Vector, length: number): Uint8Array | undefined {
    const bits = length > 0 ? this.library.native.vector_get_validity(vector, 8 * Math.ceil(length / 64)) : null;
    let nulls: Uint8Array | undefined;
    for (let row = 0; bits && row < length; row++) {
      if (!(bits[row >> 3] & (1 << (row & 7)))) (nulls ??= new Uint8Array(length))[row] = 1;
    }
    return nulls;
  }

  private fixed(type: FixedType, vector: Vector, length: number): Column {
    const values = new ARRAY_OF[type](this.bytes(vector, length * widthOf(type)));
    const nulls = this.nulls(vector, length);
    if (values instanceof Float32Array || values instanceof Float64Array) {
      for (let row = 0; row < length; row++) if (nulls?.[row] || !Number.isFinite(values[row])) values[row] = NaN;
      return fixedColumn(type, values);
    }
    const zero = (values instanceof BigInt64Array ? 0n : 0) as never;
    for (let row = 0; nulls && row < length; row++) if (nulls[row]) values[row] = zero;
    return fixedColumn(type, values, nulls);
  }

  private strings(type: 'STRING' | 'BLOB'): VectorReader {
    const strings = new StringReader(this.library.native, type === 'STRING', this.spend);
    const read = (vector: Vector, length: number): Column => {
      const codes = strings.codesOf(this.bytes(vector, length * STRING.bytes), this.nulls(vector, length));
      return codedColumn(type, codes, strings.dictionary);
    };
    return { type, read };
  }

  /** `size` is that of every list, if they have one. */
  private lists(sqlType: DuckDBType, element: VectorReader, size?: number): VectorReader {
    if (isArray(element.type)) throw this.unsupported(sqlType);
    const { native } = this.library;
    const type = arrayOf(element.type);
    const read = (vector: Vector, length: number): Column => {
      const child = size ? native.array_vector_get_child(vector) : native.list_vector_get_child(vector);
      const elements = scalarsOf(element.read(child, size ? size * length : native.list_vector_get_size(vector)));
      const entries = size ? undefined : new Uint32Array(this.bytes(vector, 16 * length));
      const nulls = this.nulls(vector, length);
      const lists = Array.from({ length }, (_, row) => {
        const [start, count] = entries ? [entries[4 * row], entries[4 * row + 2]] : [row * size!, size!];
        if (nulls?.[row]) return null;
        // Many rows may share their elements.
        this.spend(8 * (count + 4));
        return elements.slice(start, start + count);
      });
      return columnOf(type, lists);
    };
    return { type, read };
  }

  private byValue(sqlType: DuckDBType, type: ScalarType, convert: (value: unknown) => Scalar): VectorReader {
    const read = (vector: Vector, length: number): Column => {
      this.spend(16 * length);
      const values = length === 0 ? [] : this.library.api.DuckDBVector.create(vector, length, sqlType).toArray();
      return columnOf(
        type,
        values.map((value) => (value === null ? null : convert(value))),
      );
    };
    return { type, read };
  }
}
