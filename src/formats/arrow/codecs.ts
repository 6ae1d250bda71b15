/** The decompressors that Arrow leaves to its users. pandas and Polars compress Feather files by default. */
import { compressionRegistry, CompressionType, type Message } from 'apache-arrow';
import { OrcaError } from '../../base/errors.js';
import { decompressLz4, decompressZstd, zstdWindow } from '../decompress.js';

/** Of one Arrow message, stored or decompressed. */
export const MAX_MESSAGE_BYTES = 2 ** 30;

export function checkMessageSize(bytes: number): void {
  if (bytes <= MAX_MESSAGE_BYTES) return;
  const remedy = 'Write the data in smaller record batches.';
  throw new OrcaError('LIMIT_EXCEEDED', `an Arrow message of ${bytes} bytes is over the limit of 1 GiB. ${remedy}`);
}

/** Leaves alone a codec that the application has registered. */
export function registerCodecs(): void {
  for (const [type, decompress] of [
    [CompressionType.LZ4_FRAME, decompressLz4],
    [CompressionType.ZSTD, decompressZstd],
  ] as const) {
    const known = compressionRegistry.get(type);
    if (!known?.decode)
      compressionRegistry.set(type, { ...known, decode: (bytes) => decompress(bytes, MAX_MESSAGE_BYTES) });
  }
}

/** Zstandard's own advice on what every decoder should allow. */
const USUAL_WINDOW_BYTES = 2 ** 23;

/** Holds each buffer to the size that it declares. The library gives a decompressor no way to learn that size. */
export function verifyCompressed(message: Message, body: Buffer): void {
  const header = message.isDictionaryBatch() ? message.header().data : message.isRecordBatch() && message.header();
  if (!header || !header.compression) return;
  const isZstd = header.compression.type === CompressionType.ZSTD;
  for (const { offset, length } of header.buffers) {
    const declared = length > 0 ? Number(body.readBigInt64LE(offset)) : -1;
    if (declared === -1) continue;
    const bytes = body.subarray(offset + 8, offset + length);
    const mostWindow = Math.max(declared, USUAL_WINDOW_BYTES);
    if (isZstd && zstdWindow(bytes) > mostWindow) {
      throw new OrcaError('LIMIT_EXCEEDED', `the data asks for a window of more than the limit of ${mostWindow} bytes`);
    }
    (isZstd ? decompressZstd : decompressLz4)(bytes, declared);
  }
}
