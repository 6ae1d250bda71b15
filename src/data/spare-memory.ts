/**
 * Most of the time that a large copy takes goes to the operating system handing out fresh pages. A checkpoint gets its
 * pages beforehand, while the graph still runs, and lends them for the one synchronous call that copies the state.
 */

/** Smaller copies are not worth it, and would keep all of the spare memory alive. */
const LEAST_BYTES = 1 << 16;

let spare: Uint8Array | undefined;

/** Runs `save` with these zeroed bytes to cut its copies from. */
export function withSpareMemory<T>(bytes: Uint8Array | undefined, save: () => T): T {
  spare = bytes;
  try {
    return save();
  } finally {
    spare = undefined;
  }
}

/** Zeroed bytes for a copy of state. They start at a multiple of eight, and may be part of a larger buffer. */
export function bytesForCopy(length: number): Uint8Array {
  if (!spare || length < LEAST_BYTES || length > spare.length) return new Uint8Array(length);
  const bytes = spare.subarray(0, length);
  spare = spare.subarray(8 * Math.ceil(length / 8));
  return bytes;
}
