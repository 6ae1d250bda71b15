/** What the members of a consumer group tell each other, in the form that brokers and Kafka's tools can read. */
import { byTopic } from './cluster.js';
import type { TopicPartition } from './protocol.js';
import { WireReader } from './wire-reader.js';
import { WireWriter } from './wire-writer.js';

const VERSION = 0;

/** The broker keeps the group's offsets in these topics for as long as it has members. */
export function encodeSubscription(topics: readonly string[], note: unknown): Buffer {
  const writer = new WireWriter().int16(VERSION);
  return withNote(
    writer.array(topics, (topic) => writer.string(topic)),
    note,
  );
}

export function noteOfSubscription<Note>(bytes: Buffer): Note | undefined {
  return noteAfter(bytes, (reader) => reader.string());
}

export function encodeAssignment(partitions: readonly TopicPartition[], note: unknown): Buffer {
  const writer = new WireWriter().int16(VERSION);
  writer.array(
    byTopic(partitions, ({ partition }) => partition),
    ({ topic, partitions }) => writer.string(topic).array(partitions, (partition) => writer.int32(partition)),
  );
  return withNote(writer, note);
}

export function noteOfAssignment<Note>(bytes: Buffer): Note | undefined {
  return noteAfter(bytes, (reader) => [reader.string(), reader.skip(4 * reader.int32())]);
}

function withNote(writer: WireWriter, note: unknown): Buffer {
  return writer.bytes(Buffer.from(JSON.stringify(note))).written;
}

/** Undefined during a rebalance, when the broker gives no bytes, and for a member that is some other consumer. */
function noteAfter<Note>(bytes: Buffer, skipTopic: (reader: WireReader) => unknown): Note | undefined {
  try {
    const reader = new WireReader(bytes, 2);
    reader.array(reader.int32(), () => skipTopic(reader));
    return (JSON.parse(String(reader.bytes(reader.int32()))) as Note | null) ?? undefined;
  } catch {
    return undefined;
  }
}
