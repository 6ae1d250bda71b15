import fc from 'fast-check';
import { openRuntime } from 'orcastream';
import { onTestFinished } from 'vitest';
import { STATE_ENGINES } from '../../../src/engines/state/kinds.js';
import { driveEngine } from '../../support/engine-driver.js';

export const SCHEMA = { sym: 'SYMBOL', venue: 'INT', price: 'DOUBLE', qty: 'INT' };
export const [SYM, VENUE, PRICE, QTY] = [0, 1, 2, 3];

export const symbols = fc.constantFrom('a', 'ab', 'B', null);
export const venues = fc.constantFrom(-1, 0, 7, null);
const amounts = fc.option(fc.integer({ min: -5, max: 9 }), { freq: 6 });
export const rows = fc.tuple(symbols, venues, amounts, amounts);
export const batches = fc.array(fc.array(rows, { minLength: 1, maxLength: 12 }), { maxLength: 8 });

export function drive(name, options, { schema = SCHEMA, ...settings } = {}) {
  const kind = STATE_ENGINES.find((candidate) => candidate.name === name);
  return driveEngine(kind, options, { input: schema }, settings);
}

const present = (history, column) => history.map((row) => row[column]).filter((value) => value !== null);
const sum = (values) => (values.length > 0 ? values.reduce((a, b) => a + b) : null);

/** Formulas, each with its result for the last of a key's rows. */
export const NAIVE = {
  qty: (history) => history.at(-1)[QTY],
  'cumsum(qty)': (history) => sum(present(history, QTY)),
  'prev(price)': (history) => history.at(-2)?.[PRICE] ?? null,
  'msum(price, 2)': (history) => (history.length < 2 ? null : sum(present(history.slice(-2), PRICE))),
  'msum(price, 3)': (history) => (history.length < 3 ? null : sum(present(history.slice(-3), PRICE))),
  'cumcount(price) * 2.5': (history) => present(history, PRICE).length * 2.5,
  'cumcount(price) * 0.5': (history) => present(history, PRICE).length * 0.5,
  'cumcount(qty) * 0.5': (history) => present(history, QTY).length * 0.5,
};
export const formulas = fc.constantFrom(...Object.keys(NAIVE));

/** The rows so far of each key. */
export class Histories {
  byKey = new Map();

  constructor(columns) {
    this.keyOf = (row) => JSON.stringify(columns.map((column) => row[column]));
  }

  add(row, replacesLast = false) {
    const earlier = this.byKey.get(this.keyOf(row)) ?? [];
    const history = [...(replacesLast ? earlier.slice(0, -1) : earlier), row];
    this.byKey.set(this.keyOf(row), history);
    return history;
  }
}

/** A running graph of one engine named "engine". `feed` appends row objects, and gives the new output as arrays. */
export async function startEngine(name, options, schema = SCHEMA, runtimeOptions = {}) {
  const runtime = await openRuntime(runtimeOptions);
  onTestFinished(() => runtime.close());
  const orca = await runtime.createCatalog('orca');
  const graph = orca.createStreamGraph('graph');
  const input = graph.source('input', schema);
  const output = input[name](options).setEngineName('engine').sink('output');
  await graph.submit();
  let offset = 0;
  const feed = async (...objects) => {
    await input.append(objects);
    await runtime.idle();
    const fresh = (await output.read()).toJSON().slice(offset);
    offset += fresh.length;
    return fresh.map((row) => Object.values(row));
  };
  return { orca, graph, feed };
}
