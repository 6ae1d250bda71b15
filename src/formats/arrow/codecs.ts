/** The decompressors that Arrow leaves to its users. pandas and Polars compress Feather files by default. */
import { compressionRegistry, CompressionType } from 'apache-arrow';
import { Decompress } from 'fzstd';
import lz4 from 'lz4js';
import { OrcaError } from '../../base/errors.js';

/** Of one Arrow message, stored or decompressed. */
export const MAX_MESSAGE_BYTES = 2 ** 30;

const LZ4_BLOCK_CHECKSUMS = 0x10;

export function checkMessageSize(bytes: number): void {
  if (bytes <= MAX_MESSAGE_BYTES) return;
  const remedy = 'Write the data in smaller record batches.';
  throw new OrcaError('LIMIT_EXCEEDED', `an Arrow message of ${bytes} bytes is over the limit of 1 GiB. ${remedy}`);
}

function decodeLz4(frame: Uint8Array): Uint8Array {
  // The library misreads them, and no Arrow writer is known to use them.
  if (frame[4] & LZ4_BLOCK_CHECKSUMS) throw new Error('LZ4 with block checksums is not supported: use ZSTD or none');
  // Its published type says that it returns nothing.
  const bound = lz4.decompressBound(frame) as unknown as number;
  checkMessageSize(bound);
  return lz4.decompress(frame, bound);
}

function decodeZstd(frame: Uint8Array): Uint8Array {
  const parts: Uint8Array[] = [];
  let size = 0;
  const keep = (part: Uint8Array): void => {
    checkMessageSize((size += part.length));
    parts.push(part);
  };
  new Decompress(keep).push(frame, true);
  return new Uint8Array(Buffer.concat(parts));
}

/** Leaves alone a codec that the application has registered. */
export function registerCodecs(): void {
  for (const [type, decode] of [
    [CompressionType.LZ4_FRAME, decodeLz4],
    [CompressionType.ZSTD, decodeZstd],
  ] as const) {
    const known = compressionRegistry.get(type);
    if (!known?.decode) compressionRegistry.set(type, { ...known, decode });
  }
}
