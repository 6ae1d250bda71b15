import { sliceBatch, type Batch } from '../data/batch.js';
import { scalarAt } from '../data/column.js';
import { endOf, entryFrom, findByOffset, type Entry } from '../storage/entry.js';
import { Pack } from './pack.js';
import { releaseRetired } from './retired-symbols.js';
import { timePurgeOf, type TableDefinition, type TimePurge } from './table-definition.js';

const LEAST_CACHE_SIZE = 1000;
const LOGGED_CACHE_SIZE = 100_000;
/** Appends of up to this many rows are packed. */
const SMALL_ROWS = 32;
/** A run of them is packed when it has the most, or when it ends with at least the least. */
const PACKED_APPENDS = { least: 4, most: 64 };

const GONE = { offset: -1 } as Entry;

/** The newest rows of a table, as the appends that brought them. */
export class RowCache {
  /** The offset of the oldest row in memory. */
  first: number;
  /** Rows to keep. */
  size = Infinity;
  private entries: Entry[] = [];
  /** The entries before this one are gone. They are cut off once they are half, so a purge costs what it drops. */
  private head = 0;
  /** How many of the last entries are small appends. */
  private smallCount = 0;
  private byTime: TimePurge | undefined;
  /** The rows before this offset are too old to stay. */
  private expired = 0;

  /** `end` is the offset after the newest row. */
  constructor(public end: number) {
    this.first = end;
  }

  configure({ fields, options }: TableDefinition, hasLog: boolean): void {
    this.byTime = timePurgeOf(fields, options);
    const isDefault = hasLog && options.cacheSize === undefined && !this.byTime;
    this.size = isDefault ? LOGGED_CACHE_SIZE : Math.max(LEAST_CACHE_SIZE, options.cacheSize ?? Infinity);
  }

  /** Memory may fill to twice its size, so that purges are few. */
  get isOverfull(): boolean {
    const { first } = this;
    return this.end - first > 2 * this.size || this.expired > first;
  }

  push(entry: Entry): void {
    releaseRetired(this.entries, this.head, entry.batch);
    const isSmall = entry.batch.length <= SMALL_ROWS;
    if (this.smallCount >= (isSmall ? PACKED_APPENDS.most : PACKED_APPENDS.least)) this.pack();
    this.smallCount = isSmall ? this.smallCount + 1 : 0;
    this.entries.push(entry);
    this.end = endOf(entry);
    if (this.byTime) this.expire(entry, this.byTime);
  }

  /** The rest of the append that holds this row, which must be in memory. */
  at(offset: number): Entry {
    return entryFrom(this.appendAt(offset), offset);
  }

  /** All the rows, with small appends left packed. */
  batches(): Batch[] {
    return this.entries
      .slice(this.head)
      .map(({ batch, offset }) => sliceBatch(batch, Math.max(0, this.first - offset)));
  }

  /** Drops the rows that are due to go, but none from `limit` on. Returns them. */
  purge(limit: number): Batch[] {
    const { entries } = this;
    const bySize = this.appendAt(Math.max(this.first, Math.min(this.end - this.size, limit))).offset;
    const first = Math.min(limit, Math.max(bySize, this.expired));
    if (first <= this.first) return [];
    const head = findByOffset(entries, first);
    const dropped = entries
      .slice(this.head, entries[head].offset < first ? head + 1 : head)
      .map(({ batch, offset }) => sliceBatch(batch, Math.max(0, this.first - offset), first - offset));
    entries.fill(GONE, this.head, head);
    [this.first, this.head] = [first, head];
    this.smallCount = Math.min(this.smallCount, entries.length - head);
    if (2 * head > entries.length) [this.entries, this.head] = [entries.slice(head), 0];
    return dropped;
  }

  private appendAt(offset: number): Entry {
    const entry = this.entries[findByOffset(this.entries, offset)];
    return entry instanceof Pack ? entry.appendAt(offset) : entry;
  }

  private pack(): void {
    this.entries.push(new Pack(this.entries.splice(-this.smallCount)));
    this.smallCount = 0;
  }

  private expire({ batch, offset }: Entry, { column, interval, retention }: TimePurge): void {
    const timeAt = (row: number): bigint | undefined => {
      const { entries } = this;
      const entry = entries[findByOffset(entries, row)];
      const time = scalarAt(entry.batch.columns[column], row - entry.offset) as number | bigint | null;
      return time === null ? undefined : BigInt(time);
    };
    let start = Math.max(this.first, this.expired);
    let oldest = timeAt(start);
    for (let row = offset; row < offset + batch.length; row++) {
      const time = timeAt(row);
      if (time === undefined || (oldest !== undefined && time - oldest < interval)) continue;
      while (oldest === undefined || oldest < time - retention) oldest = timeAt(++start);
      this.expired = start;
    }
  }
}
