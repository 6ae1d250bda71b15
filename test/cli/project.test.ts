import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { MANIFEST } from '../../src/cli/command.js';
import { growthPercent } from '../../src/cli/heap.js';
import { publicSource } from '../../src/cli/init/origin.js';
import { loadPipeline } from '../../src/cli/pipeline.js';
import { Instance } from '../../src/cli/run/instance.js';
import { scratch } from '../files/support.js';
import { orcastream, project } from './support.js';

async function initialised(directory = join(scratch(), 'My Démo')) {
  const result = await orcastream('init', directory, '--package', 'file:../orcastream.tgz');
  return { directory, pipeline: join(directory, 'pipeline.ts'), ...result };
}

describe('orcastream init', () => {
  it('writes a project with a valid name and the given source of the package', async () => {
    const { directory, code, stderr } = await initialised();
    expect([code, stderr]).toEqual([0, expect.stringContaining(`cd "${directory}"`)]);
    const manifest = JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
    expect(manifest).toMatchObject({ name: 'my-d-mo', dependencies: { orcastream: 'file:../orcastream.tgz' } });
  });

  it('writes nothing when a file is in the way, and keeps a README', async () => {
    const taken = dirname(project({ 'package.json': 'mine' }));
    expect(await initialised(taken)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/has package\.json, so nothing/),
    });
    expect(readdirSync(taken)).toEqual(['package.json']);
    const readme = project({ 'README.md': 'mine' });
    const { pipeline } = await initialised(dirname(readme));
    expect([readFileSync(readme, 'utf8'), existsSync(pipeline)]).toEqual(['mine', true]);
    expect(await initialised(readme)).toMatchObject({ code: 1, stderr: expect.stringMatching(/not a directory/) });
  });

  it.each([
    [`https://registry.test/orcastream/-/orcastream-${MANIFEST.version}.tgz`, `^${MANIFEST.version}`],
    ['git+ssh://git@git.test/us/orcastream.git#0123abc', 'git+ssh://git@git.test/us/orcastream.git#0123abc'],
    ['git+https://git.test/us/orcastream.git#0123abc', 'git+https://git.test/us/orcastream.git#0123abc'],
    ['git+https://me:secret@git.test/us/orcastream.git#0123abc', undefined],
    ['git+file:///home/me/orcastream#0123abc', undefined],
    [`file:../orcastream-${MANIFEST.version}.tgz`, undefined],
  ])('from a copy that came from %s depends on %s', async (resolved, source) => {
    const lock = project({
      '.package-lock.json': JSON.stringify({ packages: { 'node_modules/orcastream': { resolved } } }),
    });
    expect(await publicSource(join(dirname(lock), 'orcastream'))).toBe(source);
  });
});

describe('the heap of the command', () => {
  it.each([
    [40, 4096, 400],
    [200, 4096, 0],
    [40, 256, 0],
  ])('of %i MB with a limit of %i MB may grow by %i percent, where 0 leaves it to V8', (used, limit, percent) => {
    expect(growthPercent({ used_heap_size: used * 2 ** 20, heap_size_limit: limit * 2 ** 20 })).toBe(percent);
  });
});

describe('orcastream explain', () => {
  it('prints a pipeline as text, JSON and DOT', async () => {
    const { pipeline } = await initialised();
    const explain = async (...flags) => (await orcastream('explain', pipeline, ...flags)).stdout;
    expect(await explain()).toMatch(
      /^graph "minuteBars"\n {2}trades -> timeSeriesEngine oneMinute\n.*\n {2}step: 60000\n.*gives time TIMESTAMP/s,
    );
    const [{ nodes, edges }] = JSON.parse(await explain('--json'));
    expect([nodes.map(({ type }) => type), edges.length]).toEqual([['table', 'table', 'timeSeriesEngine'], 2]);
    expect(await explain('--format', 'dot')).toMatch(/^digraph "orca\.orca_graph\.minuteBars" \{\n.*n0 -> n2;/s);
  });
});

describe('a run that is not told whether to serve', () => {
  it.each([
    ['{ from: iterableSource([{ n: 1 }]) }', false],
    ['{}', true],
  ])('of a source with %s serves: %s', async (options, serves) => {
    const text = `import { iterableSource } from 'orcastream';
      export default (orca) => void orca.createStreamGraph('g').source('t', { n: 'INT' }, ${options}).sink('out');`;
    const setting = { serve: { port: 0 }, log() {}, onFailure() {}, signal: new AbortController().signal };
    const instance = await Instance.start(await loadPipeline(project({ 'p.ts': text })), setting);
    onTestFinished(() => instance.close());
    expect(instance.server !== undefined).toBe(serves);
  });
});

describe('the help', () => {
  it.each(['init', 'run', 'explain', 'append', 'tail', 'ls', 'status', 'backup', 'restore', 'read'])(
    'of %s has examples',
    async (name) => {
      expect(await orcastream(name, '--help')).toEqual({
        code: 0,
        stdout: expect.stringContaining(`Examples:\n  orcastream ${name}`),
        stderr: '',
      });
    },
  );
});
