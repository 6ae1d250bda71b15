import fc from 'fast-check';
import { expect, test } from 'vitest';
import { reactiveStateEngine } from '../../src/engines/state/reactive/reactive.js';
import { BUILT_IN_FUNCTIONS } from '../../src/formula/functions/built-in.js';
import { expectClose } from '../support/close-to.js';
import { driveEngine } from '../support/engine-driver.js';
import { AVERAGE_MODELS, talibOf } from './reference/averages.js';
import { SEQUENCE_MODELS } from './reference/sequences.js';
import { SIZES, streams } from './reference/streams.js';
import { WINDOW_MODELS } from './reference/windows.js';

const PLAIN_MODELS = { ...WINDOW_MODELS, ...AVERAGE_MODELS, ...SEQUENCE_MODELS };
const MODELS = { ...PLAIN_MODELS, talib: talibOf(PLAIN_MODELS) };

/** Set EFFORT to try that many times more inputs. */
const EFFORT = Number(process.env.EFFORT ?? 1);
const RUNS = { small: 3, medium: 1, large: 1 };

/** What the calls give in each row, recomputed key by key. */
function recompute(calls, { types, rows }) {
  const expected = new Map();
  for (const key of new Set(rows.map((row) => row.key))) {
    const own = rows.filter((row) => row.key === key);
    const columns = Object.fromEntries(Object.keys(types).map((name) => [name, own.map((row) => row[name])]));
    const results = calls.flatMap((call) => call.results(columns));
    own.forEach((row, i) => expected.set(row, [key, ...results.map((result) => result[i])]));
  }
  return rows.map((row) => expected.get(row));
}

/** Runs the calls in one engine, which is saved and loaded again after each batch. */
function check(calls, stream) {
  const { types, rows, cuts } = stream;
  const schema = { key: 'INT', ...types };
  const metrics = calls.map(({ formula, types: typesOf }, i) => {
    const names = typesOf(types).map((_, part) => `\`result${i}_${part}`);
    return `${formula} as ${names.join('')}`;
  });
  const driver = driveEngine(reactiveStateEngine, { metrics, keyColumn: 'key' }, { schema }, { reloads: true });
  expect(driver.fields.slice(1).map(({ type }) => type)).toEqual(calls.flatMap((call) => call.types(types)));

  const input = rows.map((row) => Object.keys(schema).map((name) => row[name]));
  const output = [0, ...cuts].flatMap((start, i) => driver.push(input.slice(start, cuts[i])));
  expectClose(output, recompute(calls, stream));
}

function assertForAllSizes(callsOf) {
  for (const [name, size] of Object.entries(SIZES)) {
    fc.assert(fc.property(callsOf(size), streams(size), check), { numRuns: RUNS[name] * EFFORT });
  }
}

// Two calls in one engine also show that calls with other constants do not share state.
test.each(Object.keys(MODELS))('%s equals its recomputation', (name) => {
  assertForAllSizes((size) => fc.tuple(MODELS[name](size), MODELS[name](size)));
});

test('functions that share a window in one engine give what each gives alone', () => {
  const calls = (size) => fc.oneof(...Object.values(MODELS).map((callsOf) => callsOf(size)));
  const ofOneWindow = (size) =>
    size.window.chain((window) => fc.array(calls({ window: fc.constant(window) }), { minLength: 15, maxLength: 20 }));
  assertForAllSizes(ofOneWindow);
});

test('every state function has a recomputation', () => {
  const families = ['moving', 'cumulative', 'timeMoving', 'topN', 'taLib', 'ewm', 'sequence'];
  const names = BUILT_IN_FUNCTIONS.filter(({ family }) => families.includes(family)).map(({ name }) => name);
  // `next` keeps no state: it reads later rows, which only deviceEngine has.
  expect([...Object.keys(MODELS), 'next'].sort()).toEqual(names.sort());
});
