import { POOL_LIMITS } from '../data/arrow/read-text.js';
import { Batch } from '../data/batch.js';
import { codedColumn, columnOf, type Column } from '../data/column.js';
import type { Fields } from '../data/schema.js';
import type { Scalar } from '../data/types.js';

/** Gathers rows of parsed values into batches. The batches of a SYMBOL column share a dictionary. */
export class RowCollector {
  length = 0;
  private cells: Scalar[][];
  private readonly symbols: (SymbolPool | undefined)[];

  constructor(private readonly fields: Fields) {
    this.cells = fields.map(() => []);
    this.symbols = fields.map(({ type }) => (type === 'SYMBOL' ? new SymbolPool() : undefined));
  }

  add(row: readonly Scalar[]): void {
    for (let position = 0; position < row.length; position++) this.cells[position].push(row[position]);
    this.length++;
  }

  /** The rows added since the last call. */
  take(): Batch {
    const { fields, cells, symbols } = this;
    const columns = fields.map(({ type }, i) => symbols[i]?.encode(cells[i]) ?? columnOf(type, cells[i]));
    this.cells = fields.map(() => []);
    this.length = 0;
    return new Batch(fields, columns);
  }
}

class SymbolPool {
  private dictionary = { values: [] as Scalar[], isShared: true };
  private readonly codes = new Map<Scalar, number>();
  private characters = 0;

  encode(texts: readonly Scalar[]): Column {
    if (this.codes.size > POOL_LIMITS.entries || this.characters > POOL_LIMITS.bytes) {
      this.dictionary = { values: [], isShared: true };
      this.codes.clear();
      this.characters = 0;
    }
    const codes = new Int32Array(texts.length);
    for (let row = 0; row < codes.length; row++) {
      const text = texts[row] as string | null;
      codes[row] = text === null ? -1 : (this.codes.get(text) ?? this.enter(text));
    }
    return codedColumn('SYMBOL', codes, this.dictionary);
  }

  private enter(text: string): number {
    // A copy, since a piece cut from a line would keep the whole line alive.
    const copy = structuredClone(text);
    this.codes.set(copy, this.codes.size);
    this.characters += copy.length;
    return this.dictionary.values.push(copy) - 1;
  }
}
