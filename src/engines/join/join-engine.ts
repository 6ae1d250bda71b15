/** What every join has: keys that may expire, and the rows that it holds of each side. */
import type { Batch } from '../../data/batch.js';
import { KeyTable, type SavedKeys } from '../../data/keys/key-table.js';
import type { Fields } from '../../data/schema.js';
import { columnsRead, type Node } from '../../formula/node.js';
import { Heap } from '../../kernel/memory/heap.js';
import { KeyExpiry } from '../common/key-expiry.js';
import type { SavedRows } from '../common/row-store.js';
import type { Tick } from '../common/ticks.js';
import type { Engine, EngineContext, EngineSize } from '../engine.js';
import { KeyedRows } from './keyed-rows.js';
import { LEFT, type Sides } from './sides.js';

export interface JoinPlan {
  readonly sides: Sides;
  readonly fields: Fields;
  /** One for each output column. */
  readonly nodes: readonly Node[];
  readonly keyExpiryInSecond: number | undefined;
}

/** The state that belongs to no key. */
interface Totals {
  /** The greatest accepted time of each side; empty in a join that compares no times. */
  readonly greatest: Tick[];
  /** How many left rows have been made to wait, by which they are numbered. */
  arrivals: number;
}

interface Saved {
  readonly tables: readonly SavedKeys[];
  readonly rows: readonly SavedRows[];
  readonly totals: Totals;
  readonly expiry: number | undefined;
}

export abstract class JoinEngine implements Engine {
  protected readonly keys: KeyTable;
  /** Every key table that is saved, `keys` first. The last one's size is reported. */
  protected readonly tables: KeyTable[];
  protected readonly heap = new Heap();
  protected readonly expiry: KeyExpiry | undefined;
  protected totals: Totals = { greatest: [], arrivals: 0 };
  private readonly held: KeyedRows[] = [];

  constructor(
    protected readonly plan: JoinPlan,
    protected readonly context: EngineContext,
  ) {
    this.keys = new KeyTable(plan.sides[LEFT].keys.fields.map(({ type }) => type));
    this.tables = [this.keys];
    this.expiry = plan.keyExpiryInSecond === undefined ? undefined : new KeyExpiry(this.keys, plan.keyExpiryInSecond);
  }

  push(batch: Batch, port: number, now: number): Batch | undefined {
    return this.settled(this.accept(batch, port, now));
  }

  deadline(): number | undefined {
    return this.expiry?.deadline;
  }

  tick(now: number): Batch | undefined {
    this.expire(now);
    return this.settled(undefined);
  }

  size(): EngineSize {
    const parts = [...this.tables, ...this.held.map(({ store }) => store), this.heap];
    return { keys: this.tables.at(-1)!.size, stateBytes: parts.reduce((total, part) => total + part.byteLength, 0) };
  }

  save(): Saved {
    return {
      tables: this.tables.map((table) => table.save()),
      rows: this.held.map(({ store }) => store.save()),
      totals: structuredClone(this.totals),
      expiry: this.expiry?.deadline,
    };
  }

  load(saved: Saved): void {
    this.tables.forEach((table, i) => table.load(saved.tables[i]));
    this.held.forEach(({ store }, i) => store.load(saved.rows[i]));
    this.totals = structuredClone(saved.totals);
    if (this.expiry) this.expiry.deadline = saved.expiry;
  }

  protected abstract accept(batch: Batch, port: number, now: number): Batch | undefined;

  /** Holds a side's rows: the columns that the output reads, or all of them where a row may be reported as late. */
  protected hold(port: number, { isWhole = false, table = this.keys } = {}): KeyedRows {
    const side = this.plan.sides[port];
    const positions = isWhole ? [...side.fields.keys()] : side.positionsOf(columnsRead(this.plan.nodes));
    const rows = new KeyedRows(table, side, positions);
    this.held.push(rows);
    return rows;
  }

  /** Forgets the keys that have expired, and their rows. */
  protected expire(now: number): void {
    this.expiry?.sweep(now, (slot) => this.clear(slot));
  }

  protected clear(slot: number): void {
    for (const rows of this.held) rows.clear(slot);
  }

  protected compactKeys(): void {
    this.keys.compact();
  }

  /** Ends every call. Slots and row ids may change here, so the output is made first. */
  protected settled(output: Batch | undefined): Batch | undefined {
    this.compactKeys();
    for (const rows of this.held) rows.settle();
    this.heap.tidy();
    return output;
  }
}
