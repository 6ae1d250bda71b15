/**
 * Short arrays are cut from a common buffer. V8 would keep each inside its own heap, and move it out, at ten times the
 * cost of making it, as soon as anyone took a slice of it or asked for its buffer. No byte is given out twice.
 */

const SLAB_BYTES = 8192;
const MOST_CUT_BYTES = 512;

export interface ArrayType<Values> {
  new (length: number): Values;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): Values;
  readonly BYTES_PER_ELEMENT: number;
}

let slab = new ArrayBuffer(SLAB_BYTES);
let used = 0;

/** A typed array of zeros, which may share its buffer with others. */
export function zeroed<Values>(Type: ArrayType<Values>, length: number): Values {
  const bytes = length * Type.BYTES_PER_ELEMENT;
  if (bytes > MOST_CUT_BYTES) return new Type(length);
  if (used + bytes > SLAB_BYTES) {
    slab = new ArrayBuffer(SLAB_BYTES);
    used = 0;
  }
  const start = used;
  used += (bytes + 7) & ~7;
  return new Type(slab, start, length);
}
