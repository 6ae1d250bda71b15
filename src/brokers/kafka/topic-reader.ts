/**
 * Reads partitions of a topic from offsets that the caller chooses. It joins no consumer group, so nothing can evict it
 * or move its partitions, and it fetches only when it is asked for more.
 *
 * Each partition's messages keep their order. Between partitions the earliest timestamp goes first, and none is given
 * out while a partition that is known to have more has not been fetched. Without that, a reader that is catching up
 * would run hours ahead in one partition, and make the rows of the others late. At a tie the lowest partition goes
 * first, so the same ranges of offsets always give the same order.
 */
import { Fetcher, type PartitionCursor } from './fetcher.js';
import type { Message } from './records.js';

function compareHeads(a: PartitionCursor, b: PartitionCursor): number {
  return a.head!.timestamp - b.head!.timestamp || a.partition - b.partition;
}

export interface Delivery {
  readonly partition: number;
  readonly message: Message;
}

export class TopicReader extends Fetcher {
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
}
