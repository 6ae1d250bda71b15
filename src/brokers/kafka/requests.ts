/** The two requests that we encode ourselves: the library copies a message a dozen times, and lacks the other. */
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { crc32c } from './crc32c.js';
import { errorOfCode } from './kafkajs.js';
import type { ByTopic, OutgoingMessage, ProducerIdentity, RawRequest, Place } from './protocol.js';
import { AT, ATTRIBUTES, CURRENT_FORMAT } from './records.js';
import { WireReader } from './wire-reader.js';
import { varintBytes, WireWriter } from './wire-writer.js';

const ALL_REPLICAS = -1;
const REPLICATION_TIMEOUT = 30_000;
const CODECS = { none: 0, gzip: 1 };
const [INVALID_PRODUCER_EPOCH, PRODUCER_FENCED] = [47, 90];

export interface BatchContent {
  readonly messages: readonly OutgoingMessage[];
  readonly firstSequence: number;
  /** An upper bound on its size. */
  readonly bytes: number;
}

export async function encodeRecordBatch(
  { messages, firstSequence, bytes }: BatchContent,
  { producerId, producerEpoch }: ProducerIdentity,
  compression: keyof typeof CODECS,
): Promise<Buffer> {
  const now = Date.now();
  const times = messages.map(({ timestamp = now }) => timestamp);
  const writer = new WireWriter(bytes).raw(Buffer.alloc(AT.attributes));
  writer.int16(ATTRIBUTES.transactional | CODECS[compression]).int32(messages.length - 1);
  writer.int64(times[0]).int64(times.reduce((a, b) => Math.max(a, b)));
  writer.int64(producerId).int16(producerEpoch).int32(firstSequence).int32(messages.length);
  messages.forEach((message, i) => writeRecord(writer, message, i, times[i] - times[0]));
  let batch = writer.written;
  if (compression === 'gzip') {
    batch = Buffer.concat([batch.subarray(0, AT.records), await promisify(gzip)(batch.subarray(AT.records))]);
  }
  batch.writeInt32BE(batch.length - AT.body, AT.length);
  batch[AT.magic] = CURRENT_FORMAT;
  batch.writeUInt32BE(crc32c(batch.subarray(AT.attributes)), AT.crc);
  return batch;
}

function writeRecord(writer: WireWriter, message: OutgoingMessage, offsetDelta: number, timeDelta: number): void {
  const { key, value } = message;
  const headers: Buffer[] = [];
  for (const name in message.headers) headers.push(Buffer.from(name), message.headers[name]);
  let size = 1 + varintBytes(timeDelta) + varintBytes(offsetDelta) + varintBytes(headers.length / 2);
  size += sizeOf(key) + sizeOf(value);
  for (const part of headers) size += sizeOf(part);
  writer.varint(size).int8(0).varint(timeDelta).varint(offsetDelta).varintBytes(key).varintBytes(value);
  writer.varint(headers.length / 2);
  for (const part of headers) writer.varintBytes(part);
}

function sizeOf(part: Buffer | null): number {
  return part ? varintBytes(part.length) + part.length : 1;
}

/** The reply tells where each batch's first message was stored. */
export function produceRequest(
  transactionalId: string,
  topics: ByTopic<{ partition: number; batch: Buffer }>,
): RawRequest<{ stored: Place[]; clientSideThrottleTime: number }> {
  const bytes = topics.flatMap(({ partitions }) => partitions).reduce((sum, { batch }) => sum + batch.length + 8, 0);
  const writer = new WireWriter(bytes + 512 * (topics.length + 1));
  writer.string(transactionalId).int16(ALL_REPLICAS).int32(REPLICATION_TIMEOUT);
  writer.array(topics, ({ topic, partitions }) =>
    writer.string(topic).array(partitions, ({ partition, batch }) => writer.int32(partition).bytes(batch)),
  );
  const decode = (reply: Buffer): { stored: Place[]; clientSideThrottleTime: number } => {
    const reader = new WireReader(reply);
    const stored = reader.array(reader.int32(), () => {
      const topic = reader.string();
      return reader.array(reader.int32(), () => {
        const [partition, errorCode, offset] = [reader.int32(), reader.int16(), reader.int64(), reader.skip(16)];
        if (errorCode !== 0) throw errorOfCode(errorCode);
        return { topic, partition, offset };
      });
    });
    return { stored: stored.flat(), clientSideThrottleTime: reader.int32() };
  };
  return { apiKey: 0, apiVersion: 7, apiName: 'Produce', body: writer.written, decode };
}

/** An InitProducerId that names the present epoch, and so does not take the id from a newer producer. */
export function nextEpochRequest(identity: ProducerIdentity, transactionTimeout: number): RawRequest<ProducerIdentity> {
  const id = Buffer.from(identity.transactionalId);
  // From this version on, the header and the body each end in a count of tagged fields.
  const writer = new WireWriter().int8(0).unsignedVarint(id.length + 1);
  writer.raw(id).int32(transactionTimeout).int64(identity.producerId).int16(identity.producerEpoch).int8(0);
  const decode = (reply: Buffer): ProducerIdentity => {
    const reader = new WireReader(reply, 5);
    const errorCode = reader.int16();
    if (errorCode !== 0) throw errorOfCode(errorCode === PRODUCER_FENCED ? INVALID_PRODUCER_EPOCH : errorCode);
    return { ...identity, producerId: `${reader.int64()}`, producerEpoch: reader.int16() };
  };
  return { apiKey: 22, apiVersion: 3, apiName: 'InitProducerId', body: writer.written, decode };
}
