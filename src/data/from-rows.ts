import { OrcaError, show, within } from '../base/errors.js';
import { pooledWriterMaker, writerMaker, type ColumnWriter, type WriterMaker } from './column-writers.js';
import type { Column } from './column.js';
import { cellPlace, misfit } from './parse-value.js';
import { columnIndex, namesOf, type Fields } from './schema.js';

type RowObject = Record<string, unknown>;

/** How many ways to write a column's name are remembered, on average. */
const MOST_SPELLINGS = 4;

/** Reads row objects into columns. The first wrong cell or unknown key fails the whole call. */
export class RowReader {
  private readonly names: readonly string[];
  /** Of the keys that have come out of order. */
  private readonly positions = new Map<string, number>();
  private readonly makers: readonly WriterMaker[];

  /** With `sharesSymbols`, the batches of each SYMBOL column get one dictionary. */
  constructor(
    private readonly fields: Fields,
    sharesSymbols: boolean,
  ) {
    this.names = namesOf(fields);
    this.makers = fields.map(({ type }) =>
      sharesSymbols && type === 'SYMBOL' ? pooledWriterMaker() : writerMaker(type),
    );
  }

  read(rows: readonly unknown[]): Column[] {
    const { length } = rows;
    const { makers } = this;
    const writers = new Array<ColumnWriter>(makers.length);
    for (let i = 0; i < makers.length; i++) writers[i] = makers[i](length);
    let marks: number[] | undefined;
    for (let row = 0; row < length; row++) {
      const object = asRowObject(rows[row], row);
      const inOrder = this.readInOrder(object, row, writers);
      if (inOrder >= 0) this.readRest(object, row, writers, inOrder, (marks ??= writers.map(() => -1)));
    }
    return writers.map((writer) => writer.finish());
  }

  /**
   * Reads keys for as long as they are the columns in their order, which takes no look-up: `for...in` knows where each
   * value lies. Returns how many they were, or -1 when that was the whole row.
   */
  private readInOrder(object: RowObject, row: number, writers: readonly ColumnWriter[]): number {
    const { names } = this;
    let position = 0;
    for (const key in object) {
      if (position === names.length || key !== names[position]) return position;
      const value = object[key];
      if (!writers[position].write(row, value)) throw this.misfit(position, row, value);
      position++;
    }
    return position === names.length ? -1 : position;
  }

  /** Reads a row after its first `done` keys. `marks` holds, for each column, the last row that this has written. */
  private readRest(
    object: RowObject,
    row: number,
    writers: readonly ColumnWriter[],
    done: number,
    marks: number[],
  ): void {
    const { names } = this;
    let skipped = 0;
    for (const key in object) {
      if (skipped++ < done) continue;
      const position = this.positions.get(key) ?? this.find(key, row);
      const value = object[key];
      if (!writers[position].write(row, value)) throw this.misfit(position, row, value);
      if (position < done || marks[position] === row) {
        throw new OrcaError(
          'INVALID_VALUE',
          `${cellPlace(row, names[position])}: given twice, in different letter case`,
        );
      }
      marks[position] = row;
    }
    for (let position = done; position < names.length; position++) {
      if (marks[position] === row) continue;
      // A class may hold the value in a getter, but "constructor" and its like are not the row's own.
      const value = names[position] in Object.prototype ? null : object[names[position]];
      if (!writers[position].write(row, value)) throw this.misfit(position, row, value);
    }
  }

  private find(key: string, row: number): number {
    const position = within(`row ${row}`, () => columnIndex(this.fields, key));
    if (this.positions.size < MOST_SPELLINGS * this.names.length) this.positions.set(key, position);
    return position;
  }

  private misfit(position: number, row: number, value: unknown): OrcaError {
    const { name, type } = this.fields[position];
    return misfit(cellPlace(row, name), value, type);
  }
}

const readers = new WeakMap<Fields, RowReader>();

/** The reader of a table or a node, which lasts as long as its fields do. */
export function readerOf(fields: Fields): RowReader {
  let reader = readers.get(fields);
  if (!reader) readers.set(fields, (reader = new RowReader(fields, true)));
  return reader;
}

function asRowObject(value: unknown, row: number): RowObject {
  if (typeof value === 'object' && value !== null) {
    if (value.constructor === Object || isRecord(value)) return value as RowObject;
  }
  throw new OrcaError('INVALID_VALUE', `row ${row}: expected an object with a key for each column, got ${show(value)}`);
}

// An array, Map, Date or promise has no keys to read, and would pass for a row of nulls.
function isRecord(value: object): boolean {
  return Object.prototype.toString.call(value) === '[object Object]';
}
