import { scalarAt } from '../data/column.js';
import { endOf, entryFrom, findByOffset, type Entry } from '../storage/entry.js';
import { timePurgeOf, type TableDefinition, type TimePurge } from './table-definition.js';

const LEAST_CACHE_SIZE = 1000;
const LOGGED_CACHE_SIZE = 100_000;
/** An append of one row weighs as much as dozens of rows of a large one, so the default bound counts appends too. */
const LOGGED_APPENDS = 8192;

/** The newest rows of a table, as the appends that brought them. */
export class RowCache {
  /** The offset of the oldest row in memory. */
  first: number;
  /** Rows to keep. */
  size = Infinity;
  private entries: Entry[] = [];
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
    return this.end - first > 2 * this.size || this.expired > first || this.entries.length > 2 * this.mostEntries;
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

  /** Drops the rows that are due to go, but none from `limit` on. */
  purge(limit: number): void {
    const { entries } = this;
    const bySize = entries[findByOffset(entries, Math.min(this.end - this.size, limit))].offset;
    const byCount = entries[Math.max(0, entries.length - this.mostEntries)].offset;
    const first = Math.min(limit, Math.max(bySize, byCount, this.expired));
    if (first <= this.first) return;
    this.entries = first === this.end ? [] : entries.slice(findByOffset(entries, first));
    if (first < this.end) this.entries[0] = entryFrom(this.entries[0], first);
    this.first = first;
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
