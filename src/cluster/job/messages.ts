import type { PartitionWrite } from '../../brokers/kafka/producer.js';
import type { OutgoingMessage, TopicPartition } from '../../brokers/kafka/protocol.js';
import { asBuffer } from '../../formats/messages/cells.js';
import type { Outgoing } from '../task/contract.js';
import { keyOf } from './record.js';

/** What a record batch may take beyond the rows of its one message. */
export const MESSAGE_OVERHEAD = 1024;

export function toWrite({ topic, partition, bytes }: Outgoing): PartitionWrite {
  return { topic, partition, messages: [{ key: null, value: asBuffer(bytes) }] };
}

/** One write for each partition, with its messages in their order. */
export function mergeWrites(writes: readonly PartitionWrite[]): PartitionWrite[] {
  const merged = new Map<string, TopicPartition & { messages: OutgoingMessage[] }>();
  for (const write of writes) {
    if (!merged.has(keyOf(write))) merged.set(keyOf(write), { ...write, messages: [] });
    const { messages } = merged.get(keyOf(write))!;
    for (const message of write.messages) messages.push(message);
  }
  return [...merged.values()].filter(({ messages }) => messages.length > 0);
}
