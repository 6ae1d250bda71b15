/** `first.concat(second)`, which is slow in the whole process once Arrow has used `Symbol.isConcatSpreadable`. */
export function joined<T>(first: readonly T[], second: readonly T[]): T[] {
  const all = new Array<T>(first.length + second.length);
  for (let i = 0; i < first.length; i++) all[i] = first[i];
  for (let i = 0; i < second.length; i++) all[first.length + i] = second[i];
  return all;
}
