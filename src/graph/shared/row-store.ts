/** The contents of a shared variable. A stored row is never changed, so a snapshot copies references alone. */
import type { Scalar } from '../../data/types.js';

export type StoredRow = readonly Scalar[];

export class RowStore {
  /** Without key columns, a row's key is its position. */
  private rows = new Map<unknown, StoredRow>();
  /** Takes back the changes of the call under way, last first. */
  private undo: (() => void)[] = [];

  constructor(private readonly keyColumns: readonly number[]) {}

  get size(): number {
    return this.rows.size;
  }

  all(): StoredRow[] {
    return [...this.rows.values()];
  }

  get(key: StoredRow): StoredRow | undefined {
    return this.rows.get(mapKey(key));
  }

  put(row: StoredRow): void {
    const key = this.keyOf(row);
    this.remember(key);
    this.rows.set(key, row);
  }

  delete(key: StoredRow): boolean {
    this.remember(mapKey(key));
    return this.rows.delete(mapKey(key));
  }

  clear(): void {
    const { rows } = this;
    this.undo.push(() => (this.rows = rows));
    this.rows = new Map();
  }

  load(rows: readonly StoredRow[]): void {
    this.rows = new Map();
    for (const row of rows) this.rows.set(this.keyOf(row), row);
    this.commit();
  }

  commit(): void {
    if (this.undo.length > 0) this.undo = [];
  }

  /** A row that was deleted comes back at the end. */
  rollBack(): void {
    for (const undo of this.undo.splice(0).reverse()) undo();
  }

  private keyOf(row: StoredRow): unknown {
    return this.keyColumns.length === 0 ? this.rows.size : mapKey(this.keyColumns.map((index) => row[index]));
  }

  private remember(key: unknown): void {
    const old = this.rows.get(key);
    this.undo.push(() => (old ? this.rows.set(key, old) : this.rows.delete(key)));
  }
}

function mapKey(key: StoredRow): unknown {
  return key.length === 1 ? key[0] : JSON.stringify(key.map((part) => (typeof part === 'bigint' ? `${part}` : part)));
}
