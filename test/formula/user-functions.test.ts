import { defineAggregateFunction, defineScalarFunction, defineStateFunction, openRuntime } from 'orcastream';
import { expect, test } from 'vitest';
import { inAppends, runPipeline } from '../support/pipeline.js';
import { evaluate } from './evaluate.js';

const label = defineScalarFunction({
  name: 'label',
  parameters: ['TIMESTAMP', 'LONG'],
  returns: 'STRING',
  compute: (time, count) => `${time?.toISOString()} ${typeof count} ${count}`,
});
const visits = defineStateFunction({
  name: 'visits',
  parameters: ['STRING'],
  returns: 'INT',
  init: () => new Map(),
  step: (counts, page) => counts.set(page, (counts.get(page) ?? 0) + 1).get(page),
});
const path = defineAggregateFunction({
  name: 'path',
  parameters: ['STRING'],
  returns: 'STRING',
  compute: (pages) => pages.join('>'),
});

const clicks = [
  [0, 'ann', 'home'],
  [1, 'bob', 'home'],
  [2, 'ann', 'cart'],
  [3, 'ann', 'home'],
  [10, 'ann', 'home'],
];

async function overClicks(engine, options, restart) {
  const sources = { clicks: { time: 'TIMESTAMP', user: 'SYMBOL', page: 'SYMBOL' } };
  const run = { sources, from: 'clicks', pipeline: [{ engine, options }], appends: inAppends('clicks', clicks, 2) };
  return (await runPipeline(run, { restart, functions: [visits, path] })).rows.map((row) => row.at(-1));
}

test('a scalar function gets row values, widened to its parameters', () => {
  const { values } = evaluate('label(t, n)', { t: ['DATE', '2020-01-02', null], n: ['INT', 5, null] }, [label]);
  expect(values).toEqual(['2020-01-02T00:00:00.000Z bigint 5', 'undefined object null']);
  expect(() => evaluate('label(t, 1.5)', { t: ['DATE'] }, [label])).toThrow('arg2 must be LONG, but is DOUBLE');
});

test.each([false, true])('a state function keeps a state for each key (restarts: %s)', async (restart) => {
  expect(await overClicks('reactiveStateEngine', { keyColumn: 'user', metrics: 'visits(page)' }, restart)).toEqual([
    1, 1, 1, 2, 3,
  ]);
});

test.each([false, true])('an aggregate function sees its window in order (restarts: %s)', async (restart) => {
  const options = { timeColumn: 'time', keyColumn: 'user', windowSize: 10, step: 2, metrics: 'path(page)' };
  expect((await overClicks('timeSeriesEngine', options, restart)).slice(0, 2)).toEqual(['home', 'home>cart>home']);
});

test('it hides a built-in function of its name, and leaves operators and other functions alone', () => {
  const sub = defineScalarFunction({ name: 'sub', parameters: ['INT'], returns: 'INT', compute: () => 100 });
  expect(evaluate('sub(x) - deltas(x)', { x: ['INT', 1, 3] }, [sub]).values).toEqual([null, 98]);
});

test('a throw or a wrong result names the function', () => {
  const cause = new Error('no rate');
  const broken = (compute) => [defineScalarFunction({ name: 'rate', parameters: ['INT'], returns: 'INT', compute })];
  const thrower = () => {
    throw cause;
  };
  expect(() => evaluate('rate(1)', undefined, broken(thrower))).toThrow(
    expect.objectContaining({ code: 'USER_FUNCTION_FAILED', cause }),
  );
  expect(() =>
    evaluate(
      'rate(1)',
      undefined,
      broken(() => 1.5),
    ),
  ).toThrow(/result of rate: expected INT .* got 1.5/);
});

test('functions belong to one runtime, and are checked', async () => {
  expect(() => evaluate('label(NULL, 1)')).toThrow('unknown function "label"');
  expect(() => defineScalarFunction({ name: 'f', parameters: ['INT'], return: 'INT' })).toThrow(
    'Did you mean "returns"?',
  );
  await expect(openRuntime({ functions: [label, label] })).rejects.toThrow('two functions are named "label"');
});
