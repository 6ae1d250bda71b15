import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { fetchFrom, OFFSET_OUT_OF_RANGE, POLL, soundMessages } from '../../brokers/kafka/fetch.js';
import { findOffset } from '../../brokers/kafka/offsets.js';
import type { Origin } from '../plan/cluster-plan.js';
import type { Appender } from '../task/appender.js';

/** Offsets before the end, among which the last message lies unless many transactions in a row were aborted. */
const LOOK_BACK = 8;

/** Has an appender go on after the last writer of an origin, so that clients which take turns keep their order. */
export async function followLast(cluster: KafkaCluster, appender: Appender, { table, topic }: Origin): Promise<void> {
  const place = { topic, partition: 0 };
  const [earliest, end] = await Promise.all([
    findOffset(cluster, place, 'earliest'),
    findOffset(cluster, place, 'stable'),
  ]);
  for (let offset = Math.max(earliest, end - LOOK_BACK); offset < end;) {
    const [fetched] = await fetchFrom(cluster, [{ ...place, offset }], POLL.behind);
    // They have just been trimmed, so their rows have been handled.
    if (fetched.errorCode === OFFSET_OUT_OF_RANGE) return;
    const { messages, next } = soundMessages(fetched, offset);
    for (const { value } of messages) if (value) appender.follow(table, value);
    offset = next;
  }
}
