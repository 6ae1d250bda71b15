import type { FixedArray } from '../../data/types.js';

/** Shorter arrays are copied faster than Node can be called. */
const LEAST_NATIVE_BYTES = 1024;

/**
 * `target.set(source, start)` for arrays of one kind, of which one lies in a heap. V8 copies shared memory a word or
 * even a byte at a time, whereas Node fills a buffer with a pattern of its own length by one `memcpy`.
 */
export function copyArray(target: FixedArray, source: FixedArray, start = 0): void {
  const { byteLength } = source;
  if (byteLength < LEAST_NATIVE_BYTES) return target.set(source as never, start);
  const bytes = new Uint8Array(target.buffer, target.byteOffset + start * target.BYTES_PER_ELEMENT, byteLength);
  (Buffer.prototype as { fill(pattern: Uint8Array): void }).fill.call(
    bytes,
    new Uint8Array(source.buffer, source.byteOffset, byteLength),
  );
}
