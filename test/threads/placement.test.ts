import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { defineScalarFunction, importFunctions } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { Ledger } from '../../src/graph/threads/ledger.js';
import { open, orcaError, valuesOf } from '../support/runtime.js';
import { everyKey, KEYED, mine, sectionOf, submitSection, TOTAL } from './support.js';

const closure = defineScalarFunction({ name: 'closure', parameters: ['INT'], returns: 'INT', compute: (n) => -n });
const RULES = { ruleSets: [{ key: null, rules: ['n > 0'] }], outputColumns: ['k'] };

test.each([
  [/map after t is a closure. Load it with importFunctions/, (s) => s.map((batch) => batch)],
  [/udfEngine "u" is a closure/, (s) => s.udfEngine((batch) => batch).setEngineName('u')],
  [/reactiveStateEngine after t calls "closure"/, (s) => s.reactiveStateEngine({ metrics: 'twice(closure(n))' })],
  [/ruleEngine after t has a callback/, (s) => s.ruleEngine({ ...RULES, callback() {} })],
  [/timerEngine after t calls a function on a timer/, (s) => s.timerEngine(1, mine.same)],
  [/can reach the graph's shared variables/, (s, g) => (g.sharedDict('d', 'INT', 'INT'), s.udfEngine(mine.stamp))],
  [
    /one of its inputs comes from one of its outputs/,
    (s) => s.lookupJoinEngine(s.sync().parallelize('k', 2), { matchingColumn: 'k', metrics: { n: 'right.n' } }),
  ],
])('a section stays on the main thread and says why, or is refused if it must move: %s', async (reason, chain) => {
  const { orca, runtime } = await open({ functions: [closure, mine.twice] });
  const build = (threads) => {
    const graph = orca.createStreamGraph('g');
    chain(graph.source('t', KEYED).parallelize('k', 2, { threads }), graph)
      .sync()
      .sink('out');
    return graph;
  };
  const submitted = (async () => build('always').submit())();
  await expect(submitted).rejects.toEqual(orcaError('INVALID_GRAPH', reason));
  const graph = build('auto');
  expect(graph.str().split('\n').at(-1)).toMatch(/^parallelize by k after t runs on the main thread: /);
  await graph.submit();
  await orca.appendOrcaStreamTable('t', everyKey(1));
  await runtime.idle();
  expect(sectionOf(orca)).toMatchObject({
    copies: 2,
    threads: 1,
    canMove: false,
    reason: expect.stringMatching(reason),
  });
  expect((await orca.table('out').read()).length).toBe(8);
});

test('wrong options and modules are refused', async () => {
  const { orca } = await open();
  const source = orca.createStreamGraph('g').source('t', KEYED);
  expect(() => source.parallelize('k', 2, { threads: true })).toThrow(orcaError('INVALID_OPTION', /"always"/));
  expect(() => source.parallelize('k', 1, { threads: 'always' }).sync()).toThrow(/only one copy/);
  await expect(open({ maxThreads: 0 })).rejects.toEqual(orcaError('INVALID_OPTION', /maxThreads/));
  await expect(importFunctions('./functions.js')).rejects.toEqual(orcaError('INVALID_OPTION', /import.meta.url/));
  await expect(importFunctions(new URL('./absent.js', import.meta.url))).rejects.toThrow(/cannot import .*absent/);
  expect(mine).not.toHaveProperty('notAFunction');
});

test('the sections of a runtime share its threads, however many copies they have', async () => {
  const { orca, runtime } = await open({ maxThreads: 3 });
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', KEYED);
  for (const copies of [64, 5])
    source.parallelize('k', copies, { threads: 'always' }).map(mine.whereAmI).sync().sink('out');
  await graph.submit();
  await source.append(Array.from({ length: 200 }, (_, k) => ({ k })));
  await runtime.idle();
  expect(new Set(await valuesOf(orca.table('out'))).size).toBe(3);
  expect(graph.str()).toContain("runs on 3 threads: it has threads: 'always'");
});

describe('a section that is left to itself', () => {
  const NARROW = { keyColumn: 'k', metrics: ['cumcount(n)'], metricNames: ['count'] };

  async function start(costly = mine.costly, maxThreads = 2) {
    const { orca, runtime } = await open({ functions: [closure], maxThreads });
    const chain = (copies) => copies.map(costly).narrowReactiveStateEngine(NARROW).setEngineName('e');
    const { source, out } = await submitSection(orca, chain, { threads: 'auto' });
    let appends = 0;
    const appendUntil = async (n, isDone) => {
      for (; !isDone(sectionOf(orca)); appends++) await source.append(everyKey(n)).then(() => runtime.idle());
    };
    const expectUnbrokenCounts = async () => {
      const counts = (await out.read()).toJSON().map(Object.values);
      const expected = Array.from({ length: 8 * appends }, (_, row) => (row >> 3) + 1);
      expect(counts.filter(([, name]) => name === 'count').map(([, , count]) => count)).toEqual(expected);
    };
    return { orca, runtime, source, out, appendUntil, expectUnbrokenCounts };
  }

  test('moves with its state when its steps are heavy, and comes back when they are light', async () => {
    const { runtime, appendUntil, expectUnbrokenCounts } = await start();
    await appendUntil(1, ({ threads }) => threads === 2);
    await appendUntil(0, ({ threads }) => threads === 1);
    await expectUnbrokenCounts();
    expect(runtime.warnings).toEqual([]);
  });

  test('comes back for a rule that calls a closure', async () => {
    const { orca, runtime, source, out, appendUntil, expectUnbrokenCounts } = await start();
    await appendUntil(1, ({ threads }) => threads === 2);
    await orca.addReactiveMetrics('e', 'minus', 'closure(n)');
    expect(sectionOf(orca)).toMatchObject({ threads: 1, canMove: false, reason: expect.stringMatching(/closure/) });
    await expectUnbrokenCounts();
    await source.append(everyKey(1));
    await runtime.idle();
    expect((await out.read()).toJSON().filter((row) => Object.values(row).includes(-1))).toHaveLength(8);
  });

  test('stays, with a warning, if a worker cannot import its module', async () => {
    const { costly } = await importFunctions(new URL('./main-only.js', import.meta.url));
    const { runtime, appendUntil, expectUnbrokenCounts } = await start(costly);
    await appendUntil(1, ({ canMove }) => !canMove);
    expect(runtime.warnings).toEqual([orcaError('THREAD_FAILED', /stays on the main thread.*not on a worker/)]);
    await expectUnbrokenCounts();
  });

  test('stays if the runtime has one thread', async () => {
    const { orca } = await open({ maxThreads: 1 });
    await submitSection(orca, (copies) => copies.reactiveStateEngine(TOTAL), { threads: 'auto' });
    expect(sectionOf(orca)).toMatchObject({ canMove: false, reason: 'the runtime may use only one thread' });
  });

  test.each([
    ['heavy steps', 2, 0.5, 0, 23],
    ['heavy steps and 100 MB of state', 2, 0.5, 1e8, 245],
    ['light steps', 0.1, 0.5, 0, undefined],
    ['heavy steps of one key each', 50, 1, 0, undefined],
  ])('with %s, moves once that has paid for itself', (_, millis, share, stateBytes, steps) => {
    const ledger = new Ledger();
    const taken = Array.from({ length: 10_000 }, (_, step) => step + 1).find(() => {
      ledger.ranAtHome(millis, share);
      return ledger.advisesMove(() => stateBytes);
    });
    expect(taken).toBe(steps);
  });
});

test('under tsx a worker imports TypeScript, and no thread keeps the process alive', async () => {
  const program = fileURLToPath(new URL('./under-tsx.ts', import.meta.url));
  const env = { ...process.env, TSX_TSCONFIG_PATH: 'tsconfig.user.json' };
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', program], { env });
  expect(stdout).toBe('main worker\n');
});
