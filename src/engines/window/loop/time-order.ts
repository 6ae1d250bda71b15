/** A stable radix sort. The times of one call lie close together, so their distances from the least have few digits. */

const DIGIT_BITS = 8;
const DIGIT_MASK = (1 << DIGIT_BITS) - 1;

/**
 * Writes the order of 64-bit times, which are given as pairs of words. It overwrites them and `spare` too. False, with
 * nothing written, if they are in order already.
 */
export function sortByTime(words: Int32Array, order: Int32Array, spare: Int32Array): boolean {
  const first = firstIfUnsorted(words);
  if (first < 0) return false;
  const bits = subtract(words, words[first], words[first + 1]);
  for (let row = 0; row < order.length; row++) order[row] = row;
  // Passes come in pairs, so that the last ends in `order`.
  for (let bit = 0; bit < bits; bit += 2 * DIGIT_BITS) {
    sortByDigit(words, bit, order, spare);
    sortByDigit(words, bit + DIGIT_BITS, spare, order);
  }
  return true;
}

function isBefore(words: Int32Array, a: number, b: number): boolean {
  return words[a + 1] === words[b + 1] ? words[a] >>> 0 < words[b] >>> 0 : words[a + 1] < words[b + 1];
}

/** Where the least time lies, or -1 if no time is before the one ahead of it. */
function firstIfUnsorted(words: Int32Array): number {
  let at = 2;
  while (at < words.length && !isBefore(words, at, at - 2)) at += 2;
  if (at >= words.length) return -1;
  let first = 0;
  for (; at < words.length; at += 2) if (isBefore(words, at, first)) first = at;
  return first;
}

/** Gives the number of bits in the greatest difference. */
function subtract(words: Int32Array, low: number, high: number): number {
  let lowBits = 0;
  let highBits = 0;
  for (let at = 0; at < words.length; at += 2) {
    highBits |= words[at + 1] -= high + Number(words[at] >>> 0 < low >>> 0);
    lowBits |= words[at] -= low;
  }
  return highBits === 0 ? 32 - Math.clz32(lowBits) : 64 - Math.clz32(highBits);
}

const starts = new Int32Array(DIGIT_MASK + 2);

function sortByDigit(words: Int32Array, bit: number, rows: Int32Array, sorted: Int32Array): void {
  const word = bit >> 5;
  const shift = bit & 31;
  starts.fill(0);
  for (let at = word; at < words.length; at += 2) starts[((words[at] >>> shift) & DIGIT_MASK) + 1]++;
  for (let digit = 1; digit <= DIGIT_MASK; digit++) starts[digit] += starts[digit - 1];
  for (let i = 0; i < rows.length; i++) sorted[starts[(words[2 * rows[i] + word] >>> shift) & DIGIT_MASK]++] = rows[i];
}
