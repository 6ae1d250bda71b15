/** Fetches for cursors on any partitions, from offsets that the caller chooses, and only when it is asked to. */
import { show } from '../../base/errors.js';
import { ignore } from '../../base/promises.js';
import { DEFAULT_REQUEST_TIMEOUT } from '../retry.js';
import { byTopic, type KafkaCluster } from './cluster.js';
import { errorOfCode } from './kafkajs.js';
import { committedMessages, decodeFetch, type FetchedPartition, type Message } from './records.js';

const OFFSET_OUT_OF_RANGE = 1;
/** A broker returns the first batch whatever its size, so these limit no message. */
const [PARTITION_BYTES, FETCH_BYTES] = [2 ** 20, 16 * 2 ** 20];
/** A fetch of quiet partitions keeps its broker's others waiting, so it is short while there is a backlog. */
const POLL = { caughtUp: 500, behind: 20 };

/** The reader's place in one partition, and the messages that it has fetched there. */
export class PartitionCursor {
  /** The next message, if it has been fetched. */
  head: Message | undefined;
  /** As of the last fetch. */
  stableOffset: number | undefined;
  isFetching = false;
  private rest: Generator<Message, number> | undefined;

  /** Everything before `offset` has been given out. Nothing from `stopOffset` on is, until that is raised. */
  constructor(
    readonly topic: string,
    readonly partition: number,
    public offset: number,
    public stopOffset = Infinity,
  ) {}

  get hasEnded(): boolean {
    return this.offset >= this.stopOffset;
  }

  /** True when the broker has, or may have, a message that comes before those fetched from other partitions. */
  get isAwaited(): boolean {
    return !this.head && !this.hasEnded && this.offset < (this.stableOffset ?? Infinity);
  }

  load(fetched: FetchedPartition): void {
    this.stableOffset = fetched.stableOffset;
    this.rest = committedMessages(fetched, this.offset);
    this.advance();
  }

  advance(): void {
    const next = this.rest!.next();
    this.offset = Math.min(next.done ? next.value : next.value.offset, this.stopOffset);
    this.head = next.done || this.hasEnded ? undefined : next.value;
  }
}

interface Fetch {
  readonly leader: string;
  readonly cursors: readonly PartitionCursor[];
  readonly partitions: readonly FetchedPartition[];
}

export class Fetcher {
  readonly cursors: PartitionCursor[] = [];
  /** At most one for each broker. */
  private readonly fetches = new Map<string, Promise<Fetch>>();

  /** `outOfRange` is called when a partition does not hold a cursor's offset. It must move the cursor, or throw. */
  constructor(
    private readonly cluster: KafkaCluster,
    private readonly outOfRange: (cursor: PartitionCursor) => Promise<void>,
  ) {}

  /** Asks each broker that is not being asked already, and takes the first answer. Some cursor must lack a head. */
  async fetchMore(): Promise<void> {
    const empty = this.cursors.filter(({ head, hasEnded, isFetching }) => !head && !hasEnded && !isFetching);
    for (const [leader, { items }] of await this.cluster.retry(reading(empty), () => this.cluster.byLeader(empty))) {
      if (this.fetches.has(leader)) continue;
      for (const cursor of items) cursor.isFetching = true;
      const fetch = this.fetch(items).then((partitions) => ({ leader, cursors: items, partitions }));
      fetch.catch(ignore);
      this.fetches.set(leader, fetch);
    }
    const { leader, cursors, partitions } = await Promise.race(this.fetches.values());
    this.fetches.delete(leader);
    for (const cursor of cursors) cursor.isFetching = false;
    for (const fetched of partitions) {
      const cursor = cursors.find(
        ({ topic, partition }) => topic === fetched.topic && partition === fetched.partition,
      )!;
      if (fetched.errorCode === OFFSET_OUT_OF_RANGE) await this.outOfRange(cursor);
      else cursor.load(fetched);
    }
  }

  /** If their leaders have changed, some of the cursors are left for the next round. */
  private fetch(cursors: readonly PartitionCursor[]): Promise<FetchedPartition[]> {
    const { cluster } = this;
    const poll = this.cursors.some(({ head, isAwaited }) => head ?? isAwaited) ? POLL.behind : POLL.caughtUp;
    const maxWaitTime = Math.min(poll, (cluster.options.requestTimeout ?? DEFAULT_REQUEST_TIMEOUT) >> 1);
    return cluster.retry(reading(cursors), async () => {
      const [{ leader, items }] = (await cluster.byLeader(cursors)).values();
      // Only the first partition with data is sure to get a batch that is over the limit, so the awaited go first.
      items.sort((a, b) => Number(b.isAwaited) - Number(a.isAwaited));
      const topics = byTopic(items, ({ partition, offset }) => ({
        partition,
        fetchOffset: offset,
        maxBytes: PARTITION_BYTES,
      }));
      const request = { topics, maxBytes: FETCH_BYTES, maxWaitTime };
      const { partitions } = await cluster.using(leader, (connection) => connection.fetch(request, decodeFetch));
      const failed = partitions.find(({ errorCode }) => errorCode !== 0 && errorCode !== OFFSET_OUT_OF_RANGE);
      if (failed) throw errorOfCode(failed.errorCode);
      return partitions;
    });
  }
}

function reading(cursors: readonly PartitionCursor[]): string {
  return `reading topic ${[...new Set(cursors.map(({ topic }) => show(topic)))].join(' or ')}`;
}
