/**
 * Reads partitions of a topic from offsets that the caller chooses. It joins no consumer group, so nothing can evict it
 * or move its partitions, and it fetches only when it is asked for more.
 *
 * Each partition's messages keep their order. Between partitions the earliest timestamp goes first, and none is given
 * out while a partition that is known to have more has not been fetched. Without that, a reader that is catching up
 * would run hours ahead in one partition, and make the rows of the others late. At a tie the lowest partition goes
 * first, so the same ranges of offsets always give the same order.
 */
import { ignore } from '../../base/promises.js';
import type { KafkaCluster } from './cluster.js';
import { fetchFrom, OFFSET_OUT_OF_RANGE, POLL, reading } from './fetch.js';
import { committedMessages, type FetchedPartition, type Message } from './records.js';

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

function compareHeads(a: PartitionCursor, b: PartitionCursor): number {
  return a.head!.timestamp - b.head!.timestamp || a.partition - b.partition;
}

export interface Delivery {
  readonly partition: number;
  readonly message: Message;
}

interface Fetch {
  readonly leader: string;
  readonly cursors: readonly PartitionCursor[];
  readonly partitions: readonly FetchedPartition[];
}

export class TopicReader {
  readonly cursors: PartitionCursor[] = [];
  /** At most one for each broker. */
  private readonly fetches = new Map<string, Promise<Fetch>>();

  /** `outOfRange` is called when a partition does not hold a cursor's offset. It must move the cursor, or throw. */
  constructor(
    private readonly cluster: KafkaCluster,
    private readonly outOfRange: (cursor: PartitionCursor) => Promise<void>,
  ) {}

  /** The next messages, within both limits except for the first. There may be none, with or without offsets moving. */
  async read(maxMessages: number, maxBytes: number): Promise<Delivery[]> {
    const { cursors } = this;
    const canMerge = (): boolean => cursors.some(({ head }) => head) && !cursors.some(({ isAwaited }) => isAwaited);
    if (!canMerge()) await this.fetchMore();
    return canMerge() ? this.merge(maxMessages, maxBytes) : [];
  }

  private merge(maxMessages: number, maxBytes: number): Delivery[] {
    const deliveries: Delivery[] = [];
    // The earliest is last.
    const ready = this.cursors.filter(({ head }) => head).sort((a, b) => compareHeads(b, a));
    for (let bytes = 0; ready.length > 0 && deliveries.length < maxMessages && bytes < maxBytes;) {
      const cursor = ready.pop()!;
      deliveries.push({ partition: cursor.partition, message: cursor.head! });
      bytes += cursor.head!.value?.length ?? 0;
      cursor.advance();
      if (cursor.isAwaited) break;
      if (!cursor.head) continue;
      let at = ready.length;
      for (; at > 0 && compareHeads(ready[at - 1], cursor) < 0; at--) ready[at] = ready[at - 1];
      ready[at] = cursor;
    }
    return deliveries;
  }

  /** Asks each broker that is not being asked already, and takes the first answer. */
  private async fetchMore(): Promise<void> {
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

  private fetch(cursors: readonly PartitionCursor[]): Promise<FetchedPartition[]> {
    const poll = this.cursors.some(({ head, isAwaited }) => head ?? isAwaited) ? POLL.behind : POLL.caughtUp;
    // Only the first partition with data is sure to get a batch that is over the limit, so the awaited go first.
    const ordered = cursors.toSorted((a, b) => Number(b.isAwaited) - Number(a.isAwaited));
    return fetchFrom(this.cluster, ordered, poll);
  }
}
