import { expect } from 'vitest';
import { scratch } from '../../files/support.js';
import { clientOf, numbers, range, refused, site, until, watched } from '../support.js';

export const subscriptionScenarios = {
  async offsets() {
    const { table } = await site({ rows: 3 });
    const all = [1, -3, -1, undefined, 99].map((offset) => table.subscribe({ offset }));
    await table.append([{ n: 3 }]);
    expect(await Promise.all(all.map(({ started }) => started))).toEqual([1, 0, 3, 3, 3]);
    expect(await Promise.all(all.map((each) => until(each, 4)))).toEqual([[1, 2, 3], [0, 1, 2, 3], [3], [3], [3]]);
  },

  async 'offset-purged'() {
    const { table, add } = await site({ tableOptions: { cacheSize: 1000 } });
    for (const start of range(0, 5)) await add(1000 * start, 1000 * start + 1000);
    await expect(table.subscribe({ offset: 0 }).next()).rejects.toMatchObject(refused('OFFSET_UNAVAILABLE'));
  },

  async filter() {
    const { table, local } = await site({ rows: 8 });
    const chosen = (filter) => until(table.subscribe({ offset: 0, filter: { column: 'n', ...filter } }), 8);
    expect(await chosen({ values: [1, 6n] })).toEqual([1, 6]);
    expect(await chosen({ range: [2, 5] })).toEqual([2, 3, 4]);
    const bucket = { column: 'n', buckets: 4, index: 1 };
    expect(await chosen(bucket)).toEqual(await until(local.subscribe({ offset: 0, filter: bucket }), 8));
  },

  async 'batch-size'() {
    const { table } = await site();
    const subscription = table.subscribe({ batchSize: 3, throttle: 3600 });
    const next = subscription.next();
    for (const n of range(0, 3)) await table.append([{ n }]);
    expect(numbers((await next).value)).toEqual([0, 1, 2]);
  },

  async poll() {
    const { table } = await site();
    const subscription = table.subscribe();
    expect([await subscription.poll(0), await subscription.poll(5)]).toEqual([undefined, undefined]);
    await table.append([{ n: 7 }]);
    expect(numbers(await subscription.poll(Infinity))).toEqual([7]);
  },

  async 'saved-position'() {
    const { table } = await site();
    const first = table.subscribe({ actionName: 'mine' });
    for (const n of range(0, 3)) {
      await table.append([{ n }]);
      await first.next();
    }
    await first.unsubscribe();
    const second = table.subscribe({ actionName: 'mine', offset: -2 });
    expect(await until(second, 3)).toEqual([2]);
    await second.unsubscribe({ removeOffset: true });
    expect(await table.subscribe({ actionName: 'mine', offset: -2 }).started).toBe(3);
  },

  async 'name-in-use'() {
    const { table, url } = await site();
    await table.subscribe({ actionName: 'mine' }).started;
    expect(() => table.subscribe({ actionName: 'mine' })).toThrow(/a live subscription is named "mine"/);
    const other = clientOf(url).catalog('orca').table('t').subscribe({ actionName: 'mine' });
    await expect(other.next()).rejects.toMatchObject(refused('IN_USE'));
  },

  async 'table-dropped'() {
    const { table, remote } = await site();
    const subscription = table.subscribe();
    await subscription.started;
    await remote.dropOrcaStreamTable('t');
    expect(await subscription.next()).toEqual({ done: true, value: undefined });
  },

  async 'resume-cut'() {
    const { table, link, add } = await site();
    const [options, changes] = watched();
    const subscription = table.subscribe(options);
    await subscription.started;
    const seen = [];
    for (const step of range(0, 20)) {
      link.budget = 1 + 19 * step;
      await add(3 * step, 3 * step + 3);
      seen.push(...(await until(subscription, 3 * step + 3)));
    }
    expect(seen).toEqual(range(0, 60));
    expect(changes.length).toBeGreaterThan(30);
  },

  async 'resume-restart'() {
    const server = await site({ rows: 2, dir: scratch() });
    const subscription = server.table.subscribe({ resubscribeInterval: 1 });
    await subscription.started;
    const rest = until(subscription, 5);
    await server.restart(() => server.add(2, 5));
    expect(await rest).toEqual([2, 3, 4]);
  },

  async 'start-while-down'() {
    const { table, link } = await site({ rows: 2 });
    await table.read();
    link.down();
    const rows = until(table.subscribe(watched()[0]), 2);
    await expect.poll(() => link.refusals, { timeout: 30_000 }).toBeGreaterThan(2);
    link.up();
    expect(await rows).toEqual([0, 1]);
  },

  async 'resume-named'() {
    const { table, link, add } = await site({ rows: 1 });
    const subscription = table.subscribe(watched({ actionName: 'mine' })[0]);
    await until(subscription, 1);
    link.freeze();
    link.cut();
    await add(1);
    expect(await until(subscription, 2)).toEqual([1]);
  },

  async 'resume-silent'() {
    const { table, link, add } = await site({ rows: 1 });
    const errors = [];
    const onConnectionChange = ({ error }) => error && errors.push(error.message);
    const subscription = table.subscribe({ offset: 0, heartbeatMs: 50, resubscribeInterval: 1, onConnectionChange });
    await until(subscription, 1);
    link.freeze();
    await add(1);
    expect(await until(subscription, 2)).toEqual([1]);
    expect(errors[0]).toMatch(/has been silent for 150 ms/);
  },

  async 'slow-consumer'() {
    const { table, add } = await site({ rows: 1 });
    const slow = table.subscribe({ offset: 0, heartbeatMs: 50, resub: false });
    await until(slow, 1);
    await add(1);
    // The time passes in a poll of another subscription.
    await table.subscribe().poll(250);
    expect(await until(slow, 2)).toEqual([1]);
  },

  async 'resume-other-table'() {
    const server = await site({ rows: 2 });
    const subscription = server.table.subscribe(watched()[0]);
    await until(subscription, 2);
    await server.restart(() => server.add(0, 5));
    await expect(subscription.next()).rejects.toMatchObject(refused('OFFSET_UNAVAILABLE', /cannot go on at offset 2/));
  },

  async 'no-resub'() {
    const { table, link } = await site();
    const subscription = table.subscribe({ resub: false });
    await subscription.started;
    link.cut();
    await expect(subscription.next()).rejects.toMatchObject(refused('IO_FAILED', /table "t", subscribe/));
    expect((await subscription.next()).done).toBe(true);
  },

  async 'resubscribe-timeout'() {
    const { table, link } = await site({ rows: 4 });
    const subscription = table.subscribe({ resubscribeInterval: 5, resubscribeTimeout: 40 });
    await subscription.started;
    link.down();
    await expect(subscription.next()).rejects.toMatchObject(refused('IO_FAILED', /gave up at offset 4 after 40 ms/));
  },
};
