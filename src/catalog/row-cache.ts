import { sliceBatch } from '../data/batch.js';
import { scalarAt } from '../data/column.js';
import { endOf, entryFrom, findByOffset, type Entry } from '../storage/entry.js';
import { timePurgeOf, type TableDefinition, type TimePurge } from './table-definition.js';

const LEAST_CACHE_SIZE = 1000;
const LOGGED_CACHE_SIZE = 100_000;
/** An append of one row weighs as much as dozens of rows of a large one, so the default bound counts appends too. */
const LOGGED_APPENDS = 8192;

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
  private mostEntries = Infinity;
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
    this.mostEntries = isDefault ? LOGGED_APPENDS : Infinity;
  }

  /** Memory may fill to twice its size, so that purges are few. */
  get isOverfull(): boolean {
    const { first } = this;
    return (
      this.end - first > 2 * this.size || this.expired > first || this.entries.length - this.head > 2 * this.mostEntries
    );
  }

  push(entry: Entry): void {
    this.entries.push(entry);
    this.end = endOf(entry);
    if (this.byTime) this.expire(entry, this.byTime);
  }

  /** The rest of the append that holds this row, which must be in memory. */
  at(offset: number): Entry {
    return entryFrom(this.entries[findByOffset(this.entries, offset)], offset);
  }

  /** Drops the rows that are due to go, but none from `limit` on. Returns them. */
  purge(limit: number): Entry[] {
    const { entries } = this;
    const bySize = entries[findByOffset(entries, Math.min(this.end - this.size, limit))].offset;
    const byCount = entries[Math.max(0, entries.length - this.mostEntries)].offset;
    const first = Math.min(limit, Math.max(bySize, byCount, this.expired));
    if (first <= this.first) return [];
    const head = findByOffset(entries, first);
    const dropped = entries.slice(this.head, head);
    if (entries[head].offset < first) {
      dropped.push({ ...entries[head], batch: sliceBatch(entries[head].batch, 0, first - entries[head].offset) });
      entries[head] = entryFrom(entries[head], first);
    }
    entries.fill(GONE, this.head, head);
    [this.first, this.head] = [first, head];
    if (2 * head > entries.length) [this.entries, this.head] = [entries.slice(head), 0];
    return dropped;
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
