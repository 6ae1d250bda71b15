/** Where a source stands in its topic. A saved position decides that, whatever a consumer group or `startAt` says. */
import { OrcaError, show } from '../../base/errors.js';
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { committedOffsets, findOffsets, offsetsOf, type Offsets } from '../../brokers/kafka/offsets.js';
import { PartitionCursor, TopicReader } from '../../brokers/kafka/topic-reader.js';
import type { KafkaSourceOptions } from './options.js';

export type KafkaPosition = {
  cluster: string | null;
  /** For each partition, the next offset to read. */
  offsets: { [partition: string]: number };
  /** How many offsets lay ahead at the last fetch. */
  lag: number;
  /** How many were deleted before they were read, and skipped. */
  lost: number;
};

const START_AFRESH = 'To start afresh, give the source another name';

export class TopicProgress {
  readonly reader: TopicReader;
  private lost: number;

  constructor(
    private readonly cluster: KafkaCluster,
    private readonly options: KafkaSourceOptions,
    private readonly saved: KafkaPosition | undefined,
  ) {
    this.reader = new TopicReader(cluster, options.topic, (cursor) => this.outOfRange(cursor));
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
    return { cluster: this.cluster.id, offsets, lag: lags.reduce((sum, lag) => sum + lag, 0), lost: this.lost };
  }

  async start(): Promise<void> {
    const { cluster, saved } = this;
    const partitions = await this.listPartitions();
    if (saved && saved.cluster !== cluster.id) {
      const clusters = `the saved offsets are those of cluster ${show(saved.cluster)}, and this is ${show(cluster.id)}`;
      throw new OrcaError('INCOMPATIBLE_STATE', `${clusters}. ${START_AFRESH}`);
    }
    await this.open(partitions, saved ? toOffsets(saved.offsets) : await this.firstOffsets(partitions));
  }

  /** Takes on the partitions that have been added to the topic, from their start. */
  async discover(): Promise<void> {
    const { bounded, partitions } = this.options;
    const added = bounded || partitions ? [] : (await this.listPartitions()).slice(this.reader.cursors.length);
    if (added.length > 0) await this.open(added, new Map());
  }

  private async listPartitions(): Promise<number[]> {
    const { topic, partitions, startAt } = this.options;
    const count = await this.cluster.partitionCount(topic);
    const named = typeof startAt === 'object' ? Object.keys(startAt).map(Number) : [];
    const missing = [...(partitions ?? []), ...named].find((partition) => partition >= count);
    if (missing === undefined) return [...(partitions ? new Set(partitions) : Array(count).keys())];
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
      if (offset > end) throw beyondEnd(cursor);
      this.reader.cursors.push(cursor);
    }
  }

  private async outOfRange(cursor: PartitionCursor): Promise<void> {
    const { topic, partition, offset } = cursor;
    const earliest = (await findOffsets(this.cluster, topic, [partition], 'earliest')).get(partition)!;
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

function beyondEnd({ topic, partition, offset }: PartitionCursor): OrcaError {
  const cause = `offset ${offset} is beyond the end, as after the topic was made anew or lost messages`;
  return new OrcaError('OFFSET_UNAVAILABLE', `topic ${topic}, partition ${partition}: ${cause}. ${START_AFRESH}`);
}
