/** Decides which rows a keyed, latestKeyed or changelog table accepts. */
import { Batch, takeBatch } from '../data/batch.js';
import { scalarAt, type Column } from '../data/column.js';
import { KeyTable, type SavedKeys } from '../data/keys/key-table.js';
import { SlotNumbers } from '../data/keys/slot-store.js';
import type { TableDefinition } from './table-definition.js';

const NULL_TIME = -(2n ** 63n);

export interface Admission {
  readonly accepted: Batch;
  /** Their positions in the append. */
  readonly rows: readonly number[];
  /** Takes the admission back when its write has failed. Later admissions must be taken back first. */
  readonly undo: () => void;
}

export class TableKeys {
  private readonly keys: KeyTable;
  /** The offset after each key's newest row. */
  private readonly ends = new SlotNumbers(Float64Array);
  private readonly times: SlotNumbers<BigInt64Array>[];

  constructor(private readonly definition: TableDefinition) {
    this.keys = new KeyTable(definition.keyColumns.map((index) => definition.fields[index].type));
    this.keys.attach(this.ends);
    this.times = definition.timeColumns.map(() => this.keys.attach(new SlotNumbers(BigInt64Array)));
  }

  get size(): number {
    return this.keys.size;
  }

  /** `offset` is the one that the first accepted row will get. */
  admit(batch: Batch, offset: number): Admission {
    const known = this.keys.slotCount;
    // A copy, since other appends may come before this one is undone.
    const slots = this.assign(batch).slice();
    const { kind } = this.definition;
    const isFirst = firstRows(slots, known);
    const rows =
      kind === 'latestKeyed'
        ? this.latestRows(batch, slots, known)
        : Array.from(slots.keys()).filter((row) => kind === 'changelog' || isFirst[row]);
    const stores = [this.ends, ...this.times];
    const before = stores.map(({ values }) => rows.map((row) => values[slots[row]]));
    rows.forEach((row, i) => this.note(batch, row, slots[row], offset + i));
    const { fields, columns } = rows.length === batch.length ? batch : takeBatch(batch, rows);
    return {
      rows,
      accepted: new Batch(fields, columns, kind === 'changelog' ? isFirst.map((flag) => 1 - flag) : undefined),
      undo: () => {
        stores.forEach(({ values }, s) => rows.forEach((row, i) => (values[slots[row]] = before[s][i])));
        this.forgetFrom(known);
      },
    };
  }

  /** Learns the keys of rows that were accepted before. */
  remember(batch: Batch, offset: number): void {
    this.assign(batch).forEach((slot, row) => this.note(batch, row, slot, offset + row));
  }

  /** Forgets the batch's keys that have no row from `offset` on. No admission can be taken back afterwards. */
  forget(batch: Batch, offset: number): void {
    const { keys, ends } = this;
    const cursor = keys.cursor(keyColumnsOf(this.definition, batch));
    for (let row = 0; row < batch.length; row++) {
      const slot = cursor.find(row);
      if (slot >= 0 && ends.values[slot] <= offset) keys.forget(slot);
    }
    keys.compact();
  }

  save(): SavedKeys {
    return this.keys.save();
  }

  load(saved: SavedKeys): void {
    this.keys.load(saved);
  }

  private assign(batch: Batch): Int32Array {
    const known = this.keys.slotCount;
    try {
      return this.keys.assign(keyColumnsOf(this.definition, batch), batch.length);
    } catch (error) {
      this.forgetFrom(known);
      throw error;
    }
  }

  private forgetFrom(first: number): void {
    for (let slot = first; slot < this.keys.slotCount; slot++) this.keys.forget(slot);
  }

  private note(batch: Batch, row: number, slot: number, offset: number): void {
    this.ends.values[slot] = offset + 1;
    this.times.forEach(({ values }, part) => (values[slot] = this.timeAt(batch, row, part)));
  }

  /** Each key's first row of the greatest time, if that is later than what the table has. */
  private latestRows(batch: Batch, slots: Int32Array, known: number): number[] {
    const best = new Map<number, number>();
    slots.forEach((slot, row) => {
      const rival = best.get(slot);
      const wins =
        rival === undefined
          ? slot >= known || this.isLater(batch, row, (part) => this.times[part].values[slot])
          : this.isLater(batch, row, (part) => this.timeAt(batch, rival, part));
      if (wins) best.set(slot, row);
    });
    return [...best.values()].sort((a, b) => a - b);
  }

  private isLater(batch: Batch, row: number, other: (part: number) => bigint): boolean {
    for (let part = 0; part < this.times.length; part++) {
      const time = this.timeAt(batch, row, part);
      if (time !== other(part)) return time > other(part);
    }
    return false;
  }

  private timeAt(batch: Batch, row: number, part: number): bigint {
    const time = scalarAt(batch.columns[this.definition.timeColumns[part]], row) as number | bigint | null;
    return time === null ? NULL_TIME : BigInt(time);
  }
}

/** 1 for the first row of each new key. New slots are handed out in rising order, from `known`. */
function firstRows(slots: Int32Array, known: number): Uint8Array {
  const flags = new Uint8Array(slots.length);
  for (let row = 0, next = known; row < slots.length; row++) {
    if (slots[row] !== next) continue;
    flags[row] = 1;
    next++;
  }
  return flags;
}

function keyColumnsOf({ keyColumns }: Pick<TableDefinition, 'keyColumns'>, batch: Batch): Column[] {
  return keyColumns.map((index) => batch.columns[index]);
}

/** Each key's last row, with the keys in order of first arrival. */
export function lastRows(definition: Pick<TableDefinition, 'keyColumns'>, batch: Batch): Batch {
  const columns = keyColumnsOf(definition, batch);
  const keys = new KeyTable(columns.map(({ type }) => type));
  const slots = keys.assign(columns, batch.length);
  const rows = new Int32Array(keys.size);
  slots.forEach((slot, row) => (rows[slot] = row));
  return takeBatch(new Batch(batch.fields, batch.columns), rows);
}
