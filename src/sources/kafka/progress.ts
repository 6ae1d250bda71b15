/** Where a source stands in its topic. A saved position decides that, whatever a consumer group or `startAt` says. */
import { OrcaError, show } from '../../base/errors.js';
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { committedOffsets, findOffset, findOffsets, offsetsOf, type Offsets } from '../../brokers/kafka/offsets.js';
import { PartitionCursor, TopicReader, type Delivery } from '../../brokers/kafka/topic-reader.js';
import type { ReadingOptions } from './options.js';

export type KafkaPosition = {
  cluster: string | null;
  /** For each partition, the next offset to read. */
  offsets: { [partition: string]: number };
  /** How many offsets lay ahead at the last fetch. */
  lag: number;
  /** How many were deleted before they were read, and skipped. */
  lost: number;
  /** Where the chunk after `offsets` ends, while the table may hold only a part of it. */
  chunkEnd?: { [partition: string]: number };
};

const DEFAULT_BATCH_SIZE = 8192;
const CHUNK_BYTES = 16 * 2 ** 20;
const START_AFRESH = 'To start afresh, give the source another name';

export class TopicProgress {
  private readonly reader: TopicReader;
  private lost: number;
  /** Set while an unfinished chunk is read again: where each cursor is to stop once that is done. */
  private laterStops: number[] | undefined;

  constructor(
    private readonly cluster: KafkaCluster,
    private readonly options: ReadingOptions,
    private readonly saved: KafkaPosition | undefined,
  ) {
    this.reader = new TopicReader(cluster, (cursor) => this.outOfRange(cursor));
    this.lost = saved?.lost ?? 0;
  }

  get hasEnded(): boolean {
    return this.reader.cursors.every(({ hasEnded }) => hasEnded);
  }

  get offsets(): Offsets {
    return new Map(this.reader.cursors.map(({ partition, offset }) => [partition, offset]));
  }

  get position(): KafkaPosition {
    const lags = this.reader.cursors.map(({ offset, stableOffset = 0 }) => Math.max(0, stableOffset - offset));
    const offsets = { ...this.saved?.offsets, ...Object.fromEntries(this.offsets) };
    const lag = lags.reduce((sum, each) => sum + each, 0);
    const position = { cluster: this.cluster.id, offsets, lag, lost: this.lost };
    return this.laterStops ? { ...position, chunkEnd: this.saved!.chunkEnd! } : position;
  }

  async start(): Promise<void> {
    const { cluster, saved } = this;
    const partitions = await this.listPartitions();
    if (saved && saved.cluster !== cluster.id) {
      const clusters = `the saved offsets are those of cluster ${show(saved.cluster)}, and this is ${show(cluster.id)}`;
      throw new OrcaError('INCOMPATIBLE_STATE', `${clusters}. ${START_AFRESH}`);
    }
    await this.open(partitions, saved ? toOffsets(saved.offsets) : await this.firstOffsets(partitions));
    if (saved?.chunkEnd) this.repeatUpTo(saved.chunkEnd);
  }

  /** The next messages, which may be none. */
  async read(): Promise<Delivery[]> {
    if (!this.laterStops) await this.discover();
    const deliveries = await this.reader.read(this.options.batchSize ?? DEFAULT_BATCH_SIZE, CHUNK_BYTES);
    this.goOnIfRepeated();
    return deliveries;
  }

  /** Keeps later messages out of the merge, so that those of the chunk come in the order that they had. */
  private repeatUpTo(ends: KafkaPosition['offsets']): void {
    const { cursors } = this.reader;
    this.laterStops = cursors.map(({ stopOffset }) => stopOffset);
    for (const cursor of cursors) cursor.stopOffset = Math.min(cursor.stopOffset, ends[cursor.partition] ?? 0);
    this.goOnIfRepeated();
  }

  private goOnIfRepeated(): void {
    if (!this.laterStops || !this.hasEnded) return;
    this.laterStops.forEach((stop, i) => (this.reader.cursors[i].stopOffset = stop));
    this.laterStops = undefined;
  }

  /** Takes on the partitions that have been added to the topic, from their start. */
  private async discover(): Promise<void> {
    const { bounded, partitions } = this.options;
    const added = bounded || partitions ? [] : (await this.listPartitions()).slice(this.reader.cursors.length);
    if (added.length > 0) await this.open(added, new Map());
  }

  private async listPartitions(): Promise<number[]> {
    const { topic, partitions, startAt, share } = this.options;
    const count = await this.cluster.partitionCount(topic);
    const named = typeof startAt === 'object' ? Object.keys(startAt).map(Number) : [];
    const missing = [...(partitions ?? []), ...named].find((partition) => partition >= count);
    const all = [...(partitions ? new Set(partitions) : Array(count).keys())];
    if (missing === undefined) return share ? all.filter((_, i) => i % share.of === share.part) : all;
    throw new OrcaError('NOT_FOUND', `topic ${topic} has partitions 0 to ${count - 1}, and no partition ${missing}`);
  }

  private async firstOffsets(partitions: number[]): Promise<Offsets> {
    const { cluster } = this;
    const { topic, groupId, startAt } = this.options;
    if (startAt === undefined && groupId) return offsetsOf(await committedOffsets(cluster, groupId, topic, partitions));
    if (startAt === undefined || startAt === 'earliest') return new Map();
    if (startAt !== 'latest' && !(startAt instanceof Date)) return toOffsets(startAt);
    // The end is found first, so that a message which arrives between the two lookups is not passed over.
    const latest = await findOffsets(cluster, topic, partitions, 'stable');
    if (startAt === 'latest') return latest;
    return new Map([...latest, ...(await findOffsets(cluster, topic, partitions, startAt))]);
  }

  /** A partition without an offset starts at its earliest. */
  private async open(partitions: number[], offsets: Offsets): Promise<void> {
    const { topic, bounded } = this.options;
    const earliest = await findOffsets(this.cluster, topic, partitions, 'earliest');
    // Not the stable offset: a transaction that has just been committed counts as open until its markers are written.
    const ends = await findOffsets(this.cluster, topic, partitions, 'end');
    for (const partition of partitions) {
      const [offset, end] = [offsets.get(partition) ?? earliest.get(partition)!, ends.get(partition)!];
      const cursor = new PartitionCursor(topic, partition, offset, bounded ? end : Infinity);
      const reached = Math.max(offset, this.saved?.chunkEnd?.[partition] ?? 0);
      if (reached > end) throw beyondEnd({ topic, partition, offset: reached });
      this.reader.cursors.push(cursor);
    }
  }

  private async outOfRange(cursor: PartitionCursor): Promise<void> {
    const { topic, partition, offset } = cursor;
    const earliest = await findOffset(this.cluster, cursor, 'earliest');
    if (offset >= earliest) throw beyondEnd(cursor);
    if (this.options.onDataLoss !== 'skip') {
      const loss = `offsets ${offset} to ${earliest - 1} were deleted before they were read`;
      const remedy = 'To go on without them, set onDataLoss to "skip"';
      throw new OrcaError('OFFSET_UNAVAILABLE', `topic ${topic}, partition ${partition}: ${loss}. ${remedy}`);
    }
    this.lost += earliest - offset;
    cursor.offset = earliest;
  }
}

function toOffsets(byPartition: { readonly [partition: number]: number }): Offsets {
  return new Map(Object.entries(byPartition).map(([partition, offset]) => [Number(partition), offset]));
}

function beyondEnd({ topic, partition, offset }: Pick<PartitionCursor, 'topic' | 'partition' | 'offset'>): OrcaError {
  const cause = `offset ${offset} is beyond the end, as after the topic was made anew or lost messages`;
  return new OrcaError('OFFSET_UNAVAILABLE', `topic ${topic}, partition ${partition}: ${cause}. ${START_AFRESH}`);
}
