import { expect, test } from 'vitest';
import { numbers, open, orcaError, valuesOf } from '../support/runtime.js';

const SCHEMA = { time: 'TIMESTAMP', sym: 'SYMBOL', n: 'INT' };
const TOTAL = { keyColumn: 'sym', metrics: { total: 'cumsum(n)' } };

async function start() {
  const opened = await open();
  const graph = opened.orca.createStreamGraph('g');
  return { ...opened, graph, source: graph.source('t', SCHEMA) };
}

test.each([
  ['INVALID_OPTION', /reactiveStateEngine: unknown option "metric"/, (s) => s.reactiveStateEngine({ metric: 'n' })],
  ['UNKNOWN_COLUMN', /parallelize: unknown column "sim". Did you mean "sym"/, (s) => s.parallelize('sim', 2)],
  ['INVALID_OPTION', /fork: the count/, (s) => s.fork(0)],
  ['INVALID_OPTION', /map: expected a function/, (s) => s.map('n')],
  ['INVALID_OPTION', /to: expected a Sink/, (s) => s.to({})],
  ['INVALID_OPTION', /timerEngine: the interval/, (s) => s.timerEngine(0, () => {})],
  ['INVALID_OPTION', /lookupJoinEngine: the first argument/, (s) => s.lookupJoinEngine({ metrics: 'n' })],
  ['INVALID_OPTION', /lateRows: only a join/, (s) => s.reactiveStateEngine(TOTAL).lateRows('right')],
  ['INVALID_GRAPH', /setEngineName: .*after an engine/, (s) => s.setEngineName('e')],
  ['INVALID_GRAPH', /sync: no parallelize/, (s) => s.sync()],
  ['INVALID_GRAPH', /parallelize: .*sync\(\) first/, (s) => s.parallelize('sym', 2).parallelize('sym', 2)],
  ['INVALID_GRAPH', /sink: .*sync\(\) first/, (s) => s.parallelize('sym', 2).sink('out')],
  ['INVALID_GRAPH', /lookupJoinEngine: parallelize both/, (s) => s.parallelize('sym', 2).lookupJoinEngine(s, {})],
  ['INVALID_GRAPH', /sink: .*cycle/, (s) => s.buffer('b').sink('t')],
  ['INVALID_SCHEMA', /sink: table "b": it already has/, (s) => (s.sink('b'), s.reactiveStateEngine(TOTAL).sink('b'))],
  ['ALREADY_EXISTS', /setEngineName/, (s) => [1, 2].map(() => s.reactiveStateEngine(TOTAL).setEngineName('e'))],
  ['NOT_FOUND', /sourceByName: .*no table "x"/, (_, graph) => graph.sourceByName('x')],
  [
    'INVALID_OPTION',
    /setConfigMap: .*"subscription.batchSize"/,
    (_, g) => g.setConfigMap({ 'subscription.batchsize': 1 }),
  ],
  ['INVALID_OPTION', /source: option readFirst needs from/, (_, g) => g.source('u', SCHEMA, { readFirst: true })],
])('a wrong call fails at once with %s %s', async (code, message, call) => {
  const { source, graph } = await start();
  expect(() => call(source, graph)).toThrow(orcaError(code, new RegExp(`^graph "g", ${message.source}`)));
});

test('nothing exists before submit, and nothing changes after it', async () => {
  const { orca, graph, source } = await start();
  expect(source.reactiveStateEngine(TOTAL).getOutputSchema()).toEqual({ sym: 'SYMBOL', total: 'LONG' });
  await expect(source.append([])).rejects.toEqual(orcaError('INVALID_STATE', /until graph "g" is submitted/));
  expect([orca.getOrcaStreamTableMeta(), graph.status]).toEqual([[], undefined]);
  await graph.submit();
  expect(() => source.sink('out')).toThrow(orcaError('INVALID_STATE', /can change no more/));
  const twin = orca.createStreamGraph('g');
  twin.source('other', SCHEMA);
  await expect(twin.submit()).rejects.toEqual(orcaError('ALREADY_EXISTS', /is running/));
  expect(orca.getOrcaStreamTableMeta()).toHaveLength(1);
});

test('a graph that is empty, or leaves copies unmerged, is refused', async () => {
  const { orca, graph, source } = await start();
  source.parallelize('sym', 2).reactiveStateEngine(TOTAL);
  await expect(graph.submit()).rejects.toEqual(orcaError('INVALID_GRAPH', /no sync\(\) follows/));
  await expect(orca.createStreamGraph('e').submit()).rejects.toEqual(orcaError('INVALID_GRAPH', /empty/));
});

test('an engine name is unique in its catalog', async () => {
  const { orca, graph, source } = await start();
  source.reactiveStateEngine(TOTAL).setEngineName('e');
  const second = orca.createStreamGraph('h');
  second.source('t', SCHEMA).reactiveStateEngine(TOTAL).setEngineName('e');
  await graph.submit();
  await expect(second.submit()).rejects.toEqual(orcaError('ALREADY_EXISTS', /graph "g" has an engine named "e"/));
});

test('forks each get every row, and two of them may write to one table', async () => {
  const { runtime, graph, source } = await start();
  const [plain, negated] = source.fork(2);
  const both = plain.sink('both');
  negated.map((batch) => batch.toRows().map(({ n }) => ({ n: -n }))).sink('both');
  await graph.submit();
  await source.append(numbers(1, 3));
  await runtime.idle();
  expect(await valuesOf(both)).toEqual([1, 2, -1, -2]);
});

test('the topology prints as text, DOT and Mermaid', async () => {
  const { graph, source } = await start();
  source
    .reactiveStateEngine(TOTAL)
    .setEngineName('totals')
    .buffer('b')
    .to({ name: 'say "hi"', open: () => ({ write() {} }) });
  expect(graph.str()).toBe('t -> reactiveStateEngine totals\nreactiveStateEngine totals -> b\nb -> sink say "hi"');
  expect(graph.toGraphviz().split('\n')).toEqual(
    expect.arrayContaining([
      'digraph "orca.orca_graph.g" {',
      '  n3 [label="sink say \\"hi\\"", shape=box];',
      '  n1 -> n3;',
    ]),
  );
  expect(graph.toMermaid().split('\n')).toEqual(
    expect.arrayContaining(['flowchart LR', '  n0[("t")]', '  n3["sink say #34;hi#34;"]', '  n0 --> n2']),
  );
});

test('the management functions describe graphs, tables, engines and lineage', async () => {
  const { runtime, orca, graph, source } = await start();
  source.reactiveStateEngine(TOTAL).setEngineName('e').sink('out');
  await graph.submit({ interval: 500 });
  await source.append([
    { sym: 'a', n: 1 },
    { sym: 'b', n: 2 },
  ]);
  await runtime.idle();
  await orca.setOrcaCheckpointConfig('g', { maxRetainedCheckpoints: 5 });
  expect(orca.getStreamGraphMeta()).toMatchObject([
    { fqn: graph.name(), status: 'running', semantics: 'exactly-once', createTime: new Date(0), reason: undefined },
  ]);
  expect(orca.getOrcaCheckpointConfig('g')).toMatchObject({ enable: false, interval: 500, maxRetainedCheckpoints: 5 });
  expect(orca.getStreamGraphInfo('g').graph.edges).toEqual([
    { from: 0, to: 2 },
    { from: 2, to: 1 },
  ]);
  expect(orca.getOrcaStreamTableMeta('out').graphRefs).toEqual(['orca.orca_graph.g']);
  expect(orca.getOrcaStreamEngineMeta('g')).toMatchObject([
    { fqn: 'orca.orca_engine.e', type: 'reactiveStateEngine', keys: 2, rowsIn: 2, rowsOut: 2, lateRows: 0 },
  ]);
  expect(orca.useOrcaStreamEngine('e', (engine, least) => engine.stateBytes > least, 0)).toBe(true);
  expect(orca.useOrcaStreamTable('out', (table) => table.schema)).toEqual({ sym: 'SYMBOL', total: 'LONG' });
  expect(orca.getOrcaStreamTaskSubscriptionMeta('g')).toMatchObject([{ tableName: source.fqn, offset: 2, lag: 0 }]);
  await graph.drop({ includeTables: true });
  expect(orca.getOrcaDataLineage('out')).toMatchObject([
    {
      isDeleted: true,
      nodes: [{ isTable: true, parent: [2] }, { isEngine: true }, { name: source.fqn, isRoot: true }],
    },
  ]);
});
