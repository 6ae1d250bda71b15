import { describe, expect, it } from 'vitest';
import { numbers, range, until } from '../../client/support.js';
import { jsonLines, project } from '../support.js';
import { rowsOf, running, spawned, SUMS } from './support.js';

describe('a server that is killed', () => {
  it('loses and repeats nothing for a client that appends and subscribes all the while', async () => {
    const file = project({ 'p.ts': SUMS });
    let server = await running(file, ['--dir', 'data']);
    const { orca, port, url } = server;
    const tail = spawned(['tail', 'out', '--all', '--json', '--url', url]);
    const subscription = orca.table('out').subscribe({ actionName: 'reader' });
    const seen = [];
    const reading = (async () => {
      for await (const batch of subscription) seen.push(...numbers(batch));
    })();
    let [appended, isOver] = [0, false];
    const appending = (async () => {
      for (; !isOver; appended += 3) await orca.table('t').append(rowsOf(1, 1, 1));
    })();
    const flowing = async () => {
      const before = seen.length;
      await expect.poll(() => seen.length).toBeGreaterThan(before + 30);
    };
    await expect.poll(() => tail.printed.stdout).not.toBe('');
    for (let round = 0; round < 4; round++) {
      await flowing();
      expect((await server.stop('SIGKILL')).code).toBe('SIGKILL');
      server = await running(file, ['--dir', 'data', '--port', port]);
    }
    await flowing();
    isOver = true;
    await appending;

    // Each row adds 1 to the sum, so a lost or repeated append, step or delivery shows.
    const sums = range(1, appended + 1);
    await expect.poll(() => seen).toEqual(sums);
    expect((await orca.getOrcaStreamTableMeta('t')).nextOffset).toBe(appended);
    await expect.poll(() => jsonLines(tail.printed.stdout).map(({ n }) => n)).toEqual(sums);
    await subscription.unsubscribe();
    await reading;
    expect(await tail.stop('SIGINT')).toMatchObject({ code: 0, stderr: expect.stringMatching(/connected again/) });
  });

  it('hands a subscription over to a backup site that is behind', async () => {
    const file = project({ 'p.ts': SUMS });
    const [first, backup] = await Promise.all([running(file), running(file)]);
    await first.orca.table('t').append(rowsOf(1, 2, 3));
    await backup.orca.table('t').append(rowsOf(1));
    const sites = [];
    const onConnectionChange = ({ url }) => sites.push(url);
    const subscription = first.orca
      .table('out')
      .subscribe({ offset: 0, backupSites: [backup.url], onConnectionChange });
    expect(await until(subscription, 3)).toEqual([1, 3, 6]);
    await first.stop('SIGKILL');
    const rest = until(subscription, 5);
    await expect.poll(() => sites.at(-1)).toBe(backup.url);
    await backup.orca.table('t').append(rowsOf(2, 3, 4, 5));
    expect(await rest).toEqual([10, 15]);
  });

  it('is noticed by its silence when it is only paused', async () => {
    const { orca, child } = await running(project({ 'p.ts': SUMS }));
    const losses = [];
    const onConnectionChange = ({ error }) => error && losses.push(error.message);
    const subscription = orca.table('out').subscribe({ heartbeatMs: 100, onConnectionChange });
    await subscription.started;
    const rows = until(subscription, 1);
    child.kill('SIGSTOP');
    await expect.poll(() => losses[0]).toMatch(/has been silent/);
    child.kill('SIGCONT');
    await orca.table('t').append(rowsOf(7));
    expect(await rows).toEqual([7]);
  });
});
