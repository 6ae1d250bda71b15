/** What the checks of sources and of sinks have in common. */
import assert from 'node:assert/strict';
import type { DeliveryGuarantee } from '../connector/guarantee.js';
import { toBatch, type Batch } from '../data/batch.js';
import type { Json } from '../data/row-types.js';
import { parseSchema } from '../data/schema.js';

/** One test of a contract. `run` rejects if the connector breaks it. */
export interface ContractCheck {
  readonly name: string;
  run(this: void): Promise<void>;
}

export const SCHEMA = [
  ['id', 'INT'],
  ['sym', 'SYMBOL'],
  ['time', 'TIMESTAMP'],
  ['price', 'DOUBLE'],
  ['big', 'LONG'],
] as const;

export const FIELDS = parseSchema(SCHEMA);
export const SAMPLE_ROWS = 24;
export const DEFAULT_TIMEOUT = 30_000;

const SYMBOLS = ['A', 'café "au, lait"', null, '日本'];

/** Rows with ids from 0, nulls, text that needs quoting and integers that a double does not hold. */
export function sampleBatch(): Batch {
  const rows = Array.from({ length: SAMPLE_ROWS }, (_, id) => ({
    id,
    sym: SYMBOLS[id % SYMBOLS.length],
    time: Date.UTC(2024, 0, 2, 9, 30, id, 7 * id),
    price: id % 5 === 3 ? null : 100.25 + id,
    big: 2n ** 53n + BigInt(2 * id + 1),
  }));
  return toBatch(FIELDS, rows);
}

export type SampleRow = Record<string, Json>;

export function rowsOf(data: unknown): SampleRow[] {
  return toBatch(FIELDS, data).toJSON();
}

/** As it comes back from a checkpoint. */
export function stored<Value extends Json | undefined>(position: Value): Value {
  const copy = (position === undefined ? undefined : JSON.parse(JSON.stringify(position))) as Value;
  assert.deepEqual(copy, position, 'a position must survive JSON');
  return copy;
}

export function checkIdentity(a: { name: string; guarantee?: string }, b: { name: string }): void {
  assert.ok(typeof a.name === 'string' && a.name !== '', 'it must have a name');
  assert.equal(b.name, a.name, 'its name must be the same in every process');
  assert.match(String(a.guarantee), /^(?:exactly|at-least|at-most)-once$/, 'it must state its guarantee');
}

/** Compares the rows that arrived over a crash with the sample, as far as the guarantee promises. */
export function checkDelivery(rows: readonly SampleRow[], guarantee: DeliveryGuarantee, when: string): void {
  const sample = rowsOf(sampleBatch());
  const ids = rows.map(({ id }) => id as number);
  const firsts = [...new Set(ids)];
  const all = sample.map(({ id }) => id);
  if (guarantee !== 'at-least-once') assert.deepEqual(ids, firsts, `${when}, no row may come twice`);
  const expected = guarantee === 'at-most-once' ? all.filter((id) => firsts.includes(id as number)) : all;
  assert.deepEqual(firsts, expected, `${when}, the rows must all come, in order`);
  assert.deepEqual(
    rows,
    ids.map((id) => sample[id]),
    `${when}, the values must be unchanged`,
  );
}

export async function inTime<T>(work: PromiseLike<T> | T, milliseconds: number, what: string): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${what} within ${milliseconds} ms`)), milliseconds);
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}
