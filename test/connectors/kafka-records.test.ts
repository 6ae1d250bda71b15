// Logs that a live broker gives only by chance, written with the encoder of kafkajs and read with our decoder.
import { createRequire } from 'node:module';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decompress } from '../../src/brokers/kafka/compression.js';
import { crc32c } from '../../src/brokers/kafka/crc32c.js';
import { partitionOfKey } from '../../src/brokers/kafka/partitioner.js';
import { committedMessages } from '../../src/brokers/kafka/records.js';
import { range } from './support.js';

const load = createRequire(import.meta.url);
const { RecordBatch } = load('kafkajs/src/protocol/recordBatch/v0');
const Record = load('kafkajs/src/protocol/recordBatch/record/v0');
const murmur2 = load('kafkajs/src/producer/partitioners/default/murmur2');

/** A batch of `span` offsets, of which those in `kept` have survived compaction. */
async function encode({ firstOffset, span = 1, kept = range(0, span), key = null, isControl = false, ...rest }) {
  const records = kept.map((offsetDelta) => Record({ offsetDelta, key, value: `${firstOffset + offsetDelta}` }));
  const bytes = Buffer.from((await RecordBatch({ firstOffset, lastOffsetDelta: span - 1, records, ...rest })).buffer);
  if (isControl) bytes[22] |= 0x20;
  bytes.writeUInt32BE(crc32c(bytes.subarray(21)), 17);
  return bytes;
}

function drain(fetched, from) {
  const [messages, iterator] = [[], committedMessages(fetched, from)];
  for (let next = iterator.next(); ; next = iterator.next()) {
    if (next.done) return { messages, next: next.value };
    messages.push(next.value);
  }
}

/** Three producers whose transactions interleave, and one without any. Every transaction ends. */
async function logOf(steps, start) {
  const [batches, aborted, open] = [[], [], new Map()];
  const committed = [];
  let offset = start;
  for (const { producerId, action, kept } of [
    ...steps,
    ...[1, 2, 3].map((producerId) => ({ producerId, action: 'abort' })),
  ]) {
    const common = { firstOffset: offset, producerId, transactional: producerId > 0 };
    if (action === 'write') {
      if (producerId > 0 && !open.has(producerId)) open.set(producerId, { firstOffset: offset, offsets: [] });
      (open.get(producerId)?.offsets ?? committed).push(...kept.map((delta) => offset + delta));
      batches.push({ end: (offset += 3), bytes: await encode({ ...common, span: 3, kept, key: Buffer.alloc(4) }) });
    } else if (open.has(producerId)) {
      const { firstOffset, offsets } = open.get(producerId);
      open.delete(producerId);
      if (action === 'commit') committed.push(...offsets);
      else aborted.push({ producerId, firstOffset, marker: offset });
      const key = Buffer.of(0, 0, 0, action === 'commit' ? 1 : 0);
      batches.push({ end: ++offset, bytes: await encode({ ...common, key, isControl: true }) });
    }
  }
  return { batches, aborted, end: offset, committed: committed.sort((a, b) => a - b) };
}

test('exactly the committed messages are read, from any offset and however the fetches are cut', async () => {
  const step = fc.record({
    producerId: fc.nat(3),
    action: fc.constantFrom('write', 'write', 'commit', 'abort'),
    kept: fc.subarray([0, 1, 2]),
  });
  const inputs = [
    fc.array(step, { maxLength: 30, size: 'max' }),
    fc.constantFrom(0, 2 ** 31 - 9, 2 ** 45),
    fc.nat(20),
    fc.nat(300),
  ];
  const property = fc.asyncProperty(...inputs, async (steps, start, skipped, spareBytes) => {
    const { batches, aborted, end, committed } = await logOf(steps, start);
    const seen = [];
    for (let from = start + skipped; from < end;) {
      const rest = batches.filter((batch) => batch.end > from).map(({ bytes }) => bytes);
      const fetched = {
        batches: Buffer.concat(rest).subarray(0, rest[0].length + spareBytes),
        aborted: aborted.filter(({ marker }) => marker >= from),
      };
      const { messages, next } = drain(fetched, from);
      expect(next).toBeGreaterThan(from);
      for (const { offset, value } of messages) seen.push([offset, Number(value)]);
      from = next;
    }
    expect(seen).toEqual(committed.filter((offset) => offset >= start + skipped).map((offset) => [offset, offset]));
  });
  await fc.assert(property);
});

test('a damaged batch becomes one bad message, and its neighbours are read', async () => {
  const batches = await Promise.all([0, 2, 4].map((firstOffset) => encode({ firstOffset, span: 2 })));
  batches[1][70] ^= 1;
  const { messages, next } = drain({ batches: Buffer.concat(batches), aborted: [] }, 0);
  const fault = 'the batch of offsets 2 to 3 cannot be read: its checksum is wrong';
  expect([messages.map((message) => message.fault ?? message.offset), next]).toEqual([[0, 1, fault, 4, 5], 6]);
});

test('data that cannot be decompressed, or only to too much, is refused with its codec named', () => {
  ['gzip', 'snappy', 'lz4', 'zstd'].forEach((name, i) => {
    expect(() => decompress(i + 1, Buffer.from('not compressed at all'))).toThrow(`it is not ${name} data`);
  });
  expect(() => decompress(5, Buffer.alloc(1))).toThrow(/codec 5/);
  const member = gzipSync(Buffer.alloc(2 ** 20));
  expect(decompress(1, member)).toHaveLength(2 ** 20);
  expect(() => decompress(1, Buffer.concat(Array(257).fill(member)))).toThrow(/at most 256 MiB/);
});

test('keys are hashed as kafkajs hashes them', () => {
  const property = fc.property(fc.uint8Array({ maxLength: 40 }), fc.integer({ min: 1, max: 1000 }), (bytes, count) => {
    expect(partitionOfKey(Buffer.from(bytes), count)).toBe((murmur2(Buffer.from(bytes)) & 0x7fffffff) % count);
  });
  fc.assert(property);
});

test('the checksum is that of another implementation, at any length and alignment', async () => {
  const { default: reference } = await import('kafkajs/src/protocol/recordBatch/crc32C/index.js');
  const bytes = Buffer.from(Array.from({ length: 300 }, (_, i) => (i * 167) % 256));
  const parts = Array.from({ length: 100 }, (_, i) => bytes.subarray(i % 9, (i % 9) + 2 * i + (i % 2)));
  expect(parts.map(crc32c)).toEqual(parts.map((part) => reference(part)));
});
