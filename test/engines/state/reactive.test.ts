import { deserialize, serialize } from 'node:v8';
import fc from 'fast-check';
import { Batch, openRuntime } from 'orcastream';
import { describe, expect, it } from 'vitest';
import { parseOptions } from '../../../src/base/options.js';
import { reactiveStateEngine } from '../../../src/engines/state/reactive/reactive.js';
import { FunctionRegistry } from '../../../src/formula/registry.js';
import { expectClose } from '../../support/close-to.js';
import { batches, drive, formulas, Histories, NAIVE, rows, startEngine } from './support.js';
import { PRICE, QTY, SCHEMA, SYM, VENUE } from './support.js';

const NAMES = Object.keys(SCHEMA);
const reactive = (options, settings) => drive('reactiveStateEngine', options, settings);
const keyColumns = fc.constantFrom([], [SYM], [VENUE], [VENUE, SYM]);
const named = (list, prefix = 'm') => list.map((formula, i) => `${formula} as ${prefix}${i}`);
const someFormulas = fc.array(formulas, { minLength: 1, maxLength: 3 });
const FILTER = 'prev(qty) != qty';
const passes = (history) => (history.at(-2)?.[QTY] ?? null) !== history.at(-1)[QTY];

describe('reactiveStateEngine', () => {
  it('equals a recomputation, however rows are batched, filtered and saved', () => {
    fc.assert(
      fc.property(batches, keyColumns, someFormulas, fc.boolean(), fc.boolean(), (cut, key, list, filters, reloads) => {
        const options = {
          metrics: named(list),
          keyColumn: key.map((i) => NAMES[i]),
          filter: filters ? FILTER : undefined,
        };
        const histories = new Histories(key);
        const expected = cut.flat().flatMap((row) => {
          const history = histories.add(row);
          if (filters && !passes(history)) return [];
          return [[...key.map((i) => row[i]), ...list.map((formula) => NAIVE[formula](history))]];
        });
        const driver = reactive(options, { reloads });
        expectClose(
          cut.flatMap((batch) => driver.push(batch)),
          expected,
        );
      }),
    );
  });

  it('warms up without output', async () => {
    const { orca, feed } = await startEngine('reactiveStateEngine', { metrics: 'msum(qty, 3)', keyColumn: 'sym' });
    await orca.warmupOrcaStreamEngine(
      'engine',
      [1, 2].map((qty) => ({ sym: 'a', qty })),
    );
    expect(await feed({ sym: 'a', qty: 4 }, { sym: 'b', qty: 4 })).toEqual([
      ['a', 7],
      ['b', null],
    ]);
  });

  it('keeps nothing for a key when no formula has state', () => {
    const driver = reactive({ metrics: 'price * 2', keyColumn: 'sym' });
    expect(driver.push([['a', 0, 2, 0]])).toEqual([['a', 4]]);
    expect(driver.engine.size().keys).toBe(0);
  });

  it.each([
    [{ metrics: 'sum(qty)' }, /sum is an aggregate/],
    [{ metrics: 'qty', filter: 'qty > avg(qty)' }, /avg is an aggregate/],
    [{ metrics: 'next(qty)' }, /Only deviceEngine/],
    [{ metrics: 'qty', filter: 'qty' }, /option filter: a condition must be BOOL/],
    [{ metrics: ['qty * 2 as twice', 'twice + 1'] }, /unknown column "twice"/],
    [{ metrics: ['msum(qty, 2)', 'msum(qty, 3)'] }, /two columns are named "msum_qty".*"as"/],
    [{ metrics: 'qty', keyPurgeFilter: 'qty > 1' }, /keyPurgeFilter needs keyColumn/],
    [{ metrics: 'qty', keyColumn: 'sym', keyPurgeFilter: 'price > 1' }, /output columns: unknown column "price"/],
    [{ metrics: 'qty', keyColumn: 'sym', keyPurgeFilter: 'cumsum(qty) > 1' }, /cumsum is a state function/],
    [{ metrics: 'qty', parallelism: 64 }, /option parallelism/],
  ])('refuses %j', (options, message) => expect(() => reactive(options)).toThrow(message));
});

describe('forgetting keys', () => {
  const PURGING = { metrics: ['qty', 'cumcount(sym) as n'], keyColumn: 'sym', keyPurgeFilter: 'qty > 4' };

  it('purges the keys whose last row, emitted or not, meets the filter', () => {
    const steps = fc.array(fc.tuple(fc.nat(1500), fc.array(rows, { minLength: 1, maxLength: 5 })), { maxLength: 12 });
    fc.assert(
      fc.property(steps, fc.boolean(), (timed, reloads) => {
        const metrics = ['qty', 'cumsum(qty)'];
        const options = {
          ...PURGING,
          metrics,
          keyColumn: ['sym', 'venue'],
          filter: 'price > 0',
          keyPurgeFreqInSecond: 1,
        };
        const driver = reactive(options, { reloads, startTime: 5000 });
        const histories = new Histories([SYM, VENUE]);
        let sinceCheck = 0;
        for (const [millis, batch] of timed) {
          driver.advance(millis);
          const computed = batch.map((row) => [
            row[SYM],
            row[VENUE],
            row[QTY],
            NAIVE['cumsum(qty)'](histories.add(row)),
          ]);
          expect(driver.push(batch)).toEqual(computed.filter((_, i) => batch[i][PRICE] > 0));
          if ((sinceCheck += millis) >= 1000) {
            sinceCheck = 0;
            const candidates = [...histories.byKey].filter(([, history]) => history.at(-1)[QTY] > 4);
            if (candidates.length * 10 >= histories.byKey.size)
              candidates.forEach(([key]) => histories.byKey.delete(key));
          }
          expect(driver.engine.size().keys).toBe(histories.byKey.size);
        }
      }),
    );
  });

  it.each([
    [10, 1, 9],
    [11, 1, 11],
    [10, 0, 10],
  ])('with one candidate in %i keys and checks every %i s, leaves %i', (count, keyPurgeFreqInSecond, left) => {
    const driver = reactive({ ...PURGING, keyPurgeFreqInSecond });
    driver.advance(1000);
    driver.push(Array.from({ length: count }, (_, i) => [`k${i}`, 0, 0, i === 0 ? 5 : 0]));
    expect(driver.engine.size().keys).toBe(left);
  });

  it.each([[['sym']], [[]]])('starts a quiet key %j afresh', (keyColumn) => {
    const driver = reactive({ metrics: 'cumsum(qty)', keyColumn, keyExpiryInSecond: 10 }, { reloads: true });
    const totalAfter = (millis) => (driver.advance(millis), driver.push([['a', 0, 0, 1]])[0].at(-1));
    expect([0, 9999, 9999, 12_500, 0].map(totalAfter)).toEqual([1, 2, 3, 1, 2]);
  });

  it('does not count an expired key as a purge candidate', () => {
    const driver = reactive({ ...PURGING, keyPurgeFreqInSecond: 20, keyExpiryInSecond: 10 });
    const keys = (count, qty) => Array.from({ length: count }, (_, i) => [`${qty}-${i}`, 0, 0, qty]);
    driver.push(keys(5, 9));
    driver.advance(20_000);
    driver.push([...keys(10, 0), ...keys(1, 8)]);
    expect(driver.engine.size().keys).toBe(11);
  });

  it('gives the memory of expired keys back', () => {
    const driver = reactive({ metrics: 'mavg(price, 5)', keyColumn: 'sym', keyExpiryInSecond: 1 });
    driver.push(Array.from({ length: 20_000 }, (_, i) => [`k${i}`, 0, 1, 1]));
    expect(driver.engine.size().stateBytes).toBeGreaterThan(1_000_000);
    driver.advance(1000);
    expect(driver.engine.size().keys).toBe(0);
    expect(driver.engine.size().stateBytes).toBeLessThan(2000);
    expect(serialize(driver.engine.save()).length).toBeLessThan(2000);
  });
});

describe('reactiveStateEngine on a changelog', () => {
  const { fields } = Batch.fromRows(SCHEMA, []);
  const planOf = (options) =>
    reactiveStateEngine.plan(
      parseOptions(reactiveStateEngine.options, options),
      [{ name: 'input', fields, isChangelog: true }],
      new FunctionRegistry(),
    );

  it("lets an update replace its group's newest row", () => {
    const list = ['cumsum(qty)', 'msum(price, 3)', 'cumcount(price) * 2.5'];
    const plan = planOf({ metrics: named(list), keyColumn: 'sym' });
    const marked = fc.array(fc.array(fc.tuple(rows, fc.nat(1)), { minLength: 1, maxLength: 15 }), { maxLength: 6 });
    fc.assert(
      fc.property(marked, (cut) => {
        const histories = new Histories([SYM]);
        let engine = plan.create({ startTime: 0 });
        for (const batch of cut) {
          const objects = batch.map(([row]) => Object.fromEntries(NAMES.map((name, i) => [name, row[i]])));
          const updates = Uint8Array.from(batch, ([, isUpdate]) => isUpdate);
          const output = engine.push(new Batch(fields, Batch.fromRows(SCHEMA, objects).columns, updates), 0, 0);
          const expected = batch.map(([row, isUpdate]) => {
            const history = histories.add(row, isUpdate);
            return [row[SYM], ...list.map((formula) => NAIVE[formula](history))];
          });
          expectClose(output.toJSON().map(Object.values), expected);
          expect(output.updates).toEqual(updates);
          const saved = deserialize(serialize(engine.save()));
          engine = plan.create({ startTime: 0 });
          engine.load(saved);
        }
      }),
      { numRuns: 40 },
    );
  });

  it('passes the marks on to the next engine', async () => {
    const runtime = await openRuntime();
    const graph = (await runtime.createCatalog('orca')).createStreamGraph('graph');
    const bars = graph.changelogSource('bars', { minute: 'INT', qty: 'INT' }, { keyColumn: 'minute' });
    const output = bars
      .reactiveStateEngine({ metrics: { total: 'cumsum(qty)' } })
      .reactiveStateEngine({ metrics: { both: 'msum(total, 2)' } })
      .sink('output');
    await graph.submit();
    await bars.append(
      [
        [1, 1],
        [2, 10],
        [2, 20],
        [3, 100],
      ].map(([minute, qty]) => ({ minute, qty })),
    );
    await runtime.idle();
    expect((await output.read()).toJSON().map(({ both }) => both)).toEqual([null, 12, 22, 142]);
    await runtime.close();
  });

  it('refuses other state functions by the name that was written', () => {
    expect(() => planOf({ metrics: 'deltas(qty)' })).toThrow(/deltas cannot read a changelog/);
    expect(() => planOf({ metrics: 'qty', filter: 'cummax(qty) > 1' })).toThrow(/cummax cannot read a changelog/);
  });
});

describe('narrowReactiveStateEngine', () => {
  const narrow = (options, settings) => drive('narrowReactiveStateEngine', { keyColumn: 'sym', ...options }, settings);

  it('gives a row for each name, and added metrics start with empty state', () => {
    const steps = fc.array(fc.oneof(fc.record({ batch: fc.array(rows) }), fc.record({ added: someFormulas })));
    fc.assert(
      fc.property(someFormulas, steps, fc.boolean(), fc.boolean(), (first, script, filters, reloads) => {
        const metrics = [];
        const add = (list) =>
          list.map((formula) => `n${metrics.push({ formula, histories: new Histories([SYM]) }) - 1}`);
        const options = { metrics: ['venue', ...first], metricNames: add(first), filter: filters ? FILTER : undefined };
        const driver = narrow(options, { reloads });
        const all = new Histories([SYM]);
        for (const { batch, added } of script) {
          if (added) driver.engine.commands.addReactiveMetrics(add(added), added);
          const expected = (batch ?? []).flatMap((row) => {
            const values = metrics.map(({ formula, histories }) => NAIVE[formula](histories.add(row)));
            const isEmitted = passes(all.add(row)) || !filters;
            return isEmitted ? values.map((value, i) => [row[SYM], row[VENUE], `n${i}`, value]) : [];
          });
          expectClose(driver.push(batch ?? []), expected);
        }
      }),
      { numRuns: 50 },
    );
  });

  it('adds metrics all or nothing, and lists the named ones', async () => {
    const options = { keyColumn: 'sym', metrics: ['venue', 'qty > 1'], metricNames: 'big' };
    const { orca, feed } = await startEngine('narrowReactiveStateEngine', options);
    await expect(orca.addReactiveMetrics('engine', ['x', 'big'], ['qty', 'qty'])).rejects.toThrow(/named "big"/);
    await expect(orca.addReactiveMetrics('engine', ['x', 'y'], ['qty', 'qt'])).rejects.toThrow(/metric "y"/);
    await expect(orca.addReactiveMetrics('engine', 'x', ['qty', 'qty'])).rejects.toThrow(/1 name\(s\) and 2 formula/);
    await orca.addReactiveMetrics('engine', 'x', 'cumsum(qty)');
    expect(orca.getReactiveMetrics('engine')).toEqual([
      { metricName: 'big', metricCode: 'qty > 1' },
      { metricName: 'x', metricCode: 'cumsum(qty)' },
    ]);
    expect(await feed({ sym: 'a', venue: 3, qty: 2 })).toEqual([
      ['a', 3, 'big', 1],
      ['a', 3, 'x', 2],
    ]);
  });

  it("purges by the row of a key's last name", () => {
    const purging = { keyPurgeFilter: 'metricName == "n" and metricValue >= 2', keyPurgeFreqInSecond: 1 };
    const driver = narrow({ metrics: ['qty', 'cumcount(qty)'], metricNames: ['q', 'n'], ...purging });
    const count = () => (driver.advance(1000), driver.push([['a', 0, 0, 9]])[1].at(-1));
    expect([count(), count(), count()]).toEqual([1, 2, 1]);
  });

  it.each([
    [{ metrics: 'qty', metricNames: ['a', 'b'] }, /2 name\(s\) and 1 formula/],
    [{ metrics: ['qty', 'qty'], metricNames: ['a', 'a'] }, /two metrics are named "a"/],
    [{ metrics: 'sym', metricNames: 'a' }, /metric "a": the result must be a number or BOOL, but this is SYMBOL/],
    [{ metrics: 'qty', metricNames: [] }, /at least one name/],
    [{ metrics: 'qty', metricNames: 'a', keyColumn: undefined }, /keyColumn is required/],
  ])('refuses %j', (options, message) => expect(() => narrow(options)).toThrow(message));
});

describe('dualOwnershipReactiveStateEngine', () => {
  const dual = (options, settings) => drive('dualOwnershipReactiveStateEngine', options, settings);

  it('is two groupings side by side, with their shared key columns first', () => {
    fc.assert(
      fc.property(batches, formulas, formulas, fc.boolean(), (cut, one, two, reloads) => {
        const keys = { keyColumn1: ['sym', 'venue'], keyColumn2: ['qty', 'VENUE'] };
        const driver = dual({ ...keys, metrics1: { one }, metrics2: { two } }, { reloads });
        const [first, second] = [new Histories([SYM, VENUE]), new Histories([QTY, VENUE])];
        expectClose(
          cut.flatMap((batch) => driver.push(batch)),
          cut
            .flat()
            .map((row) => [row[VENUE], row[SYM], row[QTY], NAIVE[one](first.add(row)), NAIVE[two](second.add(row))]),
        );
      }),
      { numRuns: 50 },
    );
  });

  const COUNTS = {
    keyColumn1: 'sym',
    keyColumn2: 'venue',
    metrics1: { n1: 'cumsum(qty)' },
    metrics2: { n2: 'cumsum(qty)' },
  };

  it('purges each grouping by its own filter', () => {
    const driver = dual({ ...COUNTS, keyPurgeFilter2: 'n1 == 2', keyPurgeFreqInSecond: 1 }, { reloads: true });
    const counts = () => (driver.advance(1000), driver.push([['a', 0, 0, 1]])[0].slice(2));
    expect([counts(), counts(), counts()]).toEqual([
      [1, 1],
      [2, 2],
      [3, 1],
    ]);
  });

  it('lets the keys of each grouping expire by themselves', () => {
    const driver = dual({ ...COUNTS, keyExpiryInSecond: 10 }, { reloads: true });
    const counts = (sym) => (driver.advance(7000), driver.push([[sym, 0, 0, 1]])[0].slice(2));
    expect(['a', 'b', 'a'].map(counts)).toEqual([
      [1, 1],
      [1, 2],
      [1, 3],
    ]);
  });

  it('numbers unnamed formulas through both lists', () => {
    const { fields } = dual({ ...COUNTS, metrics1: '1 + qty', metrics2: '2 + qty' });
    expect(fields.map(({ name }) => name)).toEqual(['sym', 'venue', 'col0', 'col1']);
  });
});
