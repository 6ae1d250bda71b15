import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { drive, PRICE, QTY, rows, startEngine, VENUE, venues } from './support.js';

const DEFAULT = { key: null, rules: ['qty > 0'] };
const ruleEngine = (options, settings) =>
  drive('ruleEngine', { ruleSets: [DEFAULT], outputColumns: 'qty', ...options }, settings);

const above = (column, limit) => (row) => row[column] !== null && row[column] > limit;
const NAIVE = {
  'qty > 0': above(QTY, 0),
  'qty > -3': above(QTY, -3),
  'price > -3': above(PRICE, -3),
  'bool(price)': (row) => (row[PRICE] === null ? null : row[PRICE] !== 0),
  true: () => true,
};

describe('ruleEngine', () => {
  it('equals a recomputation while sets come and go', () => {
    const lists = fc.array(fc.constantFrom(...Object.keys(NAIVE)), { maxLength: 4 });
    const step = fc.oneof(
      fc.record({ batch: fc.array(rows, { minLength: 5 }) }),
      fc.record({ key: venues, rules: lists, add: fc.boolean() }),
      fc.record({ key: venues }),
    );
    const policies = fc.constantFrom('all', 'shortcut');
    fc.assert(
      fc.property(
        fc.array(step, { minLength: 6 }),
        policies,
        fc.boolean(),
        fc.boolean(),
        (script, policy, picks, reloads) => {
          const driver = ruleEngine({ policy, ruleSetColumn: picks ? 'venue' : undefined }, { reloads });
          const sets = new Map([[null, DEFAULT.rules]]);
          const verdict = (row) => {
            const results = ((picks && sets.get(row[VENUE])) || sets.get(null)).map((rule) => NAIVE[rule](row));
            if (policy === 'all') return results;
            return results.every(Boolean) ? null : results.findIndex((result) => !result);
          };
          for (const { batch, key, rules, add } of script) {
            const { updateRule, deleteRule } = driver.engine.commands;
            if (batch) expect(driver.push(batch)).toEqual(batch.map((row) => [row[QTY], verdict(row)]));
            else if (!rules) expect(deleteRule(key)).toBe(key !== null && sets.delete(key));
            else {
              updateRule(key, rules, { add });
              sets.set(key, [...((add && sets.get(key)) || []), ...rules]);
            }
            const ruleSets = [...sets].map(([key, rules]) => ({ key, rules }));
            expect(driver.engine.queries.getRules()).toEqual({ ruleSets, policy });
          }
        },
      ),
    );
  });

  it('stays small when a set is replaced over and over', () => {
    const driver = ruleEngine({ ruleSetColumn: 'sym' });
    for (let i = 0; i < 1000; i++) driver.engine.commands.updateRule('a', `qty > ${i}`);
    expect(
      driver.push([
        ['a', 0, 0, 999],
        ['a', 0, 0, 1000],
        ['b', 0, 0, 1],
      ]),
    ).toEqual([
      [999, 0],
      [1000, null],
      [1, null],
    ]);
    expect(driver.engine.size().stateBytes).toBeLessThan(40_000);
  });

  it('is changed through the graph, all or nothing', async () => {
    const options = { ruleSets: [DEFAULT], outputColumns: [], ruleSetColumn: 'sym' };
    const { orca, graph, feed } = await startEngine('ruleEngine', options);
    await expect(graph.updateRule('engine', 'a', ['qty > 5', 'qty'])).rejects.toThrow(/rule set "a", rule 1/);
    await expect(graph.updateRule('engine', 'a', 'qty > 5', { ad: true })).rejects.toThrow(/Did you mean "add"/);
    expect(orca.getRules('engine').ruleSets).toEqual([DEFAULT]);
    await graph.updateRule('engine', 'a', 'qty > 5');
    expect(await feed({ sym: 'a', qty: 1 }, { sym: 'b', qty: 1 })).toEqual([[0], [null]]);
    expect(await graph.deleteRule('engine', 'a')).toBe(true);
    expect(await feed({ sym: 'a', qty: 1 })).toEqual([[null]]);
  });

  it('calls back with each output row, in order', () => {
    const seen = [];
    ruleEngine({ callback: (row) => seen.push(row) }).push([
      ['a', 0, 0, 1],
      ['a', 0, 0, -1],
    ]);
    expect(seen).toEqual([
      { qty: 1, rule: null },
      { qty: -1, rule: 0 },
    ]);
  });

  it('fails when the callback throws, or has rejected', async () => {
    const fail = () => {
      throw new Error('no pager');
    };
    const batch = [['a', 0, 0, 1]];
    expect(() => ruleEngine({ callback: fail }).push(batch)).toThrow(/the callback failed: no pager/);
    const driver = ruleEngine({ callback: async () => fail() });
    driver.push(batch);
    await Promise.resolve();
    expect(() => driver.push(batch)).toThrow(expect.objectContaining({ code: 'USER_FUNCTION_FAILED' }));
  });

  it.each([
    [{ ruleSets: [{ key: 1, rules: [] }] }, /needs a default set/],
    [{ ruleSets: [DEFAULT, DEFAULT] }, /the default rule set is given twice/],
    [{ ruleSets: [{ key: null, rules: ['prev(qty) > 0'] }] }, /rule 0: prev is a state function/],
    [{ ruleSets: [{ key: null, rules: ['qty'] }] }, /must be BOOL/],
    [{ ruleSets: [DEFAULT, { key: 1.5, rules: [] }] }, /ruleSets\[1\].key/],
    [{ ruleSets: [DEFAULT, { key: 'a', rules: [] }], ruleSetColumn: 'venue' }, /column "venue": expected INT/],
    [{ policy: 'any' }, /option policy/],
    [{ callback: 'log' }, /expected a function/],
  ])('refuses %j', (options, message) => expect(() => ruleEngine(options)).toThrow(message));
});
