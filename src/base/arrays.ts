/** `first.concat(second)`, which is slow in the whole process once Arrow has used `Symbol.isConcatSpreadable`. */
export function joined<T>(first: readonly T[], second: readonly T[]): T[] {
  const all = new Array<T>(first.length + second.length);
  for (let i = 0; i < first.length; i++) all[i] = first[i];
  for (let i = 0; i < second.length; i++) all[first.length + i] = second[i];
  return all;
}

/** A binary search: the test holds for the first positions, and for no later one. */
export function countWhile(length: number, test: (position: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}
