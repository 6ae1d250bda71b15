import { OrcaError, show } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import type { Fields } from '../data/schema.js';

/** What is left of a name without its letter case and stray spaces. */
export function nameKey(name: string): string {
  return name.normalize().trim().replace(/\s+/g, ' ').toLowerCase();
}

/** For each field, the position of its column among the file's, or -1 where that is allowed. */
export function matchColumns(fields: Fields, names: readonly string[], allowMissing = false): number[] {
  const positions = new Map<string, number[]>();
  names.forEach((name, position) => positions.set(nameKey(name), [...(positions.get(nameKey(name)) ?? []), position]));
  const matched = fields.map(({ name }) => {
    const alike = positions.get(nameKey(name)) ?? [];
    const exact = alike.filter((position) => names[position] === name);
    const [first = -1, second] = exact.length > 0 ? exact : alike;
    if (second === undefined) return first;
    const both = `columns ${first + 1} and ${second + 1} of the file are both named ${show(name)}`;
    throw new OrcaError('INVALID_SCHEMA', `${both}. Rename one of them.`);
  });
  const missing = matched.indexOf(-1);
  if (missing < 0 || (allowMissing && matched.some((position) => position >= 0))) return matched;
  const unused = names.filter((_, position) => !matched.includes(position));
  const hint =
    unused.length > 0 ? suggest(fields[missing].name, unused) : 'Set allowMissingColumns to read it as null.';
  throw new OrcaError('UNKNOWN_COLUMN', `the file has no column ${show(fields[missing].name)}. ${hint}`);
}
