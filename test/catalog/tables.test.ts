import fc from 'fast-check';
import { Batch } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { numbers, open, orcaError, valuesOf } from '../support/runtime.js';

describe('catalogs and names', () => {
  test('a full name reaches into another catalog, and case counts', async () => {
    const { runtime, orca } = await open();
    const other = await runtime.createCatalog('other');
    await other.createOrcaStreamTable('t', { n: 'INT' });
    await orca.appendOrcaStreamTable('other.orca_table.t', numbers(0, 2));
    expect(await valuesOf(other.table('t'))).toEqual([0, 1]);
    expect(await valuesOf(other.table('orca_table.t'))).toEqual([0, 1]);
    expect(() => other.table('orca_graph.t')).toThrow(orcaError('INVALID_NAME', /orca_table/));
    expect(() => other.table('T')).toThrow(orcaError('NOT_FOUND', /no table "T". Did you mean "t"/));
    expect(() => orca.table('other.orca_graph.t')).toThrow(orcaError('INVALID_NAME', /orca_table/));
    await expect(runtime.createCatalog('other')).rejects.toEqual(orcaError('ALREADY_EXISTS', /ifNotExists/));
    await runtime.dropCatalog('other');
    expect([runtime.getAllCatalogs(), runtime.existsCatalog('other')]).toEqual([['orca'], false]);
    expect(() => other.table('t')).toThrow(orcaError('NOT_FOUND', /no catalog "other"/));
  });

  test.each(['', '1a', '_a', 'a-b', '../a', 'a/b', 'a.b', 'é', 'a\n', 'a'.repeat(121), 5])(
    '%j is no name',
    async (name) => {
      const { runtime, orca } = await open();
      await expect(orca.createOrcaStreamTable(name, { n: 'INT' })).rejects.toEqual(orcaError('INVALID_NAME'));
      await expect(runtime.createCatalog(name)).rejects.toEqual(orcaError('INVALID_NAME'));
    },
  );

  test('a closed runtime refuses everything, and closes only once', async () => {
    const { runtime, orca } = await open();
    const table = await orca.createOrcaStreamTable('t', { n: 'INT' });
    await Promise.all([runtime.close(), runtime.close()]);
    await expect(table.append(numbers(0, 1))).rejects.toEqual(orcaError('CLOSED'));
    expect(() => orca.createStreamGraph('g')).toThrow(orcaError('CLOSED'));
  });
});

describe('append and read', () => {
  test('rows, a batch and an Arrow table go in alike', async () => {
    const { orca } = await open();
    const table = await orca.createOrcaStreamTable('t', { n: 'INT' });
    await table.append(numbers(0, 2));
    await table.append([]);
    await table.append(Batch.fromRows({ n: 'INT' }, numbers(2, 4)));
    await table.append(Batch.fromRows({ n: 'LONG' }, numbers(4, 6)).toArrow());
    expect(await valuesOf(table)).toEqual([0, 1, 2, 3, 4, 5]);
    expect(await valuesOf(await table.read({ offset: 1, limit: 4 }))).toEqual([1, 2, 3, 4]);
    expect((await table.read({ offset: 9 })).length).toBe(0);
  });

  test('a wrong row fails the whole append, and is named', async () => {
    const { orca } = await open();
    const table = await orca.createOrcaStreamTable('t', { n: 'INT' });
    await expect(table.append([{ n: 1 }, { n: 'x' }])).rejects.toEqual(
      orcaError('INVALID_VALUE', /^table "t": row 1, column "n": expected INT .* got "x"/),
    );
    expect(await valuesOf(table)).toEqual([]);
  });

  test('a table is reused only with its schema and kind', async () => {
    const { orca } = await open();
    await (await orca.createOrcaStreamTable('t', { n: 'INT' })).append(numbers(0, 1));
    expect(await valuesOf(await orca.createOrcaStreamTable('t', { n: 'INT' }))).toEqual([0]);
    await expect(orca.createOrcaStreamTable('t', { n: 'LONG' })).rejects.toEqual(
      orcaError('INVALID_SCHEMA', /n INT.*n LONG/),
    );
    await expect(orca.createOrcaKeyedStreamTable('t', { n: 'INT' }, { keyColumn: 'n' })).rejects.toEqual(
      orcaError('INVALID_SCHEMA', /plain table, not a keyed/),
    );
    await expect(orca.createOrcaStreamTable('u', { n: 'INT' }, { cachesize: 1 })).rejects.toEqual(
      orcaError('INVALID_OPTION', /Did you mean "cacheSize"/),
    );
  });
});

describe('memory', () => {
  test('cacheSize bounds the rows kept, and offsets stay', async () => {
    const { orca } = await open();
    const table = await orca.createOrcaStreamTable('t', { n: 'INT' }, { cacheSize: 10 });
    for (let start = 0; start < 9000; start += 300) {
      await table.append(numbers(start, start + 300));
      const { firstOffset, nextOffset } = orca.getOrcaStreamTableMeta('t');
      expect(nextOffset - firstOffset).toBeGreaterThanOrEqual(Math.min(nextOffset, 1000));
      expect(nextOffset - firstOffset).toBeLessThanOrEqual(2500);
    }
    expect(await valuesOf(await table.read({ offset: 8998 }))).toEqual([8998, 8999]);
    await expect(table.read({ offset: 0 })).rejects.toEqual(orcaError('OFFSET_UNAVAILABLE', /from offset 0 to/));
  });

  test('rows that a stopped graph has not handled stay', async () => {
    const { runtime, orca } = await open();
    const graph = orca.createStreamGraph('g');
    const source = graph.source('t', { n: 'INT' }, { cacheSize: 1000 });
    const sink = source.sink('out');
    await graph.submit();
    await graph.stop();
    for (let start = 0; start < 5000; start += 500) await source.append(numbers(start, start + 500));
    await graph.start();
    await runtime.idle();
    expect((await sink.read()).toRows()).toEqual(numbers(0, 5000));
    expect((await source.read()).length).toBeLessThanOrEqual(2500);
  });

  test('a purge by time leaves the rows within the retention time, inclusive', async () => {
    const { orca } = await open();
    const options = { cachePurgeTimeColumn: 't', cachePurgeInterval: '10s', cacheRetentionTime: '3s' };
    const table = await orca.createOrcaStreamTable('t', { t: 'TIMESTAMP', n: 'INT' }, options);
    const at = (...seconds) => seconds.map((n) => ({ t: 1000 * n, n }));
    await table.append(at(0, 6, 7, 9));
    expect(await valuesOf(table)).toEqual([0, 6, 7, 9]);
    await table.append(at(10));
    expect(await valuesOf(table)).toEqual([7, 9, 10]);
    await expect(orca.createOrcaStreamTable('u', { t: 'TIMESTAMP' }, { cachePurgeTimeColumn: 't' })).rejects.toEqual(
      orcaError('INVALID_OPTION', /give all of/),
    );
  });
});

describe('tables with keys', () => {
  const SCHEMA = { k: 'SYMBOL', j: 'DOUBLE', t: 'LONG', n: 'INT' };
  const row = fc.record({
    k: fc.constantFrom('a', 'b', null),
    j: fc.constantFrom(0.5, null),
    t: fc.option(fc.integer({ min: -2, max: 3 })),
  });
  const appends = fc.array(fc.array(row, { maxLength: 6 }), { maxLength: 5 }).map((lists) => {
    let n = 0;
    return lists.map((rows) => rows.map((fields) => ({ ...fields, n: n++ })));
  });
  const sameKey = (a) => (b) => a.k === b.k && a.j === b.j;
  const timeOf = ({ t }) => t ?? -Infinity;

  test('each kind accepts the rows that its rule says', async () => {
    const { orca } = await open();
    await fc.assert(
      fc.asyncProperty(appends, async (lists) => {
        const graph = orca.createStreamGraph('g');
        const keyColumn = ['k', 'j'];
        const keyed = graph.keyedSource('keyed', SCHEMA, { keyColumn });
        const latest = graph.latestKeyedSource('latest', SCHEMA, { keyColumn, timeColumn: 't' });
        const changelog = graph.changelogSource('changelog', SCHEMA, { keyColumn });
        await graph.submit();
        const accepted = [];
        for (const rows of lists) {
          for (const table of [keyed, latest, changelog]) await table.append(rows);
          const beats = (rival, mine) =>
            timeOf(rival) > timeOf(mine) || (timeOf(rival) === timeOf(mine) && rival.n < mine.n);
          const rivals = [...accepted, ...rows];
          accepted.push(...rows.filter((mine) => !rivals.filter(sameKey(mine)).some((rival) => beats(rival, mine))));
        }
        const all = lists.flat();
        const firsts = all.filter((each) => all.find(sameKey(each)) === each);
        expect((await keyed.read()).toJSON()).toEqual(firsts);
        expect((await latest.read()).toJSON()).toEqual(accepted);
        expect((await changelog.read()).toJSON()).toEqual(firsts.map((first) => all.findLast(sameKey(first))));
        expect((await orca.getStreamTableChangelog('changelog')).toJSON()).toEqual(
          all.map((each) => ({ changelog_type: firsts.includes(each) ? 'N' : 'U', ...each })),
        );
        await graph.drop({ includeTables: true });
      }),
      { numRuns: 50 },
    );
  });

  test('a date and a time of day make one time', async () => {
    const { orca } = await open();
    const schema = { k: 'INT', d: 'DATE', t: 'SECOND', n: 'INT' };
    const table = await orca.createOrcaLatestKeyedStreamTable('t', schema, { keyColumn: 'k', timeColumn: ['d', 't'] });
    for (const [n, [d, t]] of [
      [5, 50],
      [4, 90],
      [5, 51],
      [6, 0],
    ].entries())
      await table.append([{ k: 1, d, t, n }]);
    expect(await valuesOf(table)).toEqual([0, 2, 3]);
  });

  test('with a cacheSize, a key is accepted again once its row has gone', async () => {
    const { orca } = await open();
    const table = await orca.createOrcaKeyedStreamTable('t', { n: 'INT' }, { keyColumn: 'n', cacheSize: 1000 });
    for (let start = 0; start < 3000; start += 500) await table.append(numbers(start, start + 500));
    await table.append([{ n: 0 }, { n: 2999 }]);
    expect(await valuesOf(await table.read({ offset: 3000 }))).toEqual([0]);
  });
});
