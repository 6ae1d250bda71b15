import { expect } from 'vitest';
import { everyType } from '../../files/support.js';
import { clientOf, numbers, range, refused, site, until } from '../support.js';

const SMALL_PAGES = { limits: { pageRows: 4 } };

export const requestScenarios = {
  async types() {
    const batch = everyType();
    const { table, local } = await site({ schema: batch.schema });
    for (const data of [batch, batch.toRows(), batch.toArrow()]) await table.append(data);
    const expected = [batch, batch, batch].flatMap((each) => each.toRows());
    expect((await local.read()).toRows()).toEqual(expected);
    const read = await table.read();
    expect([read.schema, read.toRows()]).toEqual([batch.schema, expected]);
    expect((await table.subscribe({ offset: 0, batchSize: expected.length }).next()).value.toRows()).toEqual(expected);
  },

  async errors() {
    const { remote, table, local } = await site();
    await expect(remote.table('tt').read()).rejects.toMatchObject(refused('NOT_FOUND', /"tt".*"t"/));
    await expect(remote.table('tt').subscribe().next()).rejects.toMatchObject(refused('NOT_FOUND'));
    await expect(table.append([{ n: 1 }, { n: 'x' }])).rejects.toMatchObject(
      refused('INVALID_VALUE', /table "t".*"x"/),
    );
    const filtered = table.subscribe({ filter: { column: 'm', values: [1] } });
    await expect(filtered.next()).rejects.toMatchObject(refused('UNKNOWN_COLUMN'));
    expect((await local.read()).length).toBe(0);
  },

  async tokens() {
    const tokens = { read: 'a-token-that-reads', write: 'a-token-that-writes' };
    const { url } = await site({ serveOptions: { tokens } });
    const as = (token) => clientOf(url, { token }).catalog('orca').table('t');
    for (const token of [undefined, 'not-one-of-the-tokens']) {
      await expect(as(token).read()).rejects.toMatchObject(refused('ACCESS_DENIED'));
      await expect(as(token).subscribe().next()).rejects.toMatchObject(refused('ACCESS_DENIED'));
    }
    await expect(as(tokens.read).append([{ n: 1 }])).rejects.toMatchObject(refused('ACCESS_DENIED'));
    await as(tokens.write).append([{ n: 2 }]);
    expect(numbers(await as(tokens.read).read())).toEqual([2]);
    expect(await until(as(tokens.read).subscribe({ offset: 0 }), 1)).toEqual([2]);
  },

  async 'never-reached'() {
    const { table, link } = await site({ retryTimeout: 3_600_000 });
    link.down();
    for (const call of [() => table.read(), () => table.append([{ n: 1 }]), () => table.subscribe().next()]) {
      await expect(call()).rejects.toMatchObject(refused('IO_FAILED', /no connection to http/));
    }
  },

  async 'read-pages'() {
    const { table } = await site({ rows: 11, serveOptions: SMALL_PAGES });
    const read = async (options) => table.read(options).then((batch) => [numbers(batch), batch.nextOffset]);
    expect(await read()).toEqual([range(0, 11), 11]);
    expect(await read({ offset: 2, limit: 7 })).toEqual([range(2, 9), 9]);
    expect(await read({ last: 6 })).toEqual([range(5, 11), 11]);
    expect(await read({ limit: 0 })).toEqual([[], 0]);
  },

  async 'read-changelog'() {
    const { orca, remote } = await site({ serveOptions: SMALL_PAGES });
    const graph = orca.createStreamGraph('g');
    const changes = graph.changelogSource('changes', { n: 'INT', key: 'SYMBOL' }, { keyColumn: 'key' });
    await graph.submit();
    await changes.append(range(0, 10).map((n) => ({ n, key: 'abc'[n % 3] })));
    expect(numbers(await remote.table('changes').read())).toEqual([9, 7, 8]);
  },

  async 'append-lost-answer'() {
    const { table, local, link } = await site();
    link.lostAnswers = 2;
    await table.append([{ n: 1 }]);
    expect([numbers(await local.read()), link.lostAnswers]).toEqual([[1], -1]);
  },

  async 'append-order'() {
    const { table, local, link } = await site();
    await table.append([{ n: 0 }]);
    link.down();
    const appends = range(1, 8).map((n) => table.append([{ n }]));
    await expect.poll(() => link.refusals, { timeout: 30_000 }).toBeGreaterThan(0);
    link.up();
    await Promise.all(appends);
    expect(numbers(await local.read())).toEqual(range(0, 8));
  },

  async 'append-refused-retry'() {
    const { table, link, orca, local } = await site();
    link.lostAnswers = Infinity;
    const appending = table.append([{ n: 1 }]).catch((error) => error);
    await local.subscribe({ offset: 0 }).next();
    await orca.dropOrcaStreamTable('t');
    link.lostAnswers = 0;
    expect(await appending).toMatchObject(refused('NOT_FOUND', /may have been stored/));
  },

  async 'append-gives-up'() {
    const { table, local, link } = await site({ retryTimeout: 0 });
    link.lostAnswers = 1;
    const error = await table.append([{ n: 1 }]).catch((error) => error);
    expect(error).toMatchObject(refused('IO_FAILED', /may have been stored/));
    await table.append([{ n: 1 }], { idempotencyKey: /idempotencyKey "(\w+)"/.exec(error.message)[1] });
    expect(numbers(await local.read())).toEqual([1]);
  },
};
