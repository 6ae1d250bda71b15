/** DuckDB, which is an optional dependency. */
import { createRequire } from 'node:module';
import type * as api from '@duckdb/node-api';
import type * as bindings from '@duckdb/node-bindings';
import { messageOf, OrcaError } from '../../base/errors.js';

/** The C interface, which alone can copy a vector whole. */
export type Native = typeof bindings;
export type Api = typeof api;
export type Connection = api.DuckDBConnection;
export type Vector = bindings.Vector;

export interface Library {
  readonly api: Api;
  readonly native: Native;
}

const PACKAGE = '@duckdb/node-api';

export function loadLibrary(): Library {
  try {
    // From the package's own place, to get the very copy of the bindings that it uses.
    const load = createRequire(createRequire(import.meta.url).resolve(PACKAGE));
    return { api: load('./index.js') as Api, native: load('@duckdb/node-bindings') as Native };
  } catch (error) {
    const cause = messageOf(error).split('\n')[0];
    const message = `SQL needs the optional package ${PACKAGE} (${cause}). Install it with: npm install ${PACKAGE}`;
    throw new OrcaError('UNSUPPORTED', message);
  }
}

/** The first cell of a query's result. */
export async function cellOf(connection: Connection, query: string, ...params: string[]): Promise<string> {
  return (await connection.runAndReadAll(query, params)).value(0, 0) as string;
}
