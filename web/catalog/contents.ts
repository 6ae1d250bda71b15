import type { GraphDescription, TableDescription } from '../../src/protocol/index.js';
import { Rates } from '../api/rates.js';
import { request } from '../api/request.js';

/** What a catalog holds. */
export interface Contents {
  readonly graphs: readonly GraphDescription[];
  readonly tables: readonly TableDescription[];
  /** Of the tables, by id. */
  readonly rates: Rates;
}

const byName = (a: { name: string }, b: { name: string }): number =>
  a.name.localeCompare(b.name, 'en', { numeric: true });

export async function readContents(catalog: string, signal: AbortSignal, previous?: Contents): Promise<Contents> {
  const [{ graphs }, { tables }] = await Promise.all([
    request('listGraphs', { catalog }, { signal }),
    request('listTables', { catalog }, { signal }),
  ]);
  const counts = tables.map(({ id, nextOffset }) => [id, nextOffset] as const);
  const rates = (previous?.rates ?? new Rates()).with(Date.now(), counts);
  return { graphs: graphs.sort(byName), tables: tables.sort(byName), rates };
}
