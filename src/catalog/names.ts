import { OrcaError, show } from '../base/errors.js';

export type NameKind = 'graph' | 'table' | 'engine' | 'history';

/** Short enough that a name fits a file name once its capitals are escaped. */
export const MAX_NAME_LENGTH = 120;

export function checkName(what: string, name: unknown): string {
  if (typeof name === 'string' && name.length <= MAX_NAME_LENGTH && /^[A-Za-z]\w*$/.test(name)) return name;
  throw new OrcaError(
    'INVALID_NAME',
    `${show(name)} cannot name a ${what}: use a letter, then letters, digits and underscores, ${MAX_NAME_LENGTH} at most`,
  );
}

/** The full form `<catalog>.orca_<kind>.<name>` of a name that is short, full, or `orca_<kind>.<name>` as in SQL. */
export function qualify(catalog: string, kind: NameKind, name: unknown): string {
  const parts = typeof name === 'string' ? name.split('.') : [];
  if (parts.length === 2 && parts[0].startsWith('orca_')) parts.unshift(catalog);
  if (parts.length !== 3) return `${catalog}.orca_${kind}.${checkName(nounOf(kind), name)}`;
  if (parts[1] !== `orca_${kind}`) {
    throw new OrcaError(
      'INVALID_NAME',
      `${show(name)} is no ${nounOf(kind)}'s name: the part before the last must be orca_${kind}`,
    );
  }
  return `${checkName('catalog', parts[0])}.orca_${kind}.${checkName(nounOf(kind), parts[2])}`;
}

/** Whether the name itself says that it is of this kind, as a short one does not. */
export function namesKind(name: string, kind: NameKind): boolean {
  return name.split('.').at(-2) === `orca_${kind}`;
}

export function catalogOf(fqn: string): string {
  return fqn.slice(0, fqn.indexOf('.'));
}

export function shortName(fqn: string): string {
  return fqn.slice(fqn.lastIndexOf('.') + 1);
}

/** How a message names the thing: `table "trades"`. */
export function placeOf(kind: NameKind, fqn: string): string {
  return `${nounOf(kind)} "${shortName(fqn)}"`;
}

function nounOf(kind: NameKind): string {
  return kind === 'history' ? 'history table' : kind;
}
