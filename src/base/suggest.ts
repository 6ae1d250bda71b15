import { distance } from 'fastest-levenshtein';
import { show } from './errors.js';

const LISTED_NAMES = 12;
const COMPARED_CHARACTERS = 200;

/** A sentence that follows "unknown name": the nearest valid name, or the valid names when none is near. */
export function suggest(name: string, valid: Iterable<string>): string {
  const names = [...valid];
  if (names.length === 0) return 'There are none.';
  const typed = name.slice(0, COMPARED_CHARACTERS).toLowerCase();
  const distances = names.map((candidate) => distance(typed, candidate.toLowerCase()));
  const least = distances.reduce((a, b) => Math.min(a, b));
  const nearest = show(names[distances.indexOf(least)]);
  if (least <= Math.max(2, typed.length / 2)) return `Did you mean ${nearest}?`;
  return names.length <= LISTED_NAMES ? `Choose from ${names.map(show).join(', ')}.` : `The nearest is ${nearest}.`;
}
