import type { FixedArray } from './types.js';

/** Smaller arrays are cleared faster than Node can be asked not to. */
const LEAST_UNCLEARED_BYTES = 4096;

interface ArrayType<Values> {
  new (length: number): Values;
  new (buffer: ArrayBufferLike): Values;
  readonly BYTES_PER_ELEMENT: number;
}

/** A browser has no `Buffer`. */
const nodeBuffer = (globalThis as { Buffer?: { allocUnsafeSlow(bytes: number): Uint8Array } }).Buffer;

/** An array that may hold whatever its memory held before, so the caller must write every element. */
export function uninitialised<Values extends FixedArray | Uint8Array>(Type: ArrayType<Values>, length: number): Values {
  const bytes = length * Type.BYTES_PER_ELEMENT;
  if (bytes < LEAST_UNCLEARED_BYTES || !nodeBuffer) return new Type(length);
  return new Type(nodeBuffer.allocUnsafeSlow(bytes).buffer);
}
