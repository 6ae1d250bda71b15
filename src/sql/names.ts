/** Finds the table that a query means by a name. As usual in SQL case is ignored, unless it tells two tables apart. */
import { OrcaError, show } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import { catalogOf } from '../catalog/names.js';
import type { TableName } from './messages.js';

export function findTable<T extends { readonly fqn: string }>(all: readonly T[], catalog: string, name: TableName): T {
  const reachable = name.length === 3 ? all : all.filter(({ fqn }) => catalogOf(fqn) === catalog);
  const spelt = ({ fqn }: T): string[] => fqn.split('.').slice(-name.length);
  const alike = reachable.filter((table) =>
    spelt(table).every((part, i) => part.toLowerCase() === name[i].toLowerCase()),
  );
  // The table's own name decides first, and then the catalog's.
  const found = [name.length - 1, 0].reduce((tables, i) => {
    const exact = tables.filter((table) => spelt(table)[i] === name[i]);
    return exact.length > 0 ? exact : tables;
  }, alike);
  if (found.length === 1) return found[0];
  const text = name.join('.');
  if (found.length > 1) {
    const choices = found.map(({ fqn }) => fqn).join(' or ');
    throw new OrcaError('INVALID_NAME', `${show(text)} could mean ${choices}. Write the one that you mean`);
  }
  const hint = suggest(text, new Set(reachable.map((table) => spelt(table).join('.'))));
  throw new OrcaError(
    'NOT_FOUND',
    `${name.length === 3 ? 'there is' : `catalog "${catalog}" has`} no table ${show(text)}. ${hint}`,
  );
}
