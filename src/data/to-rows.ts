/** Turns columns into row objects. */
import { scalarAt, type Column } from './column.js';
import type { Presenter } from './present-value.js';
import { namesOf, type Fields } from './schema.js';
import { isFloating, isInteger, isText, type DataType } from './types.js';

type RowObject = Record<string, unknown>;
type CellReader = (row: number) => unknown;
type Assembler = (length: number, readers: readonly CellReader[]) => RowObject[];

/** Compiling pays after about this many rows with the same names. */
const ROWS_BEFORE_COMPILING = 2000;
const MOST_COMPILED_COLUMNS = 100;
const MOST_SHAPES = 256;

/** Makes the rows that have these names, in this order. */
class RowShape {
  private readonly blank: RowObject;
  private compiled: Assembler | undefined;
  private rowsMade = 0;

  constructor(private readonly names: readonly string[]) {
    // Spreading this makes every name an own key, so assigning to "__proto__" stores a value like any other.
    this.blank = Object.fromEntries(names.map((name) => [name, null]));
  }

  rows(length: number, readers: readonly CellReader[]): RowObject[] {
    const { names, blank } = this;
    if (this.rowsMade < ROWS_BEFORE_COMPILING && (this.rowsMade += length) >= ROWS_BEFORE_COMPILING) {
      this.compiled = compile(names, blank);
    }
    if (this.compiled) return this.compiled(length, readers);
    const rows = new Array<RowObject>(length);
    for (let row = 0; row < length; row++) {
      const object = (rows[row] = { ...blank });
      for (let i = 0; i < names.length; i++) object[names[i]] = readers[i](row);
    }
    return rows;
  }
}

let compilations = 0;

/**
 * The loop of `RowShape` with a statement for each column, each of which V8 then tunes to its one name. The text holds
 * only numbers; the names are arguments. Undefined where code from text is forbidden, as a page's policy usually does.
 */
function compile(names: readonly string[], blank: RowObject): Assembler | undefined {
  if (names.length > MOST_COMPILED_COLUMNS || 'document' in globalThis) return undefined;
  const each = (text: (i: number) => string): string => names.map((_, i) => text(i)).join(' ');
  // Equal texts would share what V8 learns.
  const source = `// ${compilations++}
    ${each((i) => `const name${i} = names[${i}];`)}
    return (length, readers) => {
      ${each((i) => `const read${i} = readers[${i}];`)}
      const rows = new Array(length);
      for (let row = 0; row < length; row++) {
        const object = (rows[row] = { ...blank });
        ${each((i) => `object[name${i}] = read${i}(row);`)}
      }
      return rows;
    };`;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval
    return (new Function('names', 'blank', source) as (...args: unknown[]) => Assembler)(names, blank);
  } catch (error) {
    if (error instanceof EvalError) return undefined;
    throw error;
  }
}

const shapesByFields = new WeakMap<Fields, RowShape>();
const shapesByNames = new Map<string, RowShape>();

function shapeOf(fields: Fields): RowShape {
  let shape = shapesByFields.get(fields);
  if (shape) return shape;
  const names = namesOf(fields);
  const key = JSON.stringify(names);
  if (shapesByNames.size === MOST_SHAPES) shapesByNames.clear();
  shape = shapesByNames.get(key) ?? new RowShape(names);
  shapesByNames.set(key, shape);
  shapesByFields.set(fields, shape);
  return shape;
}

/** Text and numbers of up to 32 bits are shown as they are held, so they need no presenter. */
function cellReader(column: Column, presenterOf: (type: DataType) => Presenter<unknown>): CellReader {
  const { type } = column;
  if (column.kind === 'coded' && isText(type)) {
    const { codes } = column;
    const texts = column.dictionary.values;
    return (row) => (codes[row] < 0 ? null : texts[codes[row]]);
  }
  if (column.kind === 'fixed' && type !== 'LONG') {
    const { values, nulls } = column;
    if (isFloating(type)) return (row) => (Number.isNaN(values[row]) ? null : values[row]);
    if (isInteger(type)) return (row) => (nulls?.[row] ? null : values[row]);
  }
  const present = presenterOf(type);
  return (row) => present(scalarAt(column, row));
}

export function rowsOf(
  fields: Fields,
  columns: readonly Column[],
  length: number,
  presenterOf: (type: DataType, position: number) => Presenter<unknown>,
): object[] {
  const readers = columns.map((column, position) => cellReader(column, (type) => presenterOf(type, position)));
  return shapeOf(fields).rows(length, readers);
}
