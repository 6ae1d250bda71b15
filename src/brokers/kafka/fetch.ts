/** Single fetches, from offsets that the caller chooses. */
import { OrcaError, show } from '../../base/errors.js';
import { DEFAULT_REQUEST_TIMEOUT } from '../retry.js';
import { byTopic, type KafkaCluster } from './cluster.js';
import { errorOfCode } from './kafkajs.js';
import { findOffset } from './offsets.js';
import type { Place, TopicPartition } from './protocol.js';
import { committedMessages, decodeFetch, type FetchedPartition, type Message } from './records.js';

export const OFFSET_OUT_OF_RANGE = 1;
/** A broker returns the first batch whatever its size, so these limit no message. */
const [PARTITION_BYTES, FETCH_BYTES] = [2 ** 20, 16 * 2 ** 20];
/** A fetch of quiet partitions keeps its broker's others waiting, so it is short while there is a backlog. */
export const POLL = { caughtUp: 500, behind: 20 };

/**
 * One fetch, which waits that long for a message. The places share a leader; if they no longer do, some are left out.
 * The only error code in the result is OFFSET_OUT_OF_RANGE.
 */
export function fetchFrom(cluster: KafkaCluster, places: readonly Place[], poll: number): Promise<FetchedPartition[]> {
  const maxWaitTime = Math.min(poll, (cluster.options.requestTimeout ?? DEFAULT_REQUEST_TIMEOUT) >> 1);
  return cluster.retry(reading(places), async () => {
    const [{ leader, items }] = (await cluster.byLeader(places)).values();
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

/** The committed messages of a fetched partition, and the offset to fetch next. A damaged batch is an error. */
export function soundMessages(fetched: FetchedPartition, from: number): { messages: Message[]; next: number } {
  const messages: Message[] = [];
  for (const rest = committedMessages(fetched, from); ;) {
    const { done, value } = rest.next();
    if (done) return { messages, next: value };
    if (value.fault) throw new OrcaError('INVALID_VALUE', `${nameOf(fetched)}: ${value.fault}`);
    messages.push(value);
  }
}

/** Fetches once from one partition, which must hold that offset. */
export async function fetchAt(cluster: KafkaCluster, place: Place): Promise<{ messages: Message[]; next: number }> {
  const [fetched] = await fetchFrom(cluster, [place], POLL.caughtUp);
  if (fetched.errorCode !== 0) throw await missingOffset(cluster, place);
  return soundMessages(fetched, place.offset);
}

/**
 * Reads a partition to its end, from the offset that `startOf` picks if that is still there. It waits for transactions
 * that are open, since one that has just been committed looks no different.
 */
export async function readPartition(
  cluster: KafkaCluster,
  place: TopicPartition,
  startOf: (end: number) => number = () => 0,
): Promise<Message[]> {
  const parts: Message[][] = [];
  const [earliest, end] = await Promise.all([
    findOffset(cluster, place, 'earliest'),
    findOffset(cluster, place, 'end'),
  ]);
  for (let offset = Math.max(earliest, startOf(end)); offset < end;) {
    const { messages, next } = await fetchAt(cluster, { ...place, offset });
    parts.push(messages);
    offset = next;
  }
  return parts.flat();
}

/** Says why a partition does not hold an offset. */
export async function missingOffset(cluster: KafkaCluster, place: Place): Promise<OrcaError> {
  const { offset } = place;
  const earliest = await findOffset(cluster, place, 'earliest');
  const cause =
    offset < earliest
      ? `offsets ${offset} to ${earliest - 1} have been deleted, as by retention, and are still needed`
      : `offset ${offset} is beyond the end, as after the topic was made anew or lost messages`;
  return new OrcaError('OFFSET_UNAVAILABLE', `${nameOf(place)}: ${cause}`);
}

export function nameOf({ topic, partition }: TopicPartition): string {
  return `topic ${topic}, partition ${partition}`;
}

export function reading(places: readonly TopicPartition[]): string {
  return `reading topic ${[...new Set(places.map(({ topic }) => show(topic)))].join(' or ')}`;
}
