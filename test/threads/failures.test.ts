import { once } from 'node:events';
import { defineScalarFunction, importFunctions } from 'orcastream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { open, orcaError, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { everyKey, mine, sectionOf, submitSection, TOTAL } from './support.js';

/** With two copies, this key belongs to the second, which is the worker's. */
const AWAY = 1;
const HOME = 0;

const total = (stream) => stream.reactiveStateEngine(TOTAL);

test('the keys of these tests are where they are said to be', async () => {
  const { orca, runtime } = await open();
  const { source, out } = await submitSection(orca, (copies) => copies.map(mine.whereAmI));
  await source.append([{ k: HOME }, { k: AWAY }]);
  await runtime.idle();
  const [home, away] = await valuesOf(out);
  expect(away).toBeGreaterThan(home);
});

test('a throw on a thread fails the graph with the message and the causes that it has at home', async () => {
  const failures = [];
  for (const threads of ['never', 'always']) {
    const { orca, runtime } = await open({ functions: [mine.picky] });
    const chain = (copies) => copies.reactiveStateEngine({ metrics: 'picky(n)' }).setEngineName('e');
    const { source } = await submitSection(orca, chain, { threads });
    await source.append([{ k: AWAY, n: -1 }]);
    failures.push(await runtime.idle().catch((error) => error));
  }
  for (const failure of failures) {
    expect(failure).toEqual(
      orcaError('GRAPH_FAILED', /in reactiveStateEngine "e": the function "picky" threw: negative$/),
    );
    expect(failure.cause).toBeInstanceOf(failure.constructor);
    expect(failure.cause.code).toBe('USER_FUNCTION_FAILED');
    expect(failure.cause.cause).toBeInstanceOf(RangeError);
    expect(failure.cause.cause).toMatchObject({ code: 'E_NEGATIVE', cause: { n: -1 }, stack: /functions\.js/ });
  }
});

test('after a failure at home, on a thread or downstream, no node gets a batch twice', async () => {
  const { orca, runtime } = await open();
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', { k: 'INT', n: 'INT' });
  let isBroken = false;
  const out = total(total(source.parallelize('k', 2, { threads: 'always' })).map(mine.flaky))
    .sync()
    .map((batch) => (isBroken ? undefined.rows : batch))
    .sink('out');
  await graph.submit();
  const pass = async (home, away) => {
    await source.append([
      { k: HOME, n: home },
      { k: AWAY, n: away },
    ]);
    await expect(runtime.idle()).rejects.toEqual(orcaError('GRAPH_FAILED'));
    isBroken = false;
    await orca.resubmitStreamGraph('g');
    await runtime.idle();
  };
  await pass(1, -101);
  await pass(-103, 102);
  isBroken = true;
  await pass(103, 1);
  expect(await valuesOf(out)).toEqual([1, -101, -101, -100, -100, -98]);
});

test.each([
  ['exits', 'fatal', /a worker thread died: it exited with code 7/],
  ['has an uncaught error', 'stray', /a worker thread died: nobody caught this/],
])('in memory, a worker that %s fails the graph for good', async (_, name, reason) => {
  const { orca, runtime } = await open();
  const { graph, source } = await submitSection(orca, (copies) => total(copies.map(mine[name])));
  await source.append(everyKey(-1));
  await expect(runtime.idle()).rejects.toEqual(orcaError('GRAPH_FAILED', reason));
  expect(graph.status).toBe('failed');
  await expect(orca.resubmitStreamGraph('g')).rejects.toEqual(orcaError('GRAPH_FAILED', /drop the graph/));
  await graph.drop({ includeTables: true });
  const again = await submitSection(orca, total);
  await again.source.append(everyKey(1));
  await runtime.idle();
  expect(await valuesOf(again.out)).toHaveLength(8);
});

test('with a directory, a graph whose worker has died goes on by itself, and loses no state and no row', async () => {
  const { orca, runtime, clock } = await open({ dir: temporaryDirectory() });
  const { graph, source, out } = await submitSection(orca, (copies) => total(copies.map(mine.fatal)));
  await source.append(everyKey(5));
  await source.append(everyKey(-1));
  await expect(runtime.idle()).rejects.toEqual(orcaError('GRAPH_FAILED', /died/));
  expect(graph.status).toBe('error');
  vi.stubEnv('SPARE_WORKERS', 'yes');
  onTestFinished(() => void vi.unstubAllEnvs());
  await clock.advance(500);
  await graph.start();
  await runtime.idle();
  expect(sectionOf(orca).threads).toBe(2);
  expect(await valuesOf(out)).toEqual([...new Array(8).fill(5), ...new Array(8).fill(4)]);
});

test("threads: 'always' fails the submit if a worker cannot import a module", async () => {
  const { orca } = await open();
  const { costly } = await importFunctions(new URL('./main-only.js', import.meta.url));
  const submitted = submitSection(orca, (copies) => copies.map(costly));
  await expect(submitted).rejects.toEqual(orcaError('GRAPH_FAILED', /'always', but cannot move: not on a worker/));
});

test("threads: 'always' refuses a rule that calls a closure, even one that hides a built-in function", async () => {
  const abs = defineScalarFunction({ name: 'abs', parameters: ['INT'], returns: 'INT', compute: () => 0 });
  const { orca } = await open({ functions: [abs] });
  const narrow = { keyColumn: 'k', metrics: ['n'], metricNames: ['n'] };
  await submitSection(orca, (copies) => copies.narrowReactiveStateEngine(narrow).setEngineName('e'));
  await expect(orca.addReactiveMetrics('e', 'm', 'abs(n)')).rejects.toEqual(orcaError('INVALID_FORMULA', /closure/));
  expect(orca.getReactiveMetrics('e')).toHaveLength(1);
  expect(sectionOf(orca).threads).toBe(2);
});

test.each([
  ['closed', mine.same, (runtime) => runtime.close()],
  ['dropped during a step', mine.stuck, (_, graph) => graph.drop()],
  ['closed after a failure', mine.flaky, (runtime) => runtime.idle().catch(() => runtime.close())],
])('a graph that is %s ends its worker', async (_, func, end) => {
  const { orca, runtime } = await open();
  const started = once(process, 'worker');
  const { graph, source } = await submitSection(orca, (copies) => copies.map(func));
  const [worker] = await started;
  const exit = once(worker, 'exit');
  await source.append([{ k: AWAY, n: -1 }]);
  await end(runtime, graph);
  await exit;
  expect(worker.threadId).toBe(-1);
});
