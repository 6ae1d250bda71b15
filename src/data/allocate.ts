import type { FixedArray } from './types.js';

/** Smaller arrays are cleared faster than Node can be asked not to. */
const LEAST_UNCLEARED_BYTES = 4096;

const SLAB_BYTES = 8192;
const MOST_CUT_BYTES = 512;
/** Up to here a loop copies faster than `subarray` and `set`. */
export const MOST_COPIED_ELEMENTS = 16;

export interface ArrayType<Values> {
  new (length: number): Values;
  new (buffer: ArrayBufferLike, byteOffset?: number, length?: number): Values;
  readonly BYTES_PER_ELEMENT: number;
}

// A browser has neither.
const nodeBuffer = (globalThis as { Buffer?: { allocUnsafeSlow(bytes: number): Uint8Array } }).Buffer;
const nodeThreads = (globalThis as { process?: Partial<NodeJS.Process> }).process?.getBuiltinModule?.('worker_threads');

let slab = new ArrayBuffer(0);
/** Its length is quicker to read than the buffer's. It becomes 0 where a user can still transfer the buffer away. */
let slabWords = new Uint32Array(slab);
let slabUsed = 0;

/**
 * Short arrays are cut from a common buffer: V8 would keep each inside its own heap, and move it out, at ten times the
 * cost of making it, as soon as anyone took a slice of it or asked for its buffer. Gives the offset of fresh bytes.
 */
function cut(bytes: number): number {
  if (slabUsed + bytes >= 4 * slabWords.length) {
    slab = new ArrayBuffer(SLAB_BYTES);
    // Giving one column to another thread must not take other batches' rows with it.
    nodeThreads?.markAsUntransferable(slab);
    slabWords = new Uint32Array(slab);
    slabUsed = 0;
  }
  const start = slabUsed;
  slabUsed += (bytes + 7) & ~7;
  return start;
}

/** An array of zeros, which may share its buffer with others. */
export function zeroed<Values>(Type: ArrayType<Values>, length: number): Values {
  const bytes = length * Type.BYTES_PER_ELEMENT;
  if (bytes > MOST_CUT_BYTES) return new Type(length);
  const start = cut(bytes);
  return new Type(slab, start, length);
}

/** A copy of the elements that begin at word `first`. There must be no more than `MOST_COPIED_ELEMENTS`. */
export function shortCopy<Values>(Type: ArrayType<Values>, words: Uint32Array, first: number, length: number): Values {
  const bytes = length * Type.BYTES_PER_ELEMENT;
  const start = cut(bytes);
  for (let i = 0; 4 * i < bytes; i++) slabWords[(start >> 2) + i] = words[first + i];
  return new Type(slab, start, length);
}

let room: { readonly length: number; readonly capacity: number } | undefined;
/** The arrays that have unused room after them. */
const roomy = new WeakSet<object>();

/** An array that may hold whatever its memory held before, so the caller must write every element. */
export function uninitialised<Values extends FixedArray | Uint8Array>(Type: ArrayType<Values>, length: number): Values {
  const bytes = length * Type.BYTES_PER_ELEMENT;
  if (bytes < LEAST_UNCLEARED_BYTES || !nodeBuffer) return zeroed(Type, length);
  if (length !== room?.length) return new Type(nodeBuffer.allocUnsafeSlow(bytes).buffer);
  const values = new Type(nodeBuffer.allocUnsafeSlow(room.capacity * Type.BYTES_PER_ELEMENT).buffer, 0, length);
  roomy.add(values);
  return values;
}

/**
 * While `action` runs, a large array of `length` has room after it for `capacity` elements in all. That is for rows
 * that others will be joined to, which then need neither a second array nor a copy.
 */
export function withRoom<T>(length: number, capacity: number, action: () => T): T {
  const outer = room;
  room = { length, capacity };
  try {
    return action();
  } finally {
    room = outer;
  }
}

/** An array of `length` that starts with these values, and is uninitialised after them. */
export function lengthened<Values extends FixedArray>(values: Values, length: number): Values {
  const Type = values.constructor as ArrayType<Values>;
  // The room is given out once, since what is written there becomes part of a column.
  if (length * Type.BYTES_PER_ELEMENT <= values.buffer.byteLength && roomy.delete(values)) {
    return new Type(values.buffer, 0, length);
  }
  const longer = uninitialised(Type, length);
  longer.set(values as never);
  return longer;
}

/** `uninitialised` for arrays of one length and these widths, which live and die together. One buffer costs less. */
export function cutter(widths: readonly number[], rows: number): typeof uninitialised {
  let buffer: ArrayBufferLike | undefined;
  let next = 0;
  return (Type, length) => {
    if (!buffer) {
      const total = widths.reduce((sum, width) => sum + ((rows * width + 7) & ~7), 0);
      ({ buffer, byteOffset: next } = uninitialised(Uint8Array, total));
    }
    const start = next;
    next += (length * Type.BYTES_PER_ELEMENT + 7) & ~7;
    return new Type(buffer, start, length);
  };
}
