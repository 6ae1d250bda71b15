import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { fetchAt } from '../../brokers/kafka/fetch.js';
import { findOffset } from '../../brokers/kafka/offsets.js';
import type { Appender } from '../task/appender.js';
import type { JobRecord } from './record.js';

/** Offsets before the end, among which the last message lies unless many transactions in a row were aborted. */
const LOOK_BACK = 8;

/** Has a new appender go on after the table's last writer, so that clients which take turns keep their order. */
export async function followLast(
  cluster: KafkaCluster,
  job: JobRecord,
  appender: Appender,
  table: string,
): Promise<void> {
  const origin = job.plan.origins.find((each) => each.table === table && !each.feed);
  if (!origin) return;
  const place = { topic: origin.topic, partition: 0 };
  const [earliest, end] = await Promise.all([
    findOffset(cluster, place, 'earliest'),
    findOffset(cluster, place, 'stable'),
  ]);
  for (let offset = Math.max(earliest, end - LOOK_BACK); offset < end;) {
    const { messages, next } = await fetchAt(cluster, { ...place, offset });
    for (const { value } of messages) if (value) appender.follow(table, value);
    offset = next;
  }
}
