import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { range, site } from '../client/support.js';
import { fileOf, scratch } from '../files/support.js';
import { jsonLines, orcastream, PATIENT, started } from './support.js';

/** A server whose graph `g` has summed twelve rows of `t` into `sums`. */
async function summing(options) {
  const dir = scratch();
  const server = await site({ rows: 12, dir, ...options });
  const graph = server.orca.createStreamGraph('g');
  graph
    .sourceByName('t')
    .reactiveStateEngine({ metrics: { sum: 'cumsum(n)' } })
    .setEngineName('total')
    .sink('sums');
  await graph.submit();
  await server.runtime.idle();
  const stop = () => server.server.close().then(() => server.runtime.close());
  return { ...server, dir, stop };
}

const values = ({ stdout }) => jsonLines(stdout).map(({ n }) => n);
const failure = (message) => ({ code: 1, stdout: '', stderr: expect.stringMatching(message) });

describe('ls, status and tail', () => {
  it('give the same from a server and from its directory', async () => {
    const { url, dir, stop } = await summing();
    const commands = [
      ['ls', 't'],
      ['ls', 'sums', '--json'],
      ['tail', 'sums', '--no-follow', '-n', '2'],
    ];
    const all = async (...where) => {
      const results = [];
      for (const command of commands) results.push(await orcastream(...command, ...where));
      return results;
    };
    const live = await all('--url', url);
    expect(live.map(({ stdout }) => stdout)).toEqual([
      'COLUMN  TYPE\nn       INT\n',
      expect.stringMatching(/"nextOffset": 12/),
      'sum\n---\n 55\n 66\n',
    ]);
    expect(await orcastream('ls', '--dir', dir)).toEqual(failure(/is in use by .* reach its server with --url/));
    await stop();
    expect(await all('--dir', dir)).toEqual(live);
    expect((await orcastream('ls', '--dir', dir)).stdout).toMatch(/^orca +sums +plain +12 +12 +g$/m);
    expect((await orcastream('status', '--dir', dir)).stdout).toMatch(/^orca +g +stopped +- .* s ago$/m);
  });

  it('status shows the engines, and fails with the reason of a failed graph', async () => {
    const { url, orca, runtime } = await summing();
    expect((await orcastream('status', 'g', '--url', url)).stdout).toMatch(/^reactiveStateEngine +total +12 +12 +0 /m);
    const graph = orca.createStreamGraph('broken');
    graph.sourceByName('t').sink(() => Promise.reject(new Error('no \x1b[0m luck')));
    await graph
      .submit()
      .then(() => runtime.idle())
      .catch(() => {});
    const { code, stdout, stderr } = await orcastream('status', '--json', '--url', url);
    expect(JSON.parse(stdout)).toMatchObject([
      { name: 'g', status: 'running', reason: null, lag: 0 },
      { status: 'failed' },
    ]);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/graph "broken" failed.*no \\x1b\[0m luck/)]);
  });

  it.each([
    [[], range(2, 12)],
    [['--all'], range(0, 12)],
    [
      ['--offset', '3', '--limit', '2'],
      [3, 4],
    ],
    [['--offset', '99'], []],
    [['-n', '0'], []],
    [
      ['--all', '--where', 'N=1, 4'],
      [1, 4],
    ],
    [['--where', 'n=77'], []],
  ])('tail %j ends with --no-follow', async (flags, expected) => {
    const { url } = await site({ rows: 12 });
    const result = await orcastream('tail', 't', '--no-follow', '--json', '--url', url, ...flags);
    expect([result.code, values(result), result.stderr]).toEqual([0, expected, '']);
  });

  it('tail follows through a lost connection, and says so', async () => {
    const { url, link, add } = await site({ rows: 3 });
    const { printed, result } = started(['tail', 't', '--json', '--where', 'n=2,4,5', '--limit', '3', '--url', url]);
    await expect.poll(() => values(printed), PATIENT).toEqual([2]);
    link.cut();
    await add(3, 9);
    expect([(await result).code, values(printed)]).toEqual([0, [2, 4, 5]]);
    expect(printed.stderr).toMatch(/Trying again\nconnected again, at offset 3\n$/);
  });
});

describe('the place that a command works on', () => {
  it('takes the URL and the token from flags, files or the environment', async () => {
    const [read, write] = ['a-token-that-reads', 'a-token-that-writes'];
    const { url } = await site({ serveOptions: { tokens: { read, write } } });
    const ls = (env, ...flags) => started(['ls', ...flags], { env: { ORCASTREAM_URL: url, ...env } }).result;
    expect(await ls({})).toEqual(failure(/Set ORCASTREAM_TOKEN/));
    expect(await ls({ ORCASTREAM_TOKEN: '' })).toEqual(failure(/is empty/));
    const good = [
      await ls({ ORCASTREAM_READ_TOKEN: read }),
      await ls({ ORCASTREAM_TOKEN: 'a-wrong-token-here' }, '--token', write),
      await ls({}, '--token-file', fileOf('token', `\uFEFF${write}\r\n`)),
    ];
    expect(good.map(({ code }) => code)).toEqual([0, 0, 0]);
    for (const mistake of [['--token-file', write], [`--tokn=${write}`]]) {
      expect((await ls({}, ...mistake)).stderr).not.toContain(write);
    }
  });

  it('says what to do when nothing is there', async () => {
    const { url, link } = await site();
    link.down();
    expect(await orcastream('status', '--url', url)).toEqual(failure(/no connection to .* "orcastream run"/));
    const dir = join(scratch(), 'typo');
    expect([await orcastream('ls', '--dir', dir), existsSync(dir)]).toEqual([
      failure(/is not a data directory/),
      false,
    ]);
    expect((await orcastream('ls', '--dir', dir, '--url', url)).code).toBe(2);
  });

  it('finds the catalog, or asks for it', async () => {
    const { url, runtime } = await site();
    await (await runtime.createCatalog('a')).createOrcaStreamTable('x', { v: 'INT' });
    const ls = (...args) => orcastream('ls', ...args, '--url', url);
    for (const args of [['t'], ['a.orca_table.x'], ['x', '--catalog', 'a']]) expect((await ls(...args)).code).toBe(0);
    await runtime.dropCatalog('orca');
    expect((await ls('x')).code).toBe(0);
    await runtime.createCatalog('b');
    expect(await ls('x')).toEqual(failure(/--catalog: "a", "b"/));
  });
});

describe('a tail that does not follow', () => {
  it('says when it has lost the server, and still prints each row once', async () => {
    const { url, link } = await site({ rows: 20_000, serveOptions: { limits: { pageRows: 1000 } } });
    link.budget = 40_000;
    const result = await orcastream('tail', 't', '--all', '--no-follow', '--json', '--url', url);
    expect([result.code, values(result)]).toEqual([0, range(0, 20_000)]);
    expect(result.stderr).toMatch(/Trying again\nconnected again/);
  });
});

describe('backup and restore', () => {
  it('copy a running server or a directory, and bring it back', async () => {
    const [backupDir, copy, restored] = [scratch(), scratch(), scratch()];
    const { url, dir, stop } = await summing({ serveOptions: { backupDir } });
    const { directory } = JSON.parse((await orcastream('backup', '--json', '--url', url)).stdout);
    expect(await orcastream('backup', './here', '--url', url)).toEqual(failure(/not a path/));
    await stop();
    await orcastream('append', 't', fileOf('a.csv', 'n\n12\n'), '--dir', dir);
    expect((await orcastream('backup', copy, '--dir', dir)).stderr).toMatch(/^backed up 2 tables of catalog "orca"/);
    const last = async () => values(await orcastream('tail', 't', '-n', '1', '--json', '--dir', restored));

    const report = await orcastream('restore', directory, '--dir', restored, '--json');
    expect([JSON.parse(report.stdout).graphs, await last()]).toEqual([['g'], [11]]);
    expect(await orcastream('restore', copy, '--dir', restored)).toEqual(failure(/Use --force to replace it/));
    expect([(await orcastream('restore', copy, '--dir', restored, '--force')).code, await last()]).toEqual([0, [12]]);
  });

  it('never take a backup and a data directory for each other', async () => {
    const [{ dir, stop }, other, copy] = [await summing(), await summing(), scratch()];
    await stop();
    await orcastream('backup', copy, '--dir', dir);
    expect(await orcastream('backup', other.dir, '--dir', dir)).toEqual(failure(/is a data directory/));
    expect(await orcastream('restore', dir, '--dir', copy)).toEqual(failure(/not a backup/));
    for (const command of [['ls'], ['restore', copy], ['run', 'p.ts', '--no-server']]) {
      expect(await orcastream(...command, '--dir', copy)).toEqual(failure(/is a backup\. "orcastream restore"/));
    }
  });

  it('refuse what is no backup, and a server that has no folder for one', async () => {
    const dir = join(scratch(), 'new');
    expect([await orcastream('restore', scratch(), '--dir', dir), existsSync(dir)]).toEqual([
      failure(/holds no backup/),
      false,
    ]);
    expect(await orcastream('backup', '--url', (await site()).url)).toEqual(failure(/--backup-dir/));
    expect((await orcastream('backup', '--dir', dir)).code).toBe(2);
  });
});
