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

/** The full form `<catalog>.orca_<kind>.<name>` of a name that is given in either form. */
export function qualify(catalog: string, kind: NameKind, name: unknown): string {
  const parts = typeof name === 'string' ? name.split('.') : [];
  if (parts.length !== 3) return `${catalog}.orca_${kind}.${checkName(nounOf(kind), name)}`;
  if (parts[1] !== `orca_${kind}`) {
    throw new OrcaError(
      'INVALID_NAME',
      `${show(name)} is no ${nounOf(kind)}'s name: its middle part must be orca_${kind}`,
    );
  }
  return `${checkName('catalog', parts[0])}.orca_${kind}.${checkName(nounOf(kind), parts[2])}`;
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
