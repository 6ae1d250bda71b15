import { execFileSync } from 'node:child_process';
import { existsSync, openSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { clientOf, numbers, range, refused } from '../../client/support.js';
import { jsonLines, project } from '../support.js';
import { rowsOf, running, spawned, SUMS } from './support.js';

const inFolder = (file, ...args) => spawned(args, { cwd: dirname(file) });
const WAIT = `console.log('waiting'); await new Promise(() => setInterval(() => {}, 1000));`;
const sinking = (body, before = '') => `${before}
export default (orca) => {
  orca.createStreamGraph('g').source('t', { n: 'INT' }).sink(async (batch) => {
    ${body}
  });
};`;

describe('orcastream run', () => {
  it.each(['SIGTERM', 'SIGINT'])('drains and checkpoints on %s, though the pipeline holds a timer', async (signal) => {
    const slow = 'await new Promise((done) => setTimeout(done, 100)); console.log(batch.toRows()[0].n);';
    const file = project({ 'p.ts': sinking(slow, 'setInterval(() => {}, 1000);') });
    const first = await running(file, ['--dir', 'data']);
    for (const n of range(0, 5)) await first.orca.table('t').append(rowsOf(n));
    expect(await first.stop(signal)).toMatchObject({ code: 0, stdout: '0\n1\n2\n3\n4\n' });
    // This sink is at least once, so without a checkpoint it would be given the rows again.
    const second = await running(file, ['--dir', 'data']);
    await second.client.idle();
    expect(await second.stop()).toMatchObject({ code: 0, stdout: '' });
  });

  it('ends at once on a second signal', async () => {
    const { orca, child, logged, result } = await running(
      project({ 'p.ts': sinking('await new Promise(() => {});', 'setInterval(() => {}, 1000);') }),
    );
    await orca.table('t').append(rowsOf(1));
    child.kill('SIGTERM');
    await logged(/^stopping/);
    await expect.poll(() => child.kill('SIGTERM')).toBe(false);
    expect(await result).toMatchObject({ code: 143, stderr: expect.stringMatching(/stopped by force/) });
  });

  it('ends by itself when its sources are bounded, with the last windows of every graph', async () => {
    const file = project({
      'p.ts': `import { fileSink, fileSource } from 'orcastream/files';
        export default (orca) => {
          orca.createStreamGraph('load').source('t', { time: 'SECOND', n: 'INT' }, { from: fileSource('in.csv') }).sink('loaded');
          orca.createStreamGraph('sum').sourceByName('loaded')
            .timeSeriesEngine({ timeColumn: 'time', windowSize: 60, step: 60, metrics: { n: 'sum(n)' } }).to(fileSink('out.jsonl'));
        };`,
      'in.csv': 'time,n\n09:00:01,1\n09:00:02,2\n09:01:00,4\n',
    });
    for (let round = 0; round < 2; round++) {
      const result = await inFolder(file, 'run', 'p.ts', '--dir', 'data', '--no-server').result;
      expect(result).toEqual({
        code: 0,
        stdout: '',
        stderr: expect.stringMatching(/running graphs=load,sum.*\n.* finished\n$/),
      });
      expect(jsonLines(readFileSync(join(dirname(file), 'out.jsonl'), 'utf8')).map(({ n }) => n)).toEqual([3, 4]);
    }
    const serving = await running(file, ['--dir', 'data']);
    expect(numbers(await serving.orca.table('loaded').read())).toEqual([1, 2, 4]);
  });

  it('fails if it is stopped before its bounded sources have ended', async () => {
    const file = project({
      'p.ts': `import { iterableSource } from 'orcastream';
        async function* rows() { for (;;) yield await new Promise((done) => setTimeout(done, 5, { n: 1 })); }
        export default (orca) => void orca.createStreamGraph('g').source('t', { n: 'INT' }, { from: iterableSource(rows()) });`,
    });
    const { printed, stop } = inFolder(file, 'run', 'p.ts', '--no-server');
    await expect.poll(() => printed.stderr).toMatch(/running/);
    expect(await stop()).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/stopped before its sources had ended/),
    });
  });

  it.each([
    ['its top level', `${WAIT} export default () => {};`],
    ['its function', `export default async () => { ${WAIT} };`],
  ])('fails, in a log that is all JSON, if it is stopped while it waits for %s', async (_, text) => {
    const { printed, stop } = inFolder(project({ 'p.ts': text }), 'run', 'p.ts', '--no-server', '--json');
    await expect.poll(() => printed.stdout).toBe('waiting\n');
    const { code, stderr } = await stop();
    expect([code, jsonLines(stderr).at(-1)]).toMatchObject([
      1,
      { level: 'error', message: expect.stringMatching(/^stopped before/) },
    ]);
  });

  it('serves on when a graph fails, names the line, and exits with 1', async () => {
    const file = project({ 'p.ts': sinking(`throw new Error('no luck');`) });
    const [staying, leaving] = await Promise.all([running(file), running(file, ['--exit-on-failure'])]);
    for (const { orca } of [staying, leaving]) await orca.table('t').append(rowsOf(1));
    expect(await staying.logged(/failed/)).toMatchObject({ level: 'error', at: 'p.ts:4' });
    expect((await staying.orca.getStreamGraphMeta('g')).status).toBe('failed');
    const failure = { code: 1, stderr: expect.stringMatching(/graph \\?"g\\?" failed.*no luck.*\n$/) };
    expect([await staying.stop(), await leaving.result]).toMatchObject([failure, failure]);
  });

  it.each([
    [
      'a wrong formula',
      SUMS.replace('cumsum(n)', 'cumsum(m)'),
      /^orcastream: p\.ts:4: .*unknown column "m".*\n +int\(cumsum\(m\)\)\n +\^\n$/,
    ],
    ['a fault in an import', `import './lib.ts'; export default () => {};`, /^orcastream: lib\.ts:2: TypeError: .*\n$/],
    [
      'a fault in a timer',
      `${SUMS}\nsetTimeout(() => { throw new Error('late'); }, 50);`,
      /\norcastream: p\.ts:6: late\n$/,
    ],
    [
      'a function that never returns',
      'export default () => new Promise(() => {});',
      /^orcastream: p\.ts: its function never returns.*\n$/,
    ],
    [
      'a top level that never ends',
      `${SUMS}\nawait new Promise(() => {});`,
      /^orcastream: p\.ts: an await at its top.*\n$/,
    ],
    [
      'a missing input',
      `import { fileSource } from 'orcastream/files';
      export default (orca) => void orca.createStreamGraph('g').source('t', { n: 'INT' }, { from: fileSource('gone.csv') });`,
      /orcastream: .*gone\.csv: no such file.*\n$/,
    ],
  ])('reports %s without a stack', async (_, text, message) => {
    const file = project({ 'p.ts': text, 'lib.ts': 'const nothing: any = undefined;\nnothing.here();' });
    expect(await inFolder(file, 'run', 'p.ts', '--no-server').result).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  });

  it('refuses a taken port, a taken directory and an open address before it runs anything', async () => {
    const file = project({ 'p.ts': SUMS.replace('(orca) => {', `(orca) => { console.log('called');`) });
    const { port } = await running(file, ['--dir', 'data']);
    const mistakes = [
      [['--port', port], /port \d+ is in use. Choose another with --port/],
      [['--port', '0', '--dir', 'data'], /is in use by process .* another --dir/],
      [['--port', '0', '--host', '0.0.0.0'], /Give it --token-file or ORCASTREAM_TOKEN/],
      [['--port', '0', '--tls-cert', 'p.ts'], /together/],
      [['--port', '0', '--limit', 'subscriber=1'], /Did you mean "subscribers"/],
    ];
    for (const [flags, message] of mistakes) {
      expect(await inFolder(file, 'run', 'p.ts', ...flags).result).toEqual({
        code: 1,
        stdout: '',
        stderr: expect.stringMatching(message),
      });
    }
  });

  it('takes tokens from a file and the environment, and never logs them', async () => {
    const [read, write] = ['a-token-that-reads', 'a-token-that-writes'];
    const file = project({ 'p.ts': SUMS, token: `${write}\n` });
    const { url, stop } = await running(file, ['--token-file', 'token', '--log-level', 'debug'], {
      env: { ORCASTREAM_READ_TOKEN: read },
    });
    const as = (token) => clientOf(url, { token }).catalog('orca').table('t');
    await as(write).append(rowsOf(1));
    expect(numbers(await as(read).read())).toEqual([1]);
    for (const token of [read, undefined])
      await expect(as(token).append(rowsOf(2))).rejects.toMatchObject(refused('ACCESS_DENIED'));
    const { stderr } = await stop();
    expect([/"status":403/.test(stderr), /a-token/.test(stderr)]).toEqual([true, false]);
  });

  it('serves TLS to a command that trusts its certificate', async () => {
    const file = project({ 'p.ts': SUMS });
    const request =
      'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
    execFileSync('openssl', request.split(' '), { cwd: dirname(file), stdio: 'ignore' });
    const { url } = await running(file, ['--tls-cert', 'cert.pem', '--tls-key', 'key.pem']);
    const ls = (env) => spawned(['ls', '--url', url], { env }).result;
    expect(await ls({ NODE_EXTRA_CA_CERTS: join(dirname(file), 'cert.pem') })).toMatchObject({ code: 0, stderr: '' });
    expect(await ls()).toMatchObject({ code: 1, stderr: expect.stringMatching(/not trusted.*NODE_EXTRA_CA_CERTS/) });
  });
});

describe('the output of a command', () => {
  const many = `n\n${range(0, 200_000).join('\n')}\n`;

  it('ends quietly when its reader has seen enough', async () => {
    const file = project({ 'p.ts': SUMS.replace('cumsum', 'cummax'), 'a.csv': many });
    const { url } = await running(file);
    expect((await inFolder(file, 'append', 't', 'a.csv', '--url', url).result).code).toBe(0);
    for (const args of [
      ['read', 'a.csv', '--json'],
      ['tail', 't', '--all', '--url', url],
      ['tail', 't', '--all', '--json', '--url', url],
    ]) {
      const { child, result } = inFolder(file, ...args);
      child.stdout.once('data', () => child.stdout.destroy());
      expect(await result).toMatchObject({ code: 0, stderr: '' });
    }
  });

  it.runIf(existsSync('/dev/full'))('fails when it cannot be written', async () => {
    const { result } = spawned(['read', project({ 'a.csv': 'n\n1\n' })], {
      stdio: ['ignore', openSync('/dev/full', 'w'), 'pipe'],
    });
    expect(await result).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^orcastream: cannot write the output: ENOSPC.*\n$/),
    });
  });

  it('of explain holds nothing that the pipeline prints', async () => {
    const { stdout, stderr } = await inFolder(
      project({ 'p.ts': `console.log('hello');${SUMS}` }),
      'explain',
      'p.ts',
      '--json',
    ).result;
    expect([JSON.parse(stdout).length, stderr]).toEqual([1, 'hello\n']);
  });

  it("of explain names the line at which the pipeline's timer throws", async () => {
    const file = project({ 'p.ts': `setTimeout(() => { throw new Error('late'); }); ${WAIT} ${SUMS}` });
    expect(await inFolder(file, 'explain', 'p.ts').result).toMatchObject({
      code: 1,
      stderr: 'waiting\norcastream: p.ts:1: late\n',
    });
  });

  it('of an append that is interrupted says what was stored', async () => {
    const { url, orca } = await running(project({ 'p.ts': SUMS }));
    const { child, stop } = spawned(['append', 't', '--url', url]);
    child.stdin.write('n\n1\n2\n');
    await expect.poll(async () => (await orca.table('t').read()).length).toBe(2);
    expect(await stop('SIGINT')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/interrupted\nStored so far: the first 2 rows/),
    });
  });
});
