import { scalarAt, type Column } from '../../../data/column.js';
import { KeyTable } from '../../../data/keys/key-table.js';
import type { Fields } from '../../../data/schema.js';
import { toText } from '../../../formula/arithmetic/text-casts.js';
import { SEPARATOR } from './cell-rules.js';

/** Finds the cell of each row. It remembers only keys that name a cell, so other keys leave nothing behind. */
export class CellFinder {
  private readonly keys: KeyTable;
  private readonly cellOfSlot: number[] = [];

  constructor(
    keyFields: Fields,
    private readonly cellOfId: ReadonlyMap<string, number>,
  ) {
    this.keys = new KeyTable(keyFields.map(({ type }) => type));
  }

  get byteLength(): number {
    return this.keys.byteLength;
  }

  /** -1 for a row whose cell no rule names. */
  find(keyColumns: readonly Column[], length: number): Int32Array {
    const cursor = this.keys.cursor(keyColumns);
    const cells = new Int32Array(length);
    for (let row = 0; row < length; row++) {
      const slot = cursor.find(row);
      cells[row] = slot >= 0 ? this.cellOfSlot[slot] : (this.cellOfId.get(idAt(keyColumns, row)) ?? -1);
      if (slot < 0 && cells[row] >= 0) this.cellOfSlot[cursor.assign(row)] = cells[row];
    }
    return cells;
  }
}

function idAt(keyColumns: readonly Column[], row: number): string {
  let id = '';
  for (let i = 0; i < keyColumns.length; i++) {
    const scalar = scalarAt(keyColumns[i], row);
    id += (i > 0 ? SEPARATOR : '') + (scalar === null ? '' : toText(keyColumns[i].type, scalar));
  }
  return id;
}
