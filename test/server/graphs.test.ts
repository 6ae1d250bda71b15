import { iterableSource } from 'orcastream';
import { describe, expect, test } from 'vitest';
import { crashImage, numbers, QUICK_CALLS, temporaryDirectory, valuesOf } from '../support/runtime.js';
import { everyKey, KEYED, mine } from '../threads/support.js';
import { ORCA, refusal, SOON, start } from './support.js';

const GRAPH = `${ORCA}/graphs/g`;

/** A server whose graph `g` is what `build` makes of the table `t`. */
async function withGraph(build, { schema = { n: 'INT' }, ...options } = {}) {
  const served = await start({ schema, ...options });
  const graph = served.orca.createStreamGraph('g');
  build(graph.source('t', schema), graph);
  await graph.submit();
  const feed = async (rows) => {
    await served.append(rows);
    expect((await served.call('POST', '/v1/idle')).status).toBe(204);
  };
  return { ...served, feed };
}

const totals = (source) =>
  source
    .reactiveStateEngine({ metrics: { n: 'cumsum(n)' } })
    .setEngineName('sum')
    .sink('out');

function edgesOf({ nodes, edges }) {
  const caption = (id) => (nodes[id].type === 'table' ? nodes[id].name.split('.').at(-1) : nodes[id].type);
  return Object.fromEntries(edges.map(({ from, to, rows, lag }) => [`${caption(from)}>${caption(to)}`, [rows, lag]]));
}

describe('stats', () => {
  test('give every edge its rows and lag, and every engine its formulas and state', async () => {
    const { call, feed, append } = await withGraph(
      (source) => {
        const windows = source
          .map((batch) => batch.toRows().filter(({ n }) => n > 0))
          .timeSeriesEngine({ windowSize: 1000, step: 1000, timeColumn: 'time', metrics: { volume: 'sum(n)' } });
        windows.sink('volumes');
        windows.lateRows().sink('late');
      },
      { schema: { time: 'TIMESTAMP', n: 'INT' } },
    );
    await feed([0, 100, 1100, 2100, 500].map((time) => ({ time, n: time })));
    await call('POST', `${GRAPH}/stop`);
    await append([{ time: 3000, n: 1 }]);
    const { body } = await call('GET', `${GRAPH}/stats`);
    expect(edgesOf(body)).toEqual({
      't>map': [5, 1],
      'map>timeSeriesEngine': [4, null],
      'timeSeriesEngine>volumes': [2, null],
      'timeSeriesEngine>lateRows': [1, null],
      'lateRows>late': [1, null],
    });
    const engine = body.nodes.find(({ isEngine }) => isEngine);
    expect(engine).toMatchObject({
      rowsIn: 4,
      rowsOut: 2,
      lateRows: 1,
      keys: 1,
      options: { metrics: { volume: 'sum(n)' } },
    });
    expect(engine.stateBytes).toBeGreaterThan(0);
    expect(body.graph.tasks).toEqual([{ id: 0, status: 'stopped', stage: 0, partition: 0, owner: null, lag: 1 }]);
    expect((await call('GET', GRAPH)).body.edges).toEqual(body.edges.map(({ from, to }) => ({ from, to })));
  });

  test('cover connectors, parallel copies, and the two sides of a join', async () => {
    const schema = { time: 'TIMESTAMP', n: 'INT' };
    const at = (...times) => times.map((time) => ({ time, n: 1 }));
    const { call, feed, orca } = await withGraph(
      (left, graph) => {
        const right = graph.source('r', schema, { from: iterableSource([at(9, 3, 2)]) });
        const joined = left.asofJoinEngine(right, {
          matchingColumn: 'n',
          timeColumn: 'time',
          metrics: { m: 'left.n' },
        });
        joined.lateRows().sink('lateLeft');
        joined.lateRows('right').sink('lateRight');
        joined
          .parallelize('n', 2)
          .map((batch) => batch)
          .sync()
          .sink(() => {});
      },
      { schema },
    );
    await expect.poll(() => orca.getOrcaStreamTableMeta('r').nextOffset, SOON).toBe(3);
    await feed(at(5, 6, 1));
    const { body } = await call('GET', `${GRAPH}/stats`);
    expect(edgesOf(body)).toMatchObject({
      'source>r': [3, null],
      'r>asofJoinEngine': [3, 0],
      't>asofJoinEngine': [3, 0],
      'lateRows>lateLeft': [1, null],
      'lateRows>lateRight': [2, null],
      'map>sync': [2, null],
      'sync>sink': [2, null],
    });
  });

  test('count the rows of each map on a worker thread', async () => {
    const { call, feed } = await withGraph(
      (source) =>
        source.parallelize('k', 2, { threads: 'always' }).map(mine.countRows).map(mine.countRows).sync().sink('out'),
      { schema: KEYED, runtimeOptions: { maxThreads: 2 } },
    );
    await feed(everyKey(1));
    await feed(everyKey(2));
    const edges = edgesOf((await call('GET', `${GRAPH}/stats`)).body);
    expect(edges).toMatchObject({ 'parallelize>map': [16, null], 'map>map': [4, null], 'map>sync': [4, null] });
  });

  test('describe a graph of an earlier run', async () => {
    const dir = temporaryDirectory();
    await (await withGraph(totals, { runtimeOptions: { dir } })).feed(numbers(0, 3));
    const { call } = await start({ runtimeOptions: { dir: crashImage(dir) } });
    const { body } = await call('GET', `${GRAPH}/stats`);
    expect(body.graph).toMatchObject({ status: 'stopped', reason: expect.stringMatching(/not been submitted/) });
    expect(body.nodes.map(({ rowsOut }) => rowsOut)).toEqual([3, 3, null]);
    expect(await call('POST', `${GRAPH}/start`)).toMatchObject(refusal(409, 'INVALID_STATE'));
    expect((await call('GET', '/metrics')).status).toBe(200);
  });
});

test('a graph is stopped, started, resubmitted after a failure, dropped and purged', async () => {
  let isBroken = true;
  const { call, append, metric } = await withGraph((source) =>
    source.sink(() => {
      if (isBroken) throw new Error('out of paper');
    }),
  );
  const statusAfter = async (verb) => (await call('POST', `${GRAPH}/${verb}`)).body.status;
  expect([await statusAfter('stop'), await statusAfter('start')]).toEqual(['stopped', 'running']);
  await append([{ n: 1 }]);
  const failed = { name: 'g', status: 'failed', reason: expect.stringContaining('out of paper') };
  expect((await call('GET', `${ORCA}/graphs`)).body.graphs).toMatchObject([failed]);
  expect(await call('POST', `${GRAPH}/start`)).toMatchObject(refusal(409, 'INVALID_STATE'));
  isBroken = false;
  expect(await statusAfter('resubmit')).toBe('running');
  expect(await metric('graph_failures_total\\S+')).toBe(1);
  expect(await call('DELETE', `${ORCA}/tables/t`)).toMatchObject(refusal(409, 'IN_USE'));
  expect((await call('DELETE', `${GRAPH}?includeTables=true`)).status).toBe(204);
  expect((await call('GET', `${ORCA}/tables`)).body.tables).toEqual([]);
  expect((await call('GET', `${GRAPH}/stats`)).body.graph.status).toBe('destroyed');
  await call('POST', `${GRAPH}/purge`);
  expect(await call('GET', GRAPH)).toMatchObject(refusal(404, 'NOT_FOUND'));
});

describe('checkpoints', () => {
  test('are taken on demand, one after another, and are listed and configured', async () => {
    const { call, feed, clock } = await withGraph(totals, { runtimeOptions: { dir: temporaryDirectory() } });
    await feed(numbers(0, 3));
    const taken = await Promise.all([1, 2, 3].map(() => call('POST', `${GRAPH}/checkpoints`)));
    expect(taken.map(({ body }) => [body.checkpointId, body.status]).sort()).toEqual(
      [2, 3, 4].map((id) => [id, 'SUCCESS']),
    );
    await clock.advance(1500);
    expect((await call('GET', GRAPH)).body.graph.checkpointAgeMs).toBe(1500);
    expect((await call('PATCH', `${GRAPH}/checkpoint-config`, { interval: 500 })).body.interval).toBe(500);
    expect((await call('PATCH', `${GRAPH}/checkpoint-config`, { interval: 1 })).status).toBe(400);
    const { body } = await call('GET', `${GRAPH}/checkpoints`);
    expect([body.config.interval, body.checkpoints.at(-1).checkpointId]).toEqual([500, 4]);
  });

  test('that fail say why', async () => {
    let isFull = false;
    const rename = (...args) => {
      if (isFull) throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
      QUICK_CALLS.rename(...args);
    };
    const runtimeOptions = { dir: temporaryDirectory(), systemCalls: { ...QUICK_CALLS, rename } };
    const { call, metric } = await withGraph(totals, { runtimeOptions });
    isFull = true;
    expect(await call('POST', `${GRAPH}/checkpoints`)).toMatchObject(refusal(503, 'IO_FAILED', /no space/));
    expect(await metric('graph_checkpoint_failures.*')).toBe(1);
    isFull = false;
    const inMemory = await withGraph(totals);
    expect(await inMemory.call('POST', `${GRAPH}/checkpoints`)).toMatchObject(refusal(409, 'INVALID_STATE', /dir/));
  });
});

describe('rules', () => {
  const ENGINE = `${ORCA}/engines/e`;
  const named = (method, options, more) =>
    withGraph((source) => source[method](options).setEngineName('e').sink('out'), {
      schema: { k: 'SYMBOL', n: 'LONG' },
      ...more,
    });
  const ruleEngine = (more) =>
    named(
      'ruleEngine',
      { ruleSetColumn: 'n', ruleSets: [{ key: null, rules: ['n > 0'] }], outputColumns: ['n'] },
      more,
    );

  test('of a rule engine change while it runs, with a key beyond 2^53', async () => {
    const { call, feed, orca } = await ruleEngine();
    const key = '9007199254740993';
    await call('POST', `${ENGINE}/commands`, { command: 'updateRule', key, rules: ['n > 0', 'n < 0'] });
    await feed([{ n: key }, { n: 1 }]);
    expect(await valuesOf(orca.table('out'), 'rule')).toEqual([1, null]);
    expect((await call('GET', `${ENGINE}/rules`)).body.ruleSets).toContainEqual({ key, rules: ['n > 0', 'n < 0'] });
    for (const found of [true, false]) {
      expect((await call('POST', `${ENGINE}/commands`, { command: 'deleteRule', key })).body).toEqual({ found });
    }
  });

  const sparse = (outputMetricKey) => ({ k: 'a', formula: 'cumsum(n)', outputMetricKey });
  const stateless = (name) => ({ outputMetricKey: name, formula: '"a" + 1' });
  test.each([
    ['sparseReactiveStateEngine', sparse, 'addSparseReactiveMetrics', 'deleteSparseReactiveMetric'],
    ['reactiveStatelessEngine', stateless, 'addStatelessMetrics', 'deleteStatelessMetrics'],
  ])('of a %s are added and deleted', async (type, rule, add, remove) => {
    const { call } = await named(type, { keyColumn: 'k', metrics: [rule('one')] });
    expect((await call('POST', `${ENGINE}/commands`, { command: add, metrics: [rule('two')] })).body).toEqual({});
    await call('POST', `${ENGINE}/commands`, { command: remove, outputMetricKey: 'one' });
    expect((await call('GET', `${ENGINE}/rules`)).body).toMatchObject({ type, metrics: [{ outputMetricKey: 'two' }] });
  });

  test('of a narrow engine are added', async () => {
    const { call } = await named('narrowReactiveStateEngine', {
      keyColumn: 'k',
      metrics: ['cumsum(n)'],
      metricNames: ['a'],
    });
    await call('POST', `${ENGINE}/commands`, { command: 'addReactiveMetrics', metricNames: 'b', metrics: 'cummax(n)' });
    expect((await call('GET', `${ENGINE}/rules`)).body.metrics[1]).toEqual({
      metricName: 'b',
      metricCode: 'cummax(n)',
    });
  });

  test('are formulas of a limited size, and never JavaScript', async () => {
    const { call } = await ruleEngine({ limits: { formulaLength: 30, formulas: 2 } });
    const send = (body) => call('POST', `${ENGINE}/commands`, body);
    const update = (rules) => send({ command: 'updateRule', key: 1, rules });
    const long = `n > ${'0'.repeat(30)}`;
    expect(await update('process.exit(1)')).toMatchObject(refusal(400, 'INVALID_FORMULA'));
    expect(await update(long)).toMatchObject(refusal(413, 'LIMIT_EXCEEDED', /30 characters.*formulaLength/));
    expect(await update(['n>0', 'n>1', 'n>2'])).toMatchObject(refusal(413, 'LIMIT_EXCEEDED', /2 formulas/));
    expect((await send({ command: 'addStatelessMetrics', metrics: [{ formula: long }] })).status).toBe(413);
    expect(await send({ command: 'constructor' })).toMatchObject(refusal(400, 'INVALID_OPTION', /updateRule/));
    expect(await send({ command: 'stopTimerEngine' })).toMatchObject(refusal(400, 'INVALID_OPTION', /is a ruleEngine/));
  });
});

test('metrics cover tables, graphs, engines and requests', async () => {
  const { call, feed, clock } = await withGraph(totals, { runtimeOptions: { dir: temporaryDirectory() } });
  await feed(numbers(0, 3));
  await call('GET', `${ORCA}/tables/none`);
  await clock.advance(2000);
  const { body, headers } = await call('GET', '/metrics');
  expect(headers['content-type']).toMatch(/^text\/plain; version=0.0.4/);
  const lines = body.trimEnd().split('\n');
  const [graph, engine] = ['catalog="orca",graph="g"', 'engine="sum",type="reactiveStateEngine"'];
  expect(lines).toEqual(
    expect.arrayContaining([
      '# TYPE orcastream_table_rows_total counter',
      'orcastream_table_rows_total{catalog="orca",table="out"} 3',
      `orcastream_graph_status{${graph},status="running"} 1`,
      `orcastream_graph_status{${graph},status="failed"} 0`,
      `orcastream_graph_lag_rows{${graph}} 0`,
      `orcastream_graph_checkpoint_age_seconds{${graph}} 2`,
      `orcastream_engine_rows_in_total{${graph},${engine}} 3`,
      `orcastream_engine_late_rows_total{${graph},${engine}} 0`,
      'orcastream_http_requests_total{route="append",status="200"} 1',
      'orcastream_http_errors_total{code="NOT_FOUND"} 1',
    ]),
  );
  for (const line of lines) expect(line).toMatch(/^(?:# (?:HELP|TYPE) \w+ .+|\w+(?:\{.+\})? [\d.e-]+)$/);
});
