/**
 * The last row of each key. A calculation only notes the ids of the table's rows, which stay readable when their keys
 * get newer ones, so that the many small calculations of an append are evaluated together.
 */
import { concatBatches, type Batch } from '../../../data/batch.js';
import type { Column } from '../../../data/column.js';
import type { KeyTable } from '../../../data/keys/key-table.js';
import type { Heap } from '../../../kernel/memory/heap.js';
import { IntList } from '../../common/int-list.js';
import type { SavedRows } from '../../common/row-store.js';
import type { Tick } from '../../common/ticks.js';
import { LatestRows } from '../shared/latest-rows.js';
import { NONE } from '../shared/links.js';
import { Calculations } from './calculations.js';
import type { CrossSectionPlan } from './cross-section-plan.js';

/** Noted calculations are evaluated once they have this many rows, which bounds the memory that they take. */
const MOST_NOTED_ROWS = 32_768;

export class CrossSectionTable {
  private readonly rows: LatestRows;
  private readonly calculations: Calculations;
  private readonly notedIds = new IntList();
  private bounds = [0];
  private times: Tick[] = [];
  private output: Batch[] = [];
  /** Within one call: the keys below this slot are all forgotten. */
  private firstLive = 0;

  constructor(
    heap: Heap,
    private readonly keys: KeyTable,
    private readonly plan: CrossSectionPlan,
  ) {
    const types = plan.stored.map((index) => plan.input[index].type);
    this.rows = new LatestRows(keys, types);
    this.calculations = new Calculations(heap, plan);
  }

  get byteLength(): number {
    return this.rows.byteLength;
  }

  /** Sets the batch from which rows are stored. */
  read({ columns }: Batch): void {
    this.rows.read(this.plan.stored.map((index) => columns[index]));
  }

  store(slot: number, row: number): void {
    if (this.times.length > 0) this.rows.put(slot, row);
    else this.rows.overwrite(slot, row);
  }

  /** Call it before the key is forgotten. */
  drop(slot: number): void {
    this.rows.drop(slot);
  }

  /** Forgets every key. */
  clear(): void {
    const { keys } = this;
    for (; this.firstLive < keys.slotCount; this.firstLive++) {
      this.rows.drop(this.firstLive);
      keys.forget(this.firstLive);
    }
  }

  calculate(time: Tick): void {
    const { keys, rows, notedIds } = this;
    if (keys.size === 0) return;
    for (let slot = this.firstLive, end = keys.slotCount; slot < end; slot++) {
      const id = rows.idOf(slot);
      if (id !== NONE) notedIds.push(id);
    }
    this.bounds.push(notedIds.length);
    this.times.push(time);
    if (notedIds.length >= MOST_NOTED_ROWS) this.evaluate();
  }

  /** Ends a call, and gives the output of its calculations. Slots may change. */
  take(): Batch | undefined {
    this.evaluate();
    this.keys.compact();
    this.rows.settle();
    this.firstLive = 0;
    const { output } = this;
    this.output = [];
    return output.length > 0 ? concatBatches(this.plan.fields, output) : undefined;
  }

  save(): SavedRows {
    return this.rows.save();
  }

  load(saved: SavedRows): void {
    this.rows.load(saved);
  }

  private evaluate(): void {
    const { bounds, times } = this;
    if (times.length === 0) return;
    const columns: Column[] = [];
    this.rows.gather(this.notedIds.view()).forEach((column, i) => (columns[this.plan.stored[i]] = column));
    const batch = this.calculations.run({ columns, bounds, times });
    if (batch) this.output.push(batch);
    this.notedIds.clear();
    this.bounds = [0];
    this.times = [];
  }
}
