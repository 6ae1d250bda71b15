/** The decompressors that Arrow leaves to its users. pandas and Polars compress Feather files by default. */
import { compressionRegistry, CompressionType } from 'apache-arrow';
import { OrcaError } from '../../base/errors.js';
import { decompressLz4, decompressZstd } from '../decompress.js';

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
