/** The four codecs of Kafka's record batches, none of which needs a compiler, and each with a limit on what it gives. */
import { createRequire } from 'node:module';
import { gunzipSync } from 'node:zlib';
import { messageOf } from '../../base/errors.js';
import { decompressLz4, decompressZstd } from '../../formats/decompress.js';
import { WireReader } from './wire-reader.js';

/** Of one record batch. Brokers take 1 MiB of compressed data by default. */
const MAX_BATCH_BYTES = 256 * 2 ** 20;

/** The framing of Java's Snappy library. Other clients send one bare block. */
const XERIAL_MARK = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;

// It has no types.
const snappy = createRequire(import.meta.url)('snappyjs') as { uncompress(block: Buffer, limit: number): Uint8Array };

function decompressSnappy(bytes: Buffer, limit: number): Uint8Array {
  if (!bytes.subarray(0, XERIAL_MARK.length).equals(XERIAL_MARK)) return snappy.uncompress(bytes, limit);
  const reader = new WireReader(bytes, XERIAL_HEADER_BYTES);
  const blocks: Uint8Array[] = [];
  for (let room = limit; reader.at < bytes.length; room -= blocks.at(-1)!.length) {
    blocks.push(snappy.uncompress(reader.bytes(reader.int32())!, room));
  }
  return Buffer.concat(blocks);
}

const CODECS: readonly (readonly [name: string, decompress: (bytes: Buffer, limit: number) => Uint8Array])[] = [
  ['gzip', (bytes, maxOutputLength) => gunzipSync(bytes, { maxOutputLength })],
  ['snappy', decompressSnappy],
  ['lz4', decompressLz4],
  ['zstd', decompressZstd],
];

/** `codec` is the number in a batch's attributes, where 0 is none. */
export function decompress(codec: number, bytes: Buffer): Buffer {
  if (codec === 0) return bytes;
  if (codec > CODECS.length) throw new Error(`its codec ${codec} is none of gzip, snappy, lz4 and zstd`);
  const [name, run] = CODECS[codec - 1];
  try {
    const { buffer, byteOffset, length } = run(bytes, MAX_BATCH_BYTES);
    return Buffer.from(buffer, byteOffset, length);
  } catch (error) {
    const limit = `${MAX_BATCH_BYTES / 2 ** 20} MiB`;
    throw new Error(`it is not ${name} data of at most ${limit} (${messageOf(error)})`, { cause: error });
  }
}
