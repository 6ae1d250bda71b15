/**
 * A level of partitioning puts each value of one column in a cell. A cell's text is part of the stored format, and
 * stands for that cell alone.
 */
import { OrcaError, show } from '../../base/errors.js';
import { lengthOf, scalarAt, type Column } from '../../data/column.js';
import { jsonPresenter } from '../../data/present-value.js';
import type { Json } from '../../data/row-types.js';
import type { DataType, Scalar } from '../../data/types.js';

export const TIME_UNITS = ['hour', 'date', 'month', 'year'] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

/** One level of a table's partitioning, as the table reports it. */
export interface PartitionLevelMeta {
  readonly column: string;
  readonly type: 'VALUE' | 'RANGE' | 'HASH';
  /** What stands before the `=` in the level's folders. It is never the name of a column. */
  readonly key: string;
  readonly unit?: TimeUnit;
  readonly boundaries?: readonly Json[];
  readonly buckets?: number;
}

/** Tells a level's cells apart, and sorts as they do. */
export type Code = number | bigint | string;

/** The values `[from, to)`. */
export interface Span {
  readonly from: Code | undefined;
  readonly to: Code | undefined;
}

export interface Cell {
  /** Null in the cell of null values. */
  readonly code: Code | null;
  /** What follows the `=` in a partition's name. */
  readonly text: string;
  readonly value: Json;
  readonly isNull: boolean;
  /** The values in it are `[low, high)`, in the column's own type. An end that is open or unknown is absent. */
  readonly low?: Code;
  readonly high?: Code;
  /** Its value, if it can hold just one. */
  readonly only?: Code;
  /** Bucket 0 holds the nulls too. */
  readonly bucket?: number;
}

/** Hive's word for null, which other tools know. */
const NULL_TEXT = '__HIVE_DEFAULT_PARTITION__';
const NULL_CELL: Cell = { code: null, text: NULL_TEXT, value: null, isNull: true };

export function percentEncoded(text: string): string {
  return Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');
}

/** Leaves only what any file system takes at the end of a folder's name, and nothing that a tool would read as null. */
export function escapeValue(text: string): string {
  if (text === NULL_TEXT || text.toLowerCase() === 'null') return percentEncoded(text[0]) + text.slice(1);
  return text.replace(/[^\w.-]+|\.$/g, percentEncoded);
}

export function unescapeValue(text: string): string | undefined {
  try {
    return decodeURIComponent(text);
  } catch {
    return undefined;
  }
}

export function compareCodes(a: Code | null, b: Code | null): number {
  if (a === b) return 0;
  return a === null ? -1 : b === null || a > b ? 1 : -1;
}

export abstract class Level {
  readonly column: string;
  readonly key: string;
  readonly type: PartitionLevelMeta['type'];
  readonly unit: TimeUnit | undefined;

  constructor(
    readonly meta: PartitionLevelMeta,
    /** Of the column in the table. */
    readonly position: number,
    readonly dataType: DataType,
  ) {
    ({ column: this.column, key: this.key, type: this.type, unit: this.unit } = meta);
  }

  /** Undefined for a value that no cell holds. */
  abstract codeOf(value: Code): Code | undefined;
  protected abstract describe(code: Code): Omit<Cell, 'code' | 'isNull'>;
  /** May give a code for text that is not quite the code's own. */
  protected abstract guess(text: string): Code | undefined;

  cell(code: Code | null): Cell {
    return code === null ? NULL_CELL : { ...this.describe(code), code, isNull: false };
  }

  /** The cell that has this text. */
  parse(text: string): Cell | undefined {
    if (text === NULL_TEXT) return this.type === 'HASH' ? undefined : NULL_CELL;
    const code = this.guess(text);
    const cell = code === undefined ? undefined : this.cell(code);
    return cell?.text === text ? cell : undefined;
  }

  /** The code of each row. */
  codesOf(column: Column): ArrayLike<Code | null> {
    const codes = new Array<Code | null>(lengthOf(column));
    const known = new Map<Code, Cell>();
    // Times mostly lie in the cell of the row before.
    let last: Cell | undefined;
    for (let row = 0; row < codes.length; row++) {
      const value = scalarAt(column, row) as Code | null;
      if (value !== null && !(last && value >= last.low! && value < last.high!)) {
        const code = this.codeOf(value) ?? this.refuse(value);
        if (!(last = known.get(code))) known.set(code, (last = this.cell(code)));
      }
      codes[row] = value === null ? null : last!.code;
    }
    return codes;
  }

  present(value: Scalar): Json {
    return jsonPresenter(this.dataType)(value);
  }

  private refuse(value: Code): never {
    const { boundaries = [] } = this.meta;
    const span = `from ${show(boundaries[0])} up to ${show(boundaries.at(-1))}`;
    throw new OrcaError(
      'INVALID_VALUE',
      `column ${show(this.column)} has ${show(this.present(value))}, but its partitions reach ${span}. ` +
        'Leave out such rows, or make a table whose first or last boundary is null',
    );
  }
}
