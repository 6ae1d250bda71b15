/** A stable radix sort. The times of one call lie close together, so their distances from the least have few digits. */

const DIGIT_BITS = 8;
const DIGIT_MASK = (1 << DIGIT_BITS) - 1;
/** The lowest bit of each. */
const DIGITS = Array.from({ length: 64 / DIGIT_BITS }, (_, digit) => digit * DIGIT_BITS);

/**
 * Writes the order of 64-bit times, which are given as pairs of words. It overwrites them and `spare` too. False, with
 * nothing written, if they are in order already.
 */
export function sortByTime(words: Int32Array, order: Int32Array, spare: Int32Array): boolean {
  const first = firstIfUnsorted(words);
  if (first < 0) return false;
  const usedBits = subtract(words, words[first], words[first + 1]);
  const digits = DIGITS.filter((bit) => ((usedBits[bit >> 5] >>> (bit & 31)) & DIGIT_MASK) !== 0);
  // The last pass must end in `order`.
  let [rows, sorted] = digits.length % 2 === 0 ? [order, spare] : [spare, order];
  for (let row = 0; row < rows.length; row++) rows[row] = row;
  for (const bit of digits) {
    sortByDigit(words, bit >> 5, bit & 31, rows, sorted);
    [rows, sorted] = [sorted, rows];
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

/** Gives the bits that are set in any of the differences. */
function subtract(words: Int32Array, low: number, high: number): [low: number, high: number] {
  let [lowBits, highBits] = [0, 0];
  for (let at = 0; at < words.length; at += 2) {
    highBits |= words[at + 1] -= high + Number(words[at] >>> 0 < low >>> 0);
    lowBits |= words[at] -= low;
  }
  return [lowBits, highBits];
}

const starts = new Int32Array(DIGIT_MASK + 2);

function sortByDigit(words: Int32Array, word: number, shift: number, rows: Int32Array, sorted: Int32Array): void {
  starts.fill(0);
  for (let at = word; at < words.length; at += 2) starts[((words[at] >>> shift) & DIGIT_MASK) + 1]++;
  for (let digit = 1; digit <= DIGIT_MASK; digit++) starts[digit] += starts[digit - 1];
  for (let i = 0; i < rows.length; i++) sorted[starts[(words[2 * rows[i] + word] >>> shift) & DIGIT_MASK]++] = rows[i];
}
