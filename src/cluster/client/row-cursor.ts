/** Reads a table's committed rows from all of its partitions. Each partition keeps its order, and so does each key. */
import { OrcaError, within } from '../../base/errors.js';
import { ignore, unlessAborted } from '../../base/promises.js';
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { missingOffset, nameOf } from '../../brokers/kafka/fetch.js';
import { PartitionCursor, TopicReader, type Delivery } from '../../brokers/kafka/topic-reader.js';
import { sliceBatch, type Batch } from '../../data/batch.js';
import { isStream } from '../../formats/arrow/stream.js';
import type { TableRecord } from '../job/record.js';
import { decodeRows, senderOf } from '../task/message.js';
import { parseCursor, readableEnd, savedSpots, saveSpots, spotsAt, sumOf, type Spot } from './spots.js';

const READ_BYTES = 4 * 2 ** 20;
/** How far the search for the last rows looks back in each partition, in offsets. */
const LOOK_BACK = [2, 16, 128, 1024, 8192];

interface Piece {
  readonly partition: number;
  readonly offset: number;
  readonly batch: Batch;
  row: number;
}

export class RowCursor {
  /** After the rows that have been given. */
  readonly spots: Spot[];
  private readonly reader: TopicReader;
  private readonly pieces: Piece[] = [];
  /** In each partition, the offset after the pieces. */
  private reached: number[];
  private reading: Promise<void> | undefined;

  /** Rows before `ends` are known to be there, and are always waited for. */
  constructor(
    cluster: KafkaCluster,
    private readonly table: TableRecord,
    starts: readonly Spot[],
    readonly ends: readonly Spot[],
  ) {
    this.spots = [...starts];
    this.reached = starts.map(([offset]) => offset);
    this.reader = new TopicReader(cluster, async (cursor) => Promise.reject(await missingOffset(cluster, cursor)));
    this.reader.cursors.push(...starts.map(([offset], partition) => new PartitionCursor(table.fqn, partition, offset)));
  }

  /** Stands about that many rows before the end: the partitions have no common order. */
  static async beforeEnd(cluster: KafkaCluster, table: TableRecord, rows: number): Promise<RowCursor> {
    const [firsts, ends] = await Promise.all([spotsAt(cluster, table, 'earliest'), readableEnd(cluster, table)]);
    for (let round = 0; ; round++) {
      const starts = ends.map(([end], i): Spot => [Math.max(firsts[i][0], end - LOOK_BACK[round]), 0]);
      const cursor = new RowCursor(cluster, table, starts, ends).stopAtEnds();
      while (cursor.isBehind) await cursor.read();
      const found = cursor.pieces.reduce((sum, { batch }) => sum + batch.length, 0);
      if (found < rows && sumOf(starts) > sumOf(firsts) && round < LOOK_BACK.length - 1) continue;
      cursor.give(found - rows);
      return cursor;
    }
  }

  /** True when every row before `ends` has been given. */
  get isThrough(): boolean {
    return this.spots.every(([offset], i) => offset >= this.ends[i][0]);
  }

  /** Up to that many rows. None if it is past `ends`, and nothing comes within the time or before the signal. */
  async next(rows: number, milliseconds: number, signal?: AbortSignal): Promise<Batch[]> {
    while (this.pieces.length === 0 && this.isBehind) await this.read();
    if (this.pieces.length > 0 || milliseconds <= 0 || signal?.aborted) return this.give(rows);
    const over = new AbortController();
    const end = (): void => over.abort();
    const timer = setTimeout(end, milliseconds);
    signal?.addEventListener('abort', end, { signal: over.signal });
    try {
      while (this.pieces.length === 0 && !over.signal.aborted) await unlessAborted(this.read(), over.signal);
    } finally {
      clearTimeout(timer);
      end();
    }
    return this.give(rows);
  }

  /** Makes it give nothing beyond `ends`, or lets it go on. */
  stopAtEnds(stops = true): this {
    for (const cursor of this.reader.cursors) cursor.stopOffset = stops ? this.ends[cursor.partition][0] : Infinity;
    return this;
  }

  private get isBehind(): boolean {
    return this.reached.some((offset, i) => offset < this.ends[i][0]);
  }

  private read(): Promise<void> {
    // A read that fails stays, so that every later call fails too.
    this.reading ??= this.reader.read(Infinity, READ_BYTES).then((deliveries) => {
      for (const delivery of deliveries) this.add(delivery);
      this.reached = this.reader.cursors.map(({ offset }) => offset);
      this.reading = undefined;
    });
    this.reading.catch(ignore);
    return this.reading;
  }

  private add({ partition, message: { offset, value, fault } }: Delivery): void {
    const batch = within(`${nameOf({ topic: this.table.fqn, partition })}, offset ${offset}`, () => {
      if (fault) throw new OrcaError('INVALID_VALUE', fault);
      // The job passes over what other producers have written, and so does this.
      return value && (senderOf(value) !== undefined || isStream(value))
        ? decodeRows(value, this.table.fields)
        : undefined;
    });
    const [start, row] = this.spots[partition];
    const piece = batch && { partition, offset, batch, row: offset === start ? row : 0 };
    if (piece && piece.row < piece.batch.length) this.pieces.push(piece);
  }

  private give(rows: number): Batch[] {
    const { pieces, spots } = this;
    const batches: Batch[] = [];
    let whole = 0;
    for (let room = rows; room > 0 && whole < pieces.length; room -= batches.at(-1)!.length) {
      const piece = pieces[whole];
      const { partition, offset, batch, row } = piece;
      batches.push(sliceBatch(batch, row, (piece.row = Math.min(batch.length, row + room))));
      spots[partition] = piece.row < batch.length ? [offset, piece.row] : (whole++, [offset + 1, 0]);
    }
    pieces.splice(0, whole);
    if (pieces.length > 0) return batches;
    for (const [partition, offset] of this.reached.entries())
      if (offset > spots[partition][0]) spots[partition] = [offset, 0];
    return batches;
  }
}

export interface Beginning {
  readonly cursor?: string | undefined;
  /** -1 is the next append, -2 the saved position, and -3 or 0 the oldest row. */
  readonly offset: number;
  readonly actionName?: string | undefined;
}

/** A name that has no saved position gets the start. */
export async function openCursor(cluster: KafkaCluster, table: TableRecord, start: Beginning): Promise<RowCursor> {
  const { cursor, offset, actionName } = start;
  if (cursor === undefined && offset > 0) {
    throw new OrcaError('UNSUPPORTED', "a cluster's tables have no row numbers. Go on from a batch's cursor");
  }
  const given = cursor === undefined ? undefined : parseCursor(table, cursor);
  const ends = await readableEnd(cluster, table);
  const saved = actionName === undefined ? undefined : await savedSpots(cluster, table, actionName);
  const isOldest = offset === 0 || offset === -3;
  const starts =
    given ?? (isOldest ? await spotsAt(cluster, table, 'earliest') : ((offset === -2 ? saved : undefined) ?? ends));
  if (actionName !== undefined && !saved) await saveSpots(cluster, table, actionName, starts);
  return new RowCursor(cluster, table, starts, ends);
}
