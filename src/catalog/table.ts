/**
 * A table is an append-only log whose offsets never change. It pushes nothing to anyone: graphs and subscribers are
 * told that it has grown and read on from their own offset, so each sees the rows in order, even when a listener
 * appends to the very table that it is being told about.
 */
import { OrcaError } from '../base/errors.js';
import { Batch } from '../data/batch.js';
import type { EventLayout } from '../data/events/layout.js';
import type { Json } from '../data/row-types.js';
import { Entry, type Mark } from '../storage/entry.js';
import { Readers } from './backpressure.js';
import type { Environment } from './environment.js';
import { placeOf } from './names.js';
import { RowCache } from './row-cache.js';
import { eventLayoutOf, type TableDefinition } from './table-definition.js';
import { TableKeys } from './table-keys.js';

/** How many rows a graph may be behind before writers wait. */
const MOST_ROWS_BEHIND = 16_384;

/** A graph that writes to a table with a log. */
export interface Producer {
  /** Writes down what the rows were made from. The log calls it before it writes the rows themselves. */
  record(): void;
  /** Waits until that record is on the disk. */
  sync(): Promise<void>;
  /** Its rows could not be written. Called before anything later is. */
  fail(error: unknown): void;
}

/** How far a writer has come with these rows. */
export interface Progress {
  readonly key: string;
  readonly value: Json;
  readonly producer?: Producer;
}

/** Gives the rest of the append that holds a row, or undefined at the table's end. */
export type Cursor = (offset: number) => Entry | undefined;

/** Where the named subscriptions have come to. */
export interface Positions {
  readonly size: number;
  get(actionName: string): number | undefined;
  set(actionName: string, offset: number): unknown;
  delete(actionName: string): unknown;
}

export class Table {
  readonly place: string;
  readonly readers = new Readers(() => this.cache.end - Math.min(MOST_ROWS_BEHIND, this.cache.size));
  /** By writer. */
  readonly marks = new Map<string, Mark>();
  /** The action names of the live subscriptions. */
  readonly actions = new Set<string>();
  readonly positions: Positions = new Map<string, number>();
  /** True when its rows and positions outlast the runtime. */
  readonly isLogged: boolean = false;
  /** Set once the table is dropped or its runtime closed. */
  closedBy: OrcaError | undefined;
  protected cache = new RowCache(0);
  protected readonly keys: TableKeys | undefined;
  /** Of an event table. */
  events: EventLayout | undefined;
  private listeners: readonly (() => void)[] = [];

  constructor(
    readonly environment: Environment,
    readonly id: string,
    readonly fqn: string,
    public definition: TableDefinition,
  ) {
    this.place = placeOf('table', fqn);
    this.keys = definition.kind === 'plain' ? undefined : new TableKeys(definition);
    this.events = eventLayoutOf(definition);
    this.cache.configure(definition, false);
  }

  /** The offset of the oldest row that is still kept. */
  get first(): number {
    return this.cache.first;
  }

  get firstInMemory(): number {
    return this.cache.first;
  }

  /** The offset that the next visible row will have. */
  get end(): number {
    return this.cache.end;
  }

  get isDropped(): boolean {
    return this.closedBy?.code === 'NOT_FOUND';
  }

  /** The sequence number of the oldest append that is not visible yet, or Infinity. */
  get firstUnwritten(): number {
    return Infinity;
  }

  /** True when so many rows wait to be written that a graph should not add more. */
  get isBacklogged(): boolean {
    return false;
  }

  /** How far a subscriber can fall behind before rows that it has not seen may be lost. */
  get slack(): number {
    return this.cache.size;
  }

  redefine(definition: TableDefinition): void {
    this.definition = definition;
    this.events = eventLayoutOf(definition);
    this.cache.configure(definition, false);
  }

  /** Takes a batch of the table's fields. Returns a promise when the rows are not visible yet. */
  append(given: Batch, progress?: Progress): Promise<void> | undefined {
    if (this.closedBy) throw this.closedBy;
    const batch = this.events?.admit(given) ?? given;
    const { environment, cache } = this;
    const accepted = this.keys ? this.keys.admit(batch, cache.end).accepted : withoutUpdates(batch);
    if (progress) this.marks.set(progress.key, { value: progress.value, end: cache.end + accepted.length });
    if (accepted.length === 0) return undefined;
    cache.push(new Entry(accepted, cache.end, ++environment.sequence, environment.clock.now()));
    this.notify();
    return undefined;
  }

  cursor(): Cursor {
    return (offset) => {
      if (offset >= this.cache.end) return undefined;
      this.checkKept(offset);
      return this.cache.at(offset);
    };
  }

  /** The rows from `firstInMemory` on. */
  batchesInMemory(): Batch[] {
    return this.cache.batches();
  }

  checkKept(offset: number): void {
    if (offset >= this.first) return;
    throw new OrcaError(
      'OFFSET_UNAVAILABLE',
      `${this.place}: the rows from offset ${offset} to ${this.first - 1} are no longer kept. ` +
        `Go on from offset ${this.first}, or keep more with cacheSize or retentionMinutes`,
    );
  }

  /** Calls the listener whenever rows have become visible or the table has closed. Returns the way to stop that. */
  listen(listener: () => void): () => void {
    this.listeners = [...this.listeners, listener];
    return () => (this.listeners = this.listeners.filter((other) => other !== listener));
  }

  /** A graph has handled more rows, or has stopped. */
  readerMoved(): void {
    this.readers.changed();
    this.trim();
  }

  notify(): void {
    for (const listener of this.listeners) listener();
    this.trim();
  }

  /** Hands every visible row to the operating system. */
  flush(): void {}

  /** Waits until every append so far is visible, or has failed. */
  settle(): Promise<void> | undefined {
    return undefined;
  }

  /** Waits until every append so far is on the disk. */
  sync(): Promise<void> | undefined {
    return undefined;
  }

  close(reason: OrcaError): Promise<void> | undefined {
    this.closedBy = reason;
    this.notify();
    return undefined;
  }

  /** The offset from which rows must stay in memory. */
  protected get purgeLimit(): number {
    return this.readers.leastOffset;
  }

  /** Keys go with their rows only when the user has bounded the memory. */
  protected get forgetsKeys(): boolean {
    const { cacheSize, cachePurgeTimeColumn } = this.definition.options;
    return cacheSize !== undefined || cachePurgeTimeColumn !== undefined;
  }

  protected trim(): void {
    const { cache } = this;
    if (!cache.isOverfull) return;
    const dropped = cache.purge(this.purgeLimit);
    if (this.forgetsKeys) for (const batch of dropped) this.keys?.forget(batch, cache.first);
  }
}

export function withoutUpdates(batch: Batch): Batch {
  return batch.updates ? new Batch(batch.fields, batch.columns) : batch;
}
