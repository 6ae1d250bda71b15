/** 64-bit integers as pairs of 32-bit words, low word first. Loops over words make no bigint. */

const WORD = 2 ** 32;

export function wordsOf(values: BigInt64Array | Float64Array): Int32Array {
  return new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
}

/** Exact for values up to 2^53 in size. */
export function int64At(words: Int32Array, index: number): number {
  return words[2 * index + 1] * WORD + (words[2 * index] >>> 0);
}

export function int64ToNumbers(values: BigInt64Array): Float64Array {
  const words = wordsOf(values);
  const numbers = new Float64Array(values.length);
  for (let i = 0; i < numbers.length; i++) numbers[i] = int64At(words, i);
  return numbers;
}

/** The numbers must be integers that fit 64 bits. */
export function int64FromNumbers(numbers: ArrayLike<number>): BigInt64Array {
  const values = new BigInt64Array(numbers.length);
  const words = wordsOf(values);
  for (let i = 0; i < numbers.length; i++) writeInt64(words, i, numbers[i]);
  return values;
}

export function writeInt64(words: Int32Array, index: number, integer: number): void {
  words[2 * index] = integer;
  words[2 * index + 1] = Math.floor(integer / WORD);
}
