/** Random inputs for the joins, and the comparison of an engine with a naive model of it. */
import fc from 'fast-check';
import { Batch } from 'orcastream';
import { expect } from 'vitest';
import { JOIN_ENGINES } from '../../../src/engines/join/kinds.js';
import { driveEngine } from '../../support/engine-driver.js';

/** The clock moves in these steps. Keys expire after four of them, which makes each sweep exact. */
export const STEP = 1000;
export const EXPIRY_STEPS = 4;

// The NANOTIMESTAMP counts are too large for a number, so neighbours differ only in exact arithmetic.
export const FIRST_TIMES = {
  SECOND: 100n,
  DATE: -10n,
  TIMESTAMP: 1_700_000_000_000n,
  NANOTIMESTAMP: 1_700_000_000_000_000_001n,
};

export const kindOf = (name) => JOIN_ENGINES.find((kind) => kind.name === `${name}JoinEngine`);
export const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
export const timeText = (type, count) => Batch.fromRows({ time: type }, [{ time: count }]).toJSON()[0].time;

const anyRow = fc.record({
  step: fc.constantFrom(0, 0, 1, 1, 1, 2, 5, -1, -3, null),
  sym: fc.constantFrom('A', 'A', 'A', 'B', 'B', 'C', null),
  id: fc.constantFrom(1, 1, 1, -2, null),
  value: fc.option(fc.integer({ min: -9, max: 9 })),
});

const anyEvent = fc.oneof(
  {
    weight: 12,
    arbitrary: fc.record({ port: fc.constantFrom(0, 1), rows: fc.array(anyRow, { minLength: 1, maxLength: 6 }) }),
  },
  { weight: 3, arbitrary: fc.record({ steps: fc.integer({ min: 1, max: 5 }) }) },
  { weight: 1, arbitrary: fc.constant({ isEnd: true }) },
);

export const anyScript = fc.record({
  type: fc.constantFrom(...Object.keys(FIRST_TIMES)),
  isComposite: fc.boolean(),
  expires: fc.boolean(),
  reloads: fc.constantFrom(false, false, false, true),
  events: fc.array(anyEvent, { maxLength: 30, size: 'max' }),
});

/** Gives each row a number `n`, a time `t` from 0, the cells that go in, and its key as the output has it. */
function spelledOut({ type, isComposite, events }) {
  const times = [0, 0];
  let n = 0;
  const spell = ({ step, sym, id, value }, port) => {
    const t = step === null ? null : (times[port] = Math.max(0, times[port] + step));
    const time = t === null ? null : timeText(type, FIRST_TIMES[type] + BigInt(t));
    const keys = isComposite ? [sym, id] : [sym];
    return { n: ++n, t, time, value, keys, key: JSON.stringify(keys), cells: [time, sym, id, n, value] };
  };
  return events.map((event) =>
    event.rows ? { ...event, rows: event.rows.map((row) => spell(row, event.port)) } : event,
  );
}

function drive(name, options, { type, isComposite, expires, reloads }) {
  const matchingColumn = isComposite
    ? [
        ['sym', 'id'],
        ['code', 'ref'],
      ]
    : [['sym'], ['code']];
  return driveEngine(
    kindOf(name),
    { matchingColumn, keyExpiryInSecond: expires ? (EXPIRY_STEPS * STEP) / 1000 : undefined, ...options },
    {
      trades: { time: type, sym: 'SYMBOL', id: 'INT', n: 'INT', x: 'DOUBLE' },
      quotes: { ts: type, code: 'STRING', ref: 'LONG', n: 'INT', y: 'INT' },
    },
    { reloads },
  );
}

/** Knows when each key last had a row. */
export class LastSeen {
  private seen = new Map();

  constructor(private expires) {}

  touch(key, now) {
    this.seen.set(key, now);
  }

  takeExpired(now) {
    const keys = [...this.seen.keys()].filter((key) => this.expires && this.seen.get(key) + EXPIRY_STEPS * STEP <= now);
    for (const key of keys) this.seen.delete(key);
    return keys;
  }
}

/** Sorts by arrival, then groups by key. */
export function inKeyOrder(results) {
  const byArrival = results.toSorted((a, b) => a.left.n - b.left.n);
  const keys = [...new Set(byArrival.map(({ left }) => left.key))];
  return keys.flatMap((key) => byArrival.filter(({ left }) => left.key === key));
}

/** A model has `push(rows, port, now)`, `tick(now)` and perhaps `end()`, which give output rows, and `late` by port. */
export function expectAsModel(name, options, script, model) {
  const engine = drive(name, options, script);
  let now = 0;
  for (const { port, rows, steps, isEnd } of [...spelledOut(script), { isEnd: true }]) {
    if (rows)
      expect(
        engine.push(
          rows.map(({ cells }) => cells),
          port,
        ),
      ).toEqual(model.push(rows, port, now));
    if (isEnd) expect(engine.end()).toEqual(model.end?.() ?? []);
    for (let i = 0; i < steps; i++) expect(engine.advance(STEP)).toEqual(model.tick((now += STEP)) ?? []);
  }
  const byNumber = (rows) => rows.toSorted((a, b) => a[3] - b[3]);
  expect(engine.late.map(byNumber)).toEqual(model.late.map((rows) => byNumber(rows.map(({ cells }) => cells))));
}

/** The same rows come out, in some order, when every row is an append of its own. */
export function expectSameWhenCut(name, options, script) {
  const run = (cut) => {
    const engine = drive(name, options, { ...script, reloads: false });
    const output = spelledOut(script).flatMap(({ port, rows, steps }) => {
      if (!rows) return steps ? engine.advance(steps * STEP) : engine.end();
      return cut(rows.map(({ cells }) => cells)).flatMap((part) => engine.push(part, port));
    });
    return [output.map((row) => JSON.stringify(row)).sort(), engine.late];
  };
  expect(run((rows) => rows.map((row) => [row]))).toEqual(run((rows) => [rows]));
}

/** The default of `maxDelayedTime`. */
export const THREE_SECONDS = { SECOND: 3, DATE: 1, TIMESTAMP: 3000, NANOTIMESTAMP: 3e9 };
export const MILLIS_PER_TICK = { SECOND: 1000, DATE: 86_400_000, TIMESTAMP: 1, NANOTIMESTAMP: 1e-6 };
