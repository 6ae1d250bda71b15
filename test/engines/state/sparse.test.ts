import { serialize } from 'node:v8';
import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { expectClose } from '../../support/close-to.js';
import { drive, formulas, NAIVE, rows, startEngine, SYM, symbols, VENUE, venues } from './support.js';

const sparse = (options, settings) => drive('sparseReactiveStateEngine', { keyColumn: 'sym', ...options }, settings);
const rule = (sym, formula, outputMetricKey) => ({ sym, formula, outputMetricKey });

afterEach(() => vi.restoreAllMocks());

describe('sparseReactiveStateEngine', () => {
  it('equals a recomputation while rules come and go', () => {
    const names = fc.nat(15).map((n) => `r${n}`);
    const rules = fc.uniqueArray(
      fc.record({ sym: symbols, venue: venues, formula: formulas, outputMetricKey: names }),
      {
        selector: ({ outputMetricKey }) => outputMetricKey,
      },
    );
    const step = fc.oneof(
      { weight: 3, arbitrary: fc.record({ batch: fc.array(rows, { minLength: 10, maxLength: 40 }) }) },
      fc.record({ added: rules }),
      fc.record({ deleted: fc.array(names, { maxLength: 4 }) }),
    );
    fc.assert(
      fc.property(rules, fc.array(step, { minLength: 4 }), fc.boolean(), (metrics, script, reloads) => {
        const driver = sparse({ metrics, keyColumn: ['venue', 'sym'], extraColumn: 'qty' }, { reloads });
        const fresh = (given) => ({ given, history: [] });
        let model = metrics.map(fresh);
        const has = (name) => model.some(({ given }) => given.outputMetricKey === name);
        const answer = (row) =>
          model
            .filter(({ given }) => given.sym === row[SYM] && given.venue === row[VENUE])
            .map(({ given, history }) => {
              history.push(row);
              return [row[VENUE], row[SYM], row[3], given.outputMetricKey, NAIVE[given.formula](history)];
            });
        for (const { batch, added, deleted } of script) {
          const { addSparseReactiveMetrics, deleteSparseReactiveMetric } = driver.engine.commands;
          if (batch) expectClose(driver.push(batch), batch.flatMap(answer));
          else if (deleted) {
            expect(deleteSparseReactiveMetric(deleted)).toBe(deleted.every(has));
            model = model.filter(({ given }) => !deleted.includes(given.outputMetricKey));
          } else if (added.some(({ outputMetricKey }) => has(outputMetricKey))) {
            expect(() => addSparseReactiveMetrics(added)).toThrow(/must be unique/);
          } else {
            addSparseReactiveMetrics(added);
            model.push(...added.map(fresh));
          }
          expect(driver.engine.queries.getSparseReactiveMetrics()).toEqual(model.map(({ given }) => given));
        }
      }),
      { numRuns: 40 },
    );
  });

  it('compiles one kernel for each shape that rows reach, whatever the constants', () => {
    const metrics = Array.from({ length: 300 }, (_, i) => [
      rule(`d${i}`, `iif(sym == "d${2 * i}", -1, cumsum(price) > ${i}.5)`, `high${i}`),
      rule(`idle${i}`, `mavg(price, ${i + 2})`, `mean${i}`),
    ]).flat();
    const modules = vi.spyOn(WebAssembly, 'Module');
    const output = sparse({ metrics }).push([0, 1, 9, 10, 299, 10].map((i) => [`d${i}`, 0, 10, 0]));
    expect(output.map((row) => row.at(-1))).toEqual([-1, 1, 1, 0, 0, 1]);
    expect(modules).toHaveBeenCalledTimes(1);
  });

  it('keeps the types of the constants that it shares', () => {
    const list = [
      'qty / 2',
      'qty / 2.0',
      'qty * 3000000000',
      'qty + NULL',
      '7',
      'qty in [1, 7]',
      'qty in 8..40',
      'qty in 1..40',
    ];
    const driver = sparse({ metrics: list.map((formula) => rule('a', formula, formula)) });
    expect(driver.push([['a', 0, 0, 7]]).map((row) => row.at(-1))).toEqual([3, 3.5, 21e9, null, 7, 1, 0, 1]);
  });

  it('stays small, and keeps the state of the other rules, when rules are replaced over and over', () => {
    const driver = sparse({ metrics: [rule('x', 'cumsum(qty)', 'gone'), rule('a', 'cumsum(qty)', 'total')] });
    const { addSparseReactiveMetrics, deleteSparseReactiveMetric } = driver.engine.commands;
    deleteSparseReactiveMetric('gone');
    for (let i = 1; i <= 1000; i++) {
      addSparseReactiveMetrics([rule(`k${i}`, 'cumsum(qty)', 'passing')]);
      expect(
        driver.push([
          [`k${i}`, 0, 0, 1],
          ['a', 0, 0, 1],
        ]),
      ).toEqual([
        [`k${i}`, 'passing', 1],
        ['a', 'total', i],
      ]);
      deleteSparseReactiveMetric('passing');
    }
    expect(driver.engine.size().keys).toBe(1);
    expect(driver.engine.size().stateBytes).toBeLessThan(40_000);
  });

  it('leaves no state for rows without rules', () => {
    const driver = sparse({ metrics: [rule('a', 'cumsum(qty)', 'total')] });
    const before = driver.engine.size();
    expect(driver.push(Array.from({ length: 500 }, (_, i) => [`k${i}`, 0, 0, 1]))).toEqual([]);
    expect(driver.engine.size()).toEqual(before);
  });

  it('matches 64-bit and temporal keys exactly', () => {
    const schema = { id: 'LONG', at: 'NANOTIMESTAMP', qty: 'INT' };
    const at = '2024-01-01T00:00:00.000000001';
    const metrics = [{ ID: 2n ** 53n + 1n, at, formula: 'qty', outputMetricKey: 'r' }];
    const driver = sparse({ metrics, keyColumn: ['id', 'at'] }, { schema, reloads: true });
    const output = driver.push([
      [2n ** 53n, at, 1],
      [2n ** 53n + 1n, '2024-01-01', 2],
      [2n ** 53n + 1n, at, 3],
    ]);
    expect(output.map((row) => row.at(-1))).toEqual([3]);
  });

  it('is changed through the catalog, all or nothing', async () => {
    const { orca, feed } = await startEngine('sparseReactiveStateEngine', { keyColumn: 'sym', metrics: [] });
    const good = rule('a', 'cumsum(qty)', 'total');
    await expect(orca.addSparseReactiveMetrics('engine', [good, rule('a', 'qt', 'bad')])).rejects.toThrow(/rule "bad"/);
    expect(await feed({ sym: 'a', qty: 1 })).toEqual([]);
    await orca.addSparseReactiveMetrics('engine', [good]);
    expect(await feed({ sym: 'a', qty: 2 })).toEqual([['a', 'total', 2]]);
    orca.getSparseReactiveMetrics('engine')[0].formula = 'changed';
    expect(orca.getSparseReactiveMetrics('engine')).toEqual([good]);
    expect(await orca.deleteSparseReactiveMetric('engine', 'total')).toBe(true);
    expect(await orca.deleteSparseReactiveMetric('engine', 'total')).toBe(false);
  });

  it.each([
    [[rule('a', 'qty', 'r'), rule('b', 'qty', 'r')], /metrics\[1\], rule "r": another rule has this outputMetricKey/],
    [[{ formula: 'qty', outputMetricKey: 'r' }], /rule "r": the key field "sym" is missing/],
    [[rule(5, 'qty', 'r')], /rule "r": key field "sym": expected SYMBOL/],
    [[{ ...rule('a', 'qty', 'r'), SYM: 'b' }], /given twice/],
    [[{ sym: 'a', formla: 'qty', outputMetricKey: 'r' }], /unknown field "formla". Did you mean "formula"/],
    [[rule('a', 'qty', '')], /metrics\[0\]: the field outputMetricKey must be text/],
    [[rule('a', 'sum(qty)', 'r')], /rule "r": sum is an aggregate/],
    [[rule('a', 'prev(sym)', 'r')], /rule "r": the result must be a number or BOOL/],
    [['qty'], /option metrics\[0\] is "qty": expected an object/],
  ])('refuses the rules %j', (metrics, message) => expect(() => sparse({ metrics })).toThrow(message));

  it('refuses a column that is both key and extra', () => {
    expect(() => sparse({ metrics: [], extraColumn: 'sym' })).toThrow(/two columns are named "sym"/);
  });
});

it('saved state names no part of a formula, and follows rules whose shapes have changed places', () => {
  const texts = ['cumsum(qty)', 'qty', 'cummax(qty)', 'cumsum(qty)'];
  const metrics = texts.map((formula, i) => ({ sym: 'a', formula, outputMetricKey: `r${i}` }));
  const driver = drive('sparseReactiveStateEngine', { keyColumn: 'sym', metrics }, { reloads: true });
  const valuesAfter = (qty) => driver.push([['a', 0, 0, qty]]).map((row) => row.at(-1));
  expect(valuesAfter(5)).toEqual([5, 5, 5, 5]);
  driver.engine.commands.deleteSparseReactiveMetric('r0');
  expect(valuesAfter(2)).toEqual([2, 5, 7]);
  expect(valuesAfter(1)).toEqual([1, 5, 8]);
  expect(serialize(driver.engine.save()).includes('cumsum')).toBe(false);
});
