/**
 * Moves one source's chunks into its table. The position is stored in the same write as the rows that it covers, so
 * after a crash the source goes on exactly where the table ends.
 */
import { ignore, unlessAborted } from '../../base/promises.js';
import type { Table } from '../../catalog/table.js';
import type { Tables } from '../../catalog/tables.js';
import { badMessageError } from '../../connector/bad-message.js';
import type { RejectedMessage, SourceChunk } from '../../connector/source.js';
import { sliceBatch, toBatch, type Batch } from '../../data/batch.js';
import type { Json } from '../../data/row-types.js';
import type { Feed } from '../plan.js';
import { Fault } from '../run/step.js';
import { partEvents } from './bad-events.js';

interface Place {
  readonly position?: Json;
  /** Rows after the position that the table has already, since merging by time cuts chunks. */
  readonly rowsAhead: number;
  /** Bad messages up to the position. */
  readonly rejected: number;
  /** Those of them that were rows, but no events of the table's. Absent for none. */
  readonly badEvents?: number;
}

function keyOf(graph: string, { table, source }: Feed): string {
  return `source ${graph} ${table} ${source.name}`;
}

/** Where the feed stands in its source, and the table's offset there. */
export function progressOf(tables: Tables, graph: string, feed: Feed): Place & { readonly end: number } {
  const mark = tables.find(feed.table)?.marks.get(keyOf(graph, feed));
  return { rowsAhead: 0, rejected: 0, ...(mark?.value as Partial<Place>), end: mark?.end ?? 0 };
}

export class FeedReader {
  readonly table: Table;
  /** The rows of the current chunk, and how many of them the table has. */
  rows: Batch | undefined;
  taken = 0;
  /** Set when the graph has stopped waiting for the source, whose rows then count no more. */
  isAbandoned = false;
  /** One for each lot of rows that the source holds and could not get again. */
  readonly held = new Set<Promise<unknown>>();
  private readonly key: string;
  private place: Place;
  private chunk: SourceChunk | undefined;
  private badEvents: readonly RejectedMessage[] = [];
  private chunks: AsyncIterator<SourceChunk> | undefined;

  constructor(
    readonly feed: Feed,
    private readonly tables: Tables,
    graph: string,
    readonly signal: AbortSignal,
  ) {
    this.table = tables.get(feed.table);
    this.key = keyOf(graph, feed);
    const { position, rowsAhead, rejected, badEvents } = progressOf(tables, graph, feed);
    this.place = { position, rowsAhead, rejected, ...(badEvents && { badEvents }) };
  }

  /** Reads on until there are rows to deliver. False at the end of the source, or when the graph stops. */
  async pull(): Promise<boolean> {
    while (!this.signal.aborted || this.held.size > 0) {
      const chunk = await this.attributed(() => this.nextChunk());
      if (!chunk || this.isAbandoned) break;
      this.chunk = chunk;
      this.taken = Math.min(this.place.rowsAhead, this.rows!.length);
      // The two kinds are counted apart, since their order among each other depends on where chunks end.
      const { rejected, badEvents = 0 } = this.place;
      if (chunk.rejected?.length) await this.setAside(chunk.rejected, this.key, rejected - badEvents);
      if (this.badEvents.length > 0) await this.setAside(this.badEvents, `events of ${this.key}`, badEvents);
      if (this.taken < this.rows!.length) return true;
      await this.deliver(this.taken);
    }
    this.rows = undefined;
    return false;
  }

  /** Appends the current chunk's rows up to `end`, and waits for the graphs that read them. */
  async deliver(end: number): Promise<void> {
    const { table, place, taken, key } = this;
    const [rows, chunk] = [this.rows!, this.chunk!];
    const isWhole = end === rows.length;
    const hasPosition = chunk.position !== undefined;
    const badEvents = (place.badEvents ?? 0) + this.badEvents.length;
    this.taken = end;
    this.place = isWhole
      ? {
          position: hasPosition ? chunk.position : place.position,
          rowsAhead: Math.max(0, place.rowsAhead - rows.length),
          rejected: place.rejected + (chunk.rejected?.length ?? 0) + this.badEvents.length,
          ...(badEvents > 0 && { badEvents }),
        }
      : { ...place, rowsAhead: hasPosition ? end : 0 };
    await table.append(sliceBatch(rows, taken, end), { key, value: this.place as unknown as Json });
    if (isWhole && chunk.acknowledge) {
      await table.sync();
      await this.attributed(async () => chunk.acknowledge!());
    }
    const wait = table.readers.room(undefined) ?? table.environment.pacer.pause();
    if (wait) await unlessAborted(wait, this.signal);
  }

  async close(): Promise<void> {
    await this.attributed(async () => this.chunks?.return?.());
  }

  private async nextChunk(): Promise<SourceChunk | undefined> {
    const { table, signal } = this;
    const { fields } = table.definition;
    if (!this.chunks) {
      const schema = fields.map(({ name, type }) => [name, type] as const);
      const hold = (delivered: Promise<unknown>): void => {
        this.held.add(delivered);
        void delivered.catch(ignore).then(() => this.held.delete(delivered));
      };
      const context = { schema, position: this.place.position, signal, clock: table.environment.clock, hold };
      this.chunks = this.feed.source.read(context)[Symbol.asyncIterator]();
    }
    const next = await this.chunks.next();
    if (next.done) return undefined;
    const { data, position, rejected = [] } = next.value;
    this.failOn(rejected);
    const [rows, badEvents] = partEvents(table.events, toBatch(fields, data), position);
    this.failOn(badEvents);
    this.rows = rows;
    this.badEvents = badEvents;
    return next.value;
  }

  private failOn(messages: readonly RejectedMessage[]): void {
    if (messages.length === 0 || this.feed.onBadMessage !== 'fail') return;
    throw badMessageError(messages[0], 'set onBadMessage to "skip" or { deadLetter }');
  }

  /** Dead letters are stored before the position, with their count. If they are read again, the count tells. */
  private async setAside(messages: readonly RejectedMessage[], key: string, before: number): Promise<void> {
    const { onBadMessage, source } = this.feed;
    if (typeof onBadMessage === 'string') return;
    const table = this.tables.get(onBadMessage.deadLetter);
    const stored = (table.marks.get(key)?.value as number | undefined) ?? 0;
    const fresh = messages.slice(Math.max(0, stored - before));
    if (fresh.length === 0) return;
    const rows = fresh.map(({ position, reason, bytes }) => ({ source: source.name, position, reason, bytes }));
    await table.append(toBatch(table.definition.fields, rows), { key, value: before + messages.length });
    await table.sync();
  }

  private async attributed<T>(action: () => Promise<T>): Promise<T> {
    try {
      return await action();
    } catch (error) {
      throw new Fault(`source "${this.feed.source.name}"`, error);
    }
  }
}
