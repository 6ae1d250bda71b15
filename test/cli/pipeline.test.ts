import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Batch, openRuntime } from 'orcastream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { loadPipeline, planPipeline, startPipeline } from '../../src/cli/pipeline.js';
import { project } from './support.js';

const plan = async (files) => planPipeline(await loadPipeline(project(files)));
const names = ({ graphs }) => graphs.map(({ plan }) => plan.fqn);
const graph = (name) => `orca.createStreamGraph('${name}').source('${name}In', { v: 'INT' }).sink('${name}Out')`;

describe('a pipeline file', () => {
  const esm = `import { Batch } from 'orcastream'; export const catalog = 'c'; export default () => Batch;`;
  const cjs = `const { Batch } = require('orcastream'); module.exports = () => Batch; module.exports.catalog = 'c';`;

  it.each([
    ['TypeScript in an ES project', { 'p.ts': esm, 'package.json': '{"type":"module"}' }],
    ['TypeScript in a CommonJS project', { 'p.ts': esm, 'package.json': '{}' }],
    ['an .mts file with top-level await', { 'p.mts': `await null; ${esm}` }],
    ['JavaScript with a byte order mark and #!', { 'p.js': `\uFEFF#!/usr/bin/env node\r\n${esm}` }],
    ['CommonJS', { 'p.cjs': cjs }],
    ['a project with a copy of its own', { 'p.ts': esm, 'node_modules/orcastream/index.js': 'exports.Batch = 1' }],
  ])('reaches the running copy of the package from %s', async (_, files) => {
    const pipeline = await loadPipeline(project(files));
    expect([pipeline.catalog, pipeline.define()]).toEqual(['c', Batch]);
  });

  it('imports local files, JSON and installed packages, and each file knows its own place', async () => {
    const file = project({
      'p.ts': `import { here } from './lib/a.js'; import n from './n.json'; import dep from 'dep';
        export default () => [here, n, dep, import.meta.dirname];`,
      'lib/a.ts': `const __dirname: string = 'mine'; export const here = [import.meta.filename, __dirname];`,
      'n.json': '7',
      'node_modules/dep/index.js': 'module.exports = __filename',
    });
    const path = (name) => join(dirname(file), name);
    const { define, files } = await loadPipeline(file);
    expect(define()).toEqual([[path('lib/a.ts'), 'mine'], 7, path('node_modules/dep/index.js'), dirname(file)]);
    expect([...files].sort()).toEqual([path('lib/a.ts'), path('n.json'), file]);
  });

  it('gives each file a whole import.meta', async () => {
    const file = project({
      'p.ts': `export { default } from './lib/a.js';`,
      'lib/a.js': `const { url, resolve } = import.meta; export default () => [url, ...['./b.csv', 'dep', 'fs'].map(resolve)];`,
      'node_modules/dep/index.js': '',
    });
    const urls = ['lib/a.js', 'lib/b.csv', 'node_modules/dep/index.js'].map(
      (name) => pathToFileURL(join(dirname(file), name)).href,
    );
    expect((await loadPipeline(file)).define()).toEqual([...urls, 'node:fs']);
  });

  it('can import an entry point after another version has been loaded', async () => {
    const late = await loadPipeline(project({ 'p.ts': `export default () => import('orcastream/client');` }));
    await loadPipeline(project({ 'p.ts': 'export default () => {};' }));
    expect(await late.define()).toHaveProperty('connect');
  });

  it('is evaluated afresh at each load', async () => {
    const file = project({ 'p.ts': 'let calls = 0; export default () => ++calls;' });
    expect([(await loadPipeline(file)).define(), (await loadPipeline(file)).define()]).toEqual([1, 1]);
  });

  it.each([
    ['bad syntax', '\nexport default (;', /p\.ts:2: Unexpected ";"/],
    ['a missing import', `\n\nimport './gone.js';`, /p\.ts:3: Could not resolve "\.\/gone\.js"/],
    [
      'a misspelt export',
      `import { Bach } from 'orcastream'; Bach();`,
      /p\.ts:1: No matching export in "orcastream" for import "Bach"/,
    ],
    ['an unknown entry point', `import 'orcastream/nope';`, /p\.ts:1: There is no "orcastream\/nope"/],
    ['a missing package', `import 'not-here';`, /p\.ts:1: Could not resolve "not-here"\. Install that package/],
    ['a default import', `import orca from 'orcastream'; orca();`, /Name what you import, in braces/],
    ['a named export', 'export function build() {}', /p\.ts: it exports "build" by name, but its default export must/],
    ['wanting a runtime', `export default (it) => it.createCatalog('c');`, /is given a catalog/],
    ['wanting a graph', `export default async (it) => it.source('t');`, /is given a catalog/],
    [
      'a CommonJS program',
      `const orca = require('orcastream'); module.exports = {}; orca.openRuntime().finally(() => process.exit(9));`,
      /Remove openRuntime/,
    ],
    ['a default that is no function', 'export default {};', /p\.ts: its default export must be a function/],
    [
      'a catalog that is no name',
      'export const catalog = 1; export default () => {};',
      /"catalog" must be a name, and is 1/,
    ],
    ['no graph', 'export default () => {};', /p\.ts: its function creates no graph/],
    ['two graphs of one name', `export default (orca) => { ${graph('a')}; ${graph('a')}; };`, /created twice/],
    [
      'a wrong submit option',
      `export default (orca) => { const g = orca.createStreamGraph('g'); g.source('t', { v: 'INT' }); g.submit({ intervall: 1 }); };`,
      /Did you mean "interval"/,
    ],
    [
      'a program',
      `import { openRuntime } from 'orcastream'; process.exit(9); await openRuntime();`,
      /Remove openRuntime/,
    ],
    [
      'a runtime beside the function',
      `import { openRuntime } from 'orcastream'; await openRuntime(); export default () => {};`,
      /Remove openRuntime/,
    ],
  ])('is refused for %s', async (_, text, message) => {
    await expect(plan({ 'p.ts': text })).rejects.toMatchObject({
      name: 'OrcaError',
      message: expect.stringMatching(message),
    });
  });
});

describe('the graphs of a pipeline', () => {
  const three = {
    'p.ts': `export default async (orca) => {
      ${graph('forgotten')};
      const own = orca.createStreamGraph('own');
      own.sourceByName('forgottenOut').sink('copy');
      await own.submit({ interval: 77 });
      const returned = orca.createStreamGraph('returned');
      returned.sourceByName('copy').sink('last');
      return returned;
    };`,
  };

  it('all run, whether returned, forgotten or submitted', async () => {
    const runtime = await openRuntime();
    onTestFinished(() => runtime.close());
    const graphs = await startPipeline(await loadPipeline(project(three)), runtime);
    expect(graphs.map(({ status }) => status)).toEqual(['running', 'running', 'running']);
    const orca = runtime.catalog('orca');
    await orca.appendOrcaStreamTable('forgottenIn', [{ v: 5 }]);
    await runtime.idle();
    expect((await orca.table('last').read()).toRows()).toEqual([{ v: 5 }]);
    expect(orca.getOrcaCheckpointConfig('own').interval).toBe(77);
  });

  it('are all planned, with their own options', async () => {
    const plans = await plan(three);
    expect(names(plans)).toEqual(['own', 'forgotten', 'returned'].map((name) => `orca.orca_graph.${name}`));
    expect(plans.graphs.map(({ options }) => options)).toEqual([{ interval: 77 }, {}, {}]);
  });

  it('are planned without opening a source, and with the functions of the file', async () => {
    const plans = await plan({
      'p.ts': `import { defineScalarFunction, iterableSource } from 'orcastream';
        export const functions = [defineScalarFunction({ name: 'twice', parameters: ['DOUBLE'], returns: 'DOUBLE', compute: (x) => 2 * x })];
        export default async (orca) => {
          const g = orca.createStreamGraph('g');
          const from = iterableSource({ [Symbol.iterator]() { globalThis.wasOpened = true; } });
          const t = g.source('t', { v: 'DOUBLE' }, { from });
          t.reactiveStateEngine({ metrics: { w: 'twice(v)' } }).sink('out');
          await g.submit();
          await t.append([{ v: 1 }]);
          await g.finished();
        };`,
    });
    expect([names(plans), plans.skippedCalls]).toEqual([['orca.orca_graph.g'], ['finished', 'append']]);
    expect(globalThis.wasOpened).toBeUndefined();
  });
});
