/** Each file has dictionaries of its own. With one for all, rows are joined by their codes, and engines hash a text once. */
import { Batch } from '../../data/batch.js';
import { codedColumn, type CodedColumn } from '../../data/column.js';
import { SymbolPool } from '../../data/symbol-pool.js';

export class CommonSymbols {
  private readonly pools: SymbolPool[] = [];

  /** The same rows. The batches must have the same columns. */
  adopt({ fields, columns }: Batch): Batch {
    return new Batch(
      fields,
      columns.map((column, position) => (column.type === 'SYMBOL' ? this.recode(column, position) : column)),
    );
  }

  private recode({ codes, dictionary }: CodedColumn, position: number): CodedColumn {
    let pool = (this.pools[position] ??= new SymbolPool());
    if (pool.isFull) pool = this.pools[position] = pool.retire();
    const known = new Int32Array(dictionary.values.length).fill(-1);
    const recoded = new Int32Array(codes.length);
    for (let row = 0; row < codes.length; row++) {
      const code = codes[row];
      if (code >= 0 && known[code] < 0) known[code] = pool.codeOf(dictionary.values[code] as string);
      recoded[row] = code < 0 ? -1 : known[code];
    }
    return codedColumn('SYMBOL', recoded, pool.dictionary);
  }
}
