import { expect } from 'vitest';
import { range, refused, site, until, watched } from '../support.js';

/** A subscription that has had all of the first site's rows. The others are its backup sites. */
async function subscribed(settings, options) {
  const sites = await Promise.all(settings.map((setting) => site(setting)));
  const backupSites = sites.slice(1).map(({ url }) => new URL(url).host);
  const [all, changes] = watched({ backupSites, ...options });
  const subscription = sites[0].table.subscribe(all);
  await until(subscription, settings[0].rows);
  const reaches = ({ url }) => expect.poll(() => changes.slice(-2), { timeout: 30_000 }).toContain(`connected ${url}`);
  return { sites, subscription, changes, reaches };
}

export const failoverScenarios = {
  async failover() {
    const {
      sites: [a, b],
      subscription,
      changes,
    } = await subscribed([{ rows: 3 }, { rows: 6 }]);
    a.link.down();
    expect(await until(subscription, 6)).toEqual([3, 4, 5]);
    await a.add(3, 8);
    a.link.up();
    b.link.down();
    expect(await until(subscription, 8)).toEqual([6, 7]);
    const story = [a, b].flatMap(({ url }) => [`connected ${url}`, `disconnected ${url}`]);
    expect(changes).toEqual([...story, `connected ${a.url}`]);
  },

  async 'failover-at-start'() {
    const [a, b] = [await site(), await site({ rows: 1 })];
    a.link.down();
    const subscription = a.table.subscribe({ offset: 2, backupSites: [{ url: b.url }] });
    await subscription.started;
    await b.add(1, 4);
    expect(await until(subscription, 4)).toEqual([2, 3]);
    const saved = a.table.subscribe({ offset: -2, actionName: 'mine', backupSites: [b.url] });
    await expect(saved.next()).rejects.toMatchObject(refused('IO_FAILED'));
  },

  async 'failover-behind'() {
    const {
      sites: [a, b],
      subscription,
      reaches,
    } = await subscribed([{ rows: 5 }, { rows: 2 }]);
    for (const [lost, behind, from, to] of [
      [a, b, 2, 7],
      [b, a, 5, 9],
    ]) {
      behind.link.up();
      lost.link.down();
      const rest = until(subscription, to);
      await reaches(behind);
      for (const n of range(from, to)) await behind.add(n);
      expect(await rest).toEqual([to - 2, to - 1]);
    }
  },

  async 'failover-stuck'() {
    for (const options of [{}, { timeTrigger: true, throttle: 0.01 }]) {
      const { sites, subscription, reaches } = await subscribed([{ rows: 5 }, { rows: 2 }], {
        heartbeatMs: 50,
        ...options,
      });
      const [a, b] = sites;
      a.link.down();
      const rest = until(subscription, 6);
      await reaches(b);
      await a.add(5);
      a.link.up();
      expect(await rest).toEqual([5]);
    }
  },

  async 'failover-late-table'() {
    const { sites, subscription } = await subscribed([{ rows: 1 }, {}]);
    const [a, b] = sites;
    await b.orca.dropOrcaStreamTable('t');
    a.link.down();
    const rest = until(subscription, 2);
    await expect.poll(() => a.link.refusals, { timeout: 30_000 }).toBeGreaterThan(2);
    await (await b.orca.createOrcaStreamTable('t', { n: 'INT' })).append([{ n: 0 }, { n: 1 }]);
    expect(await rest).toEqual([1]);
  },

  async 'failover-columns'() {
    const {
      sites: [a],
      subscription,
    } = await subscribed([{ rows: 1 }, { rows: 2, schema: { n: 'LONG' } }]);
    a.link.down();
    await expect(subscription.next()).rejects.toMatchObject(refused('INVALID_SCHEMA', /n LONG, not n INT/));
  },

  async 'failover-rows'() {
    for (const filter of [undefined, { column: 'n', range: [0, 100] }]) {
      const {
        sites: [a, b],
        subscription,
      } = await subscribed([{ rows: 30 }, {}], { filter });
      for (const n of range(1, 40)) await b.add(n);
      a.link.down();
      await expect(subscription.next()).rejects.toMatchObject(
        refused('INCOMPATIBLE_STATE', /other rows before offset 30/),
      );
    }
  },

  async 'failover-purged'() {
    const {
      sites: [a, b],
      subscription,
    } = await subscribed([{ rows: 2 }, { tableOptions: { cacheSize: 1000 } }, { rows: 4 }]);
    for (const start of range(0, 5)) await b.add(1000 * start, 1000 * start + 1000);
    a.link.down();
    expect(await until(subscription, 4)).toEqual([2, 3]);
  },

  async 'sub-once'() {
    const {
      sites: [a, b],
      subscription,
    } = await subscribed([{ rows: 1 }, { rows: 2 }], { subOnce: true });
    a.link.down();
    await until(subscription, 2);
    await a.add(1, 9);
    a.link.up();
    b.link.down();
    const rest = until(subscription, 3);
    await expect.poll(() => b.link.refusals, { timeout: 30_000 }).toBeGreaterThan(2);
    await b.add(2);
    b.link.up();
    expect(await rest).toEqual([2]);
  },
};
