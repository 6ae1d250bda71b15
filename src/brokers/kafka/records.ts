/**
 * Reads what a fetch returns, as a read-committed consumer must. Offsets have gaps, left by transaction markers, aborted
 * messages and compaction, so the place to go on from comes from the batches' headers and never from a count.
 */
import { messageOf } from '../../base/errors.js';
import { decompress } from './compression.js';
import { crc32c } from './crc32c.js';
import { errorOfCode } from './kafkajs.js';
import { WireReader } from './wire-reader.js';

export interface Message {
  readonly offset: number;
  /** Milliseconds since 1970, or -1. */
  readonly timestamp: number;
  readonly key: Buffer | null;
  /** Null in a tombstone. */
  readonly value: Buffer | null;
  readonly headers: readonly (readonly [name: string, value: Buffer | null])[];
  /** Set when this stands for a whole batch that cannot be read, whose bytes are then the value. */
  readonly fault?: string;
}

export interface FetchedPartition {
  readonly topic: string;
  readonly partition: number;
  readonly errorCode: number;
  /** No transaction is open before it. */
  readonly stableOffset: number;
  readonly aborted: readonly { readonly producerId: number; readonly firstOffset: number }[];
  /** Record batches, of which the last may be cut short. */
  readonly batches: Buffer;
}

/** Where the parts of a record batch start. */
export const AT = { length: 8, body: 12, magic: 16, crc: 17, attributes: 21, records: 61 };
export const ATTRIBUTES = { codec: 0x07, logAppendTime: 0x08, transactional: 0x10, control: 0x20 };
export const CURRENT_FORMAT = 2;
const ABORT_MARKER = 0;
const NO_HEADERS: Message['headers'] = [];

/** The reply to a Fetch of version 11. */
export function decodeFetch(reply: Buffer): { clientSideThrottleTime: number; partitions: FetchedPartition[] } {
  const reader = new WireReader(reply);
  const [clientSideThrottleTime, errorCode] = [reader.int32(), reader.int16(), reader.int32()];
  if (errorCode !== 0) throw errorOfCode(errorCode);
  const topics = reader.array(reader.int32(), () => {
    const topic = reader.string();
    return reader.array(reader.int32(), () => decodePartition(reader, topic));
  });
  return { clientSideThrottleTime, partitions: topics.flat() };
}

function decodePartition(reader: WireReader, topic: string): FetchedPartition {
  const [partition, errorCode] = [reader.int32(), reader.int16()];
  const [, stableOffset] = [reader.int64(), reader.int64(), reader.int64()];
  const aborted = reader.array(reader.int32(), () => ({ producerId: reader.int64(), firstOffset: reader.int64() }));
  reader.skip(4);
  const bytes = reader.bytes(reader.int32()) ?? Buffer.alloc(0);
  // A small part is copied, or a partition that is read slowly would keep the whole reply alive.
  const batches = 2 * bytes.length < reader.buffer.length ? Buffer.from(bytes) : bytes;
  return { topic, partition, errorCode, stableOffset, aborted, batches };
}

/** The committed messages from that offset on, decompressed a batch at a time. Returns the offset to fetch next. */
export function* committedMessages({ batches, aborted }: FetchedPartition, from: number): Generator<Message, number> {
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const abortedProducers = new Set<number>();
  let next = from;
  for (const bytes of wholeBatches(batches)) {
    const batch = headerOf(bytes);
    while (upcoming.length > 0 && upcoming.at(-1)!.firstOffset <= batch.lastOffset) {
      abortedProducers.add(upcoming.pop()!.producerId);
    }
    if (batch.attributes & ATTRIBUTES.control) {
      // Compaction can leave a marker's batch empty.
      const [marker] = messagesOf(batch);
      if (marker?.fault) yield marker;
      else if (marker?.key?.readInt16BE(2) === ABORT_MARKER) abortedProducers.delete(batch.producerId);
    } else if (!(batch.attributes & ATTRIBUTES.transactional && abortedProducers.has(batch.producerId))) {
      for (const message of messagesOf(batch)) if (message.offset >= from) yield message;
    }
    next = Math.max(next, batch.lastOffset + 1);
  }
  return next;
}

function* wholeBatches(bytes: Buffer): Generator<Buffer> {
  for (let start = 0, end; start + AT.body <= bytes.length; start = end) {
    end = start + AT.body + bytes.readUInt32BE(start + AT.length);
    if (end <= bytes.length) yield bytes.subarray(start, end);
  }
}

interface RecordBatch {
  readonly bytes: Buffer;
  readonly attributes: number;
  readonly firstOffset: number;
  readonly lastOffset: number;
  readonly firstTimestamp: number;
  readonly maxTimestamp: number;
  readonly producerId: number;
}

function headerOf(bytes: Buffer): RecordBatch {
  const firstOffset = new WireReader(bytes).int64();
  if (bytes[AT.magic] !== CURRENT_FORMAT) {
    // In the older formats, the one offset in front is the last of those within.
    const unknown = { firstTimestamp: -1, maxTimestamp: -1, producerId: -1 };
    return { bytes, attributes: 0, firstOffset, lastOffset: firstOffset, ...unknown };
  }
  const reader = new WireReader(bytes, AT.attributes);
  const [attributes, lastOffset] = [reader.int16(), firstOffset + reader.int32()];
  const [firstTimestamp, maxTimestamp, producerId] = [reader.int64(), reader.int64(), reader.int64()];
  return { bytes, attributes, firstOffset, lastOffset, firstTimestamp, maxTimestamp, producerId };
}

function messagesOf(batch: RecordBatch): Message[] {
  const { bytes, attributes, firstOffset, lastOffset, maxTimestamp } = batch;
  try {
    if (bytes[AT.magic] !== CURRENT_FORMAT) throw new Error('it has the format of Kafka 0.10 or older');
    if (crc32c(bytes.subarray(AT.attributes)) !== bytes.readUInt32BE(AT.crc)) throw new Error('its checksum is wrong');
    const count = bytes.readInt32BE(AT.records - 4);
    if (count === 0) return [];
    const reader = new WireReader(decompress(attributes & ATTRIBUTES.codec, bytes.subarray(AT.records)));
    return reader.array(count, () => readMessage(reader, batch));
  } catch (error) {
    const fault = `the batch of offsets ${firstOffset} to ${lastOffset} cannot be read: ${messageOf(error)}`;
    return [{ offset: lastOffset, timestamp: maxTimestamp, key: null, value: bytes, headers: NO_HEADERS, fault }];
  }
}

function readMessage(reader: WireReader, batch: RecordBatch): Message {
  // Its length, and attributes that are unused.
  reader.varint();
  reader.skip(1);
  const created = batch.firstTimestamp + reader.varint();
  const timestamp = batch.attributes & ATTRIBUTES.logAppendTime ? batch.maxTimestamp : created;
  const offset = batch.firstOffset + reader.varint();
  const key = reader.bytes(reader.varint());
  const value = reader.bytes(reader.varint());
  const count = reader.varint();
  const headers = count === 0 ? NO_HEADERS : reader.array(count, () => readHeader(reader));
  return { offset, timestamp, key, value, headers };
}

function readHeader(reader: WireReader): Message['headers'][number] {
  return [String(reader.bytes(reader.varint())), reader.bytes(reader.varint())];
}
