import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { drive, startEngine } from './support.js';

const TAGGED = { tag: 'STRING', time: 'NANOTIMESTAMP', value: 'INT' };
const PAIRED = { product: 'SYMBOL', factor: 'STRING', value: 'DOUBLE' };
const stateless = (options, settings) => drive('reactiveStatelessEngine', options, { schema: PAIRED, ...settings });
const rule = (outputMetricKey, formula, more) => ({ outputMetricKey, formula, ...more });

const timeOf = (nanos) => (nanos === null ? null : `2024-01-01T00:00:00.00000000${nanos}`);
const latest = (times) => times.filter(Boolean).sort().at(-1) ?? null;

function inVisitOrder(rules) {
  const left = [...rules];
  const isFree = ({ reads, triggerOn }) => !left.some(({ cell }) => reads.includes(cell) || triggerOn === cell);
  return rules.map(() => left.splice(left.findIndex(isFree), 1)[0]);
}

function visitAll(rules, values, batch, fallback) {
  const touched = new Map();
  for (const [cell, time, value] of batch) {
    values.set(cell, value);
    touched.set(cell, latest([touched.get(cell), time]));
  }
  return inVisitOrder(rules).flatMap(({ cell, reads, offset, triggerOn, filter }) => {
    const causes = (triggerOn ? [triggerOn] : reads).filter((other) => touched.has(other));
    if (causes.length === 0) return [];
    const inputs = reads.map((other) => values.get(other) ?? null);
    const value = inputs.includes(null) ? null : inputs.reduce((a, b) => a + b, offset);
    values.set(cell, value);
    touched.set(cell, latest(causes.map((other) => touched.get(other))));
    const range = filter ?? fallback;
    return !range || (value !== null && range[0] <= value && value <= range[1])
      ? [[cell, touched.get(cell), value]]
      : [];
  });
}

describe('reactiveStatelessEngine', () => {
  it('equals a visit of every rule', () => {
    // A rule depends only on cells with lower numbers, so there is no cycle in any order.
    const cellBelow = (n) => fc.nat(n - 1).map((i) => `c${i}`);
    const range = fc.option(fc.constantFrom([0, 10], [5, 100]), { freq: 2, nil: undefined });
    const ruleFor = (n) =>
      fc.record({
        cell: fc.constant(`c${n}`),
        reads: fc.array(cellBelow(n), { minLength: 1, maxLength: 3 }),
        offset: fc.nat(3),
        triggerOn: fc.option(cellBelow(n), { freq: 2 }),
        filter: range,
      });
    const ruleLists = fc.tuple(...[3, 4, 5, 6, 7, 8, 9, 10].map(ruleFor)).chain((all) => fc.shuffledSubarray(all));
    const row = fc.tuple(cellBelow(12), fc.option(fc.nat(9)).map(timeOf), fc.option(fc.nat(9), { freq: 10 }));
    const batches = fc.array(fc.array(row, { minLength: 1 }), { minLength: 3 });
    fc.assert(
      fc.property(ruleLists, batches, range, fc.boolean(), (rules, cut, filter, reloads) => {
        const metrics = rules.map(({ cell, reads, offset, triggerOn, filter }) =>
          rule(cell, [offset, ...reads.map((other) => `"${other}"`)].join(' + '), { triggerOn, filter }),
        );
        const driver = stateless(
          { metrics, filter, keyColumn: 'tag', timeColumn: 'time' },
          { schema: TAGGED, reloads },
        );
        const values = new Map();
        for (const batch of cut) expect(driver.push(batch)).toEqual(visitAll(rules, values, batch, filter));
      }),
    );
  });

  it('takes both forms, and ids as text or as parts', () => {
    const driver = stateless({
      metrics: [
        rule('p:power', '"p:volts" * "p:amps"'),
        { outputName: ['q:1', 'load'], formula: 'X / y', x: ['p', 'power'], y: 'p:amps', triggerOn: ['p', 'volts'] },
      ],
    });
    expect(driver.fields.map(({ name }) => name)).toEqual(['productName', 'metricName', 'metricsResults']);
    expect(driver.push([['p', 'amps', 2]])).toEqual([['p', 'power', null]]);
    expect(driver.push([['p', 'volts', 5]])).toEqual([
      ['p', 'power', 10],
      ['q:1', 'load', 5],
    ]);
  });

  it('gives the key columns their own types, and each time column its own greatest time', () => {
    const schema = { line: 'INT', value: 'LONG', tag: 'SYMBOL', day: 'DATE', seq: 'INT' };
    const options = {
      metrics: [rule('7:sum', '"1:a" + "2:a"')],
      keyColumn: ['line', 'tag'],
      timeColumn: ['day', 'seq'],
    };
    const batch = [
      [1, 10, 'a', '2024-01-02', 1],
      [2, 20, 'a', '2024-01-01', 2],
      [3, 30, 'a', '2024-01-03', 3],
    ];
    expect(stateless(options, { schema }).push(batch)).toEqual([[7, 'sum', '2024-01-02', 2, 30]]);
    const misnamed = { ...options, metrics: [rule('7x:sum', '1')] };
    expect(() => stateless(misnamed, { schema })).toThrow(/part for column "line": expected INT/);
  });

  it('keeps nothing for cells that no rule names', () => {
    const driver = stateless({ metrics: [rule('a:b', '"a:c"')] });
    const before = driver.engine.size();
    expect(driver.push(Array.from({ length: 500 }, (_, i) => [`p${i}`, 'c', 1]))).toEqual([]);
    expect(driver.engine.size()).toEqual(before);
  });

  it('saves the rules that were added and deleted, and keeps the values of cells', () => {
    const driver = stateless({ metrics: [rule('r:1', '"a:x"'), rule('r:2', '"a:x" + "a:y"')] }, { reloads: true });
    driver.push([['a', 'x', 1]]);
    driver.engine.commands.deleteStatelessMetrics(['r', '1']);
    driver.engine.commands.addStatelessMetrics([rule('r:3', '"r:2" * 10')]);
    expect(driver.push([['a', 'y', 2]])).toEqual([
      ['r', '2', 3],
      ['r', '3', 30],
    ]);
    expect(driver.push([['a', 'x', 2]])).toEqual([
      ['r', '2', 4],
      ['r', '3', 40],
    ]);
  });

  it('is changed through the catalog, all or nothing', async () => {
    const first = rule('r:1', '"r:2" + 1');
    const { orca, feed } = await startEngine('reactiveStatelessEngine', { metrics: [first] }, PAIRED);
    await expect(orca.addStatelessMetrics('engine', [rule('r:3', '1'), rule('r:2', '"r:1"')])).rejects.toThrow(/cycle/);
    expect(orca.getStatelessMetrics('engine')).toEqual([first]);
    await orca.addStatelessMetrics('engine', [rule('r:2', '"a:x" * 2')]);
    expect(await feed({ product: 'a', factor: 'x', value: 4 })).toEqual([
      ['r', '2', 8],
      ['r', '1', 9],
    ]);
    expect(await orca.deleteStatelessMetrics('engine', ['r:1', 'r:9'])).toBe(false);
    expect(await orca.deleteStatelessMetrics('engine', 'r:2')).toBe(true);
    expect(orca.getStatelessMetrics('engine')).toEqual([]);
  });

  it.each([
    [
      [rule('r:0', '"r:1"'), rule('r:1', '"r:2"'), rule('r:2', '"r:1"')],
      /cycle: "r:1" depends on "r:2" depends on "r:1"/,
    ],
    [[rule('r:1', '1', { triggerOn: 'r:1' })], /cycle/],
    [[rule('r:1', '1'), { outputName: ['r', 1], formula: '2' }], /two rules set the cell "r:1"/],
    [[rule('r:1', 'cumsum("a:x")')], /rule "r:1": cumsum is a state function/],
    [[rule('total', '1')], /has 1 part\(s\), but the output has 2 key columns/],
    [[rule('r:1', '1', { filter: [2, 1] })], /low <= high/],
    [[rule('r:1', '1', { trigerOn: 'a:x' })], /Did you mean "triggerOn"/],
    [[{ outputName: 'r:1', formula: 'x + z', x: 'a:x' }], /unknown column "z"/],
    [[{ outputName: 'r:1', formula: 'x', x: {} }], /x is \{\}: expected a cell id/],
    [[{ formula: '1' }], /needs the field outputMetricKey or outputName/],
  ])('refuses the rules %j', (metrics, message) => expect(() => stateless({ metrics })).toThrow(message));

  it.each([
    [{ keyColumn: ['product', 'value'] }, /must be a number. "factor" is STRING/],
    [{ keyColumn: ['product', 'factor', 'value'] }, /needs a value column/],
    [{ timeColumn: 'factor' }, /"factor" is STRING, which is no time/],
  ])('refuses %j', (options, message) => expect(() => stateless({ metrics: [], ...options })).toThrow(message));
});
