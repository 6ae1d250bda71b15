/** Random scripts of appends and clock advances, and the means to play one on an engine and on a model of it. */
import fc from 'fast-check';
import { expect } from 'vitest';
import { formatTemporal } from '../../../src/data/temporal/text.js';
import { WINDOW_ENGINES } from '../../../src/engines/window/kinds.js';
import { driveEngine } from '../../support/engine-driver.js';

export function drive(name, options, schema, settings?) {
  const kind = WINDOW_ENGINES.find((known) => known.name === name);
  return driveEngine(kind, options, { input: schema }, settings);
}

/** Models count time from a midnight. `perMilli` is the number of ticks in a millisecond. */
export const AXES = {
  DATETIME: { type: 'DATETIME', base: 1_600_041_600n, perMilli: 1e-3 },
  TIMESTAMP: { type: 'TIMESTAMP', base: -86_400_000n, perMilli: 1 },
  NANOTIMESTAMP: { type: 'NANOTIMESTAMP', base: 1_600_041_600_000_000_000n, perMilli: 1e6 },
};
export const anyAxis = fc.constantFrom(...Object.values(AXES));

export const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const sometimesNull = (arbitrary) => fc.option(arbitrary, { freq: 12 });

/** Steps are `{ rows }`, `{ wait }` or `{ ends }`. Time wanders by `moves`, mostly forwards. */
export function scripts({
  moves = [0, 0, 1, 1, 1, 2, 3, 7, 30, -1, -2, -6],
  waits = [1, 1000, 2000, 9000],
  scale = 1,
} = {}) {
  const row = fc.record({
    move: sometimesNull(fc.constantFrom(...moves)),
    key: fc.constantFrom('A', 'A', 'B', 'C', null),
    value: sometimesNull(fc.integer({ min: 0, max: 9 })),
  });
  const step = fc.oneof(
    { weight: 12, arbitrary: fc.record({ rows: fc.array(row, { minLength: 1, maxLength: 8 }) }) },
    { weight: 4, arbitrary: fc.record({ wait: fc.constantFrom(...waits) }) },
    { weight: 1, arbitrary: fc.constant({ ends: true }) },
  );
  return fc.tuple(fc.nat(20), fc.array(step, { minLength: 4, maxLength: 14 })).map(([start, steps]) => {
    let time = start;
    const placed = ({ move, key, value }) => ({ time: move === null ? null : (time += move) * scale, key, value });
    return [...steps.map((one) => (one.rows ? { rows: one.rows.map(placed) } : one)), { ends: true }];
  });
}

/** Sums and picks merge in constant space; the array shows every row of a window, in order. */
export const METRICS = {
  'sum(value)': (values) => (values.some((value) => value !== null) ? values.reduce((a, b) => a + b, 0) : null),
  'first(value)': (values) => values[0],
  'last(value)': (values) => values.at(-1),
  'size(value)': (values) => values.length,
  'toArray(value)': (values) => values,
};
export const MERGING = Object.keys(METRICS).slice(0, 4);
export const evaluate = (metrics, rows) => metrics.map((metric) => METRICS[metric](rows.map(({ value }) => value)));

export const byTime = (rows) => rows.toSorted((a, b) => a[0] - b[0]);

/**
 * Plays a script on both, and compares the output of each step and the late rows. A model has `push(rows, now)`,
 * `deadline()`, `tick(now)`, `end(now)` and `late`.
 */
export function expectSame(name, options, model, script, axis, reloads) {
  const text = (time) => (time === null ? null : formatTemporal(axis.type, axis.base + BigInt(time)));
  const cells = ({ time, key, value }) => [text(time), key, value];
  const schema = { time: axis.type, key: 'SYMBOL', value: 'INT' };
  const startTime = Number((axis.base * 1000n) / BigInt(axis.perMilli * 1000));
  const engine = drive(name, options, schema, { reloads, startTime });
  let now = 0;
  const wait = (millis) => {
    const rows = [];
    for (let due = model.deadline(); due <= now + millis; due = model.deadline()) rows.push(...model.tick(due));
    now += millis;
    return rows;
  };
  for (const step of script) {
    const actual = engine.advance(step.wait ?? 0);
    const expected = wait(step.wait ?? 0);
    if (step.rows) actual.push(...engine.push(step.rows.map(cells)));
    if (step.rows) expected.push(...model.push(step.rows, now));
    if (step.ends) actual.push(...engine.end());
    if (step.ends) expected.push(...model.end(now));
    expect(actual).toEqual(expected.map(([time, ...rest]) => [text(time), ...rest]));
  }
  expect(engine.late[0]).toEqual(model.late.map(cells));
}

/** Each engine is compiled anew, and reloading compiles one a step, so only some runs do that. */
export const sometimes = fc.nat(7).map((roll) => roll === 7);
export const RUNS = Number(process.env.RUNS ?? 48);
