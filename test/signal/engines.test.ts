/** The workers of the test on threads run the built package. */
import { abs, fft } from 'orcastream/signal';
import { expect, test } from 'vitest';
import { planOf, Simulator } from '../cluster/simulator.js';
import { open, temporaryDirectory } from '../support/runtime.js';
import { noise, range } from './naive.js';

const SCHEMA = { time: 'TIMESTAMP', sym: 'SYMBOL', x: 'DOUBLE', block: 'DOUBLE[]' };
const SYMBOLS = ['A', 'B', 'C', 'D', 'E'];
const TIMES = [...range(10), 100];
const xOf = (sym, time) => noise(3, 1000 * SYMBOLS.indexOf(sym) + time)[2];
const blockOf = (sym, time) => noise(7, 1000 * SYMBOLS.indexOf(sym) + time);
const rowsAt = (time) => SYMBOLS.map((sym) => ({ time, sym, x: xOf(sym, time), block: blockOf(sym, time) }));
const APPENDS = [TIMES.slice(0, 3), TIMES.slice(3, 7), TIMES.slice(7)].map((times) => times.flatMap(rowsAt));

const spectrum = (values) => [...abs(fft(values))];
const ofTimes = (sym, times) => spectrum(times.map((time) => xOf(sym, time)));
const ofBlocks = (sym) => TIMES.map((time) => spectrum(blockOf(sym, time)));
const ofWindows = (sym) => [ofTimes(sym, range(5)), ofTimes(sym, range(10).slice(5))];

const [OF_BLOCK, OF_WINDOW] = ['block', 'toArray(x)'].map((array) => ({ out: `abs(fft(${array}))` }));
const KEYED = { keyColumn: 'sym' };
const TIMED = { ...KEYED, timeColumn: 'time' };
const WINDOWS = { ...TIMED, windowSize: 5, step: 5 };
const JOINED = { matchingColumn: 'sym', timeColumn: 'time' };

/** Each engine, its options, and the column `out` that it gives for one key. */
const ENGINES = [
  ['reactiveStateEngine', { ...KEYED, metrics: OF_BLOCK }, ofBlocks],
  [
    'reactiveStateEngine',
    { ...KEYED, metrics: { out: 'prev(abs(fft(block)))' } },
    (sym) => [null, ...ofBlocks(sym).slice(0, -1)],
  ],
  [
    'reactiveStateEngine',
    { ...KEYED, metrics: 'fft(block) as `re`out' },
    (sym) => TIMES.map((time) => [...fft(blockOf(sym, time)).im]),
  ],
  ['deviceEngine', { ...KEYED, metrics: OF_BLOCK }, ofBlocks],
  ['timeSeriesEngine', { ...WINDOWS, metrics: OF_WINDOW }, ofWindows],
  [
    'timeSeriesEngine',
    { ...WINDOWS, metrics: { out: 'first(abs(fft(block)))' } },
    (sym) => [0, 5].map((time) => ofBlocks(sym)[time]),
  ],
  ['sessionWindowEngine', { ...TIMED, sessionGap: 50, metrics: OF_WINDOW }, (sym) => [ofTimes(sym, range(10))]],
  [
    'windowJoinEngine',
    { ...JOINED, window: [-2, 0], metrics: { out: 'abs(fft(toArray(right.x)))' } },
    (sym) => range(10).map((time) => ofTimes(sym, range(time + 1).slice(-3))),
  ],
  ['equalJoinEngine', { ...JOINED, metrics: { out: 'abs(fft(right.block))' } }, ofBlocks],
];

function build(graph, threads) {
  const sources = ['lefts', 'rights'].map((name) => graph.source(name, SCHEMA));
  const [left, right] = sources.map((source) => (threads ? source.parallelize('sym', 2, { threads }) : source));
  ENGINES.forEach(([kind, options], i) => {
    const engine = kind.includes('Join') ? left[kind](right, options) : left[kind](options);
    (threads ? engine.sync() : engine).sink(`out${i}`);
  });
}

function expectSpectra(tables) {
  ENGINES.forEach(([kind, , expected], i) => {
    const found = SYMBOLS.map((key) => tables[i].filter(({ sym }) => sym === key).map(({ out }) => out));
    expect(found, `${kind} ${i}`).toEqual(SYMBOLS.map(expected));
  });
}

test.each([undefined, 'always'])('engines give spectra across restarts, with threads %s', async (threads) => {
  const dir = temporaryDirectory();
  let tables;
  for (const rows of APPENDS) {
    const { runtime, orca } = await open({ dir, maxThreads: 2 });
    const graph = orca.createStreamGraph('g');
    build(graph, threads);
    await graph.submit();
    if (threads) expect(orca.getStreamGraphInfo('g').parallelSections[0].threads).toBe(2);
    for (const table of ['rights', 'lefts']) await orca.appendOrcaStreamTable(table, rows);
    await runtime.idle();
    tables = await Promise.all(ENGINES.map(async (_, i) => (await orca.table(`out${i}`).read()).toJSON()));
    await runtime.close();
  }
  expectSpectra(tables);
});

test('the tasks of a cluster give the same spectra, though they crash', async () => {
  const job = new Simulator(await planOf(build), { seed: 1, options: { partitions: 2 }, crashes: 0.01 });
  await job.run(APPENDS.flatMap((rows) => ['rights', 'lefts'].map((to) => ({ to, rows }))));
  expectSpectra(ENGINES.map((_, i) => job.rowsOf(`out${i}`)));
});

test('rules, anomalies and cross-sections can read a spectrum', async () => {
  const { runtime, orca } = await open();
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', SCHEMA);
  const tone = (array) => `rowImax(abs(fft(${array}))[0:3]) == 2`;
  const outputs = [
    source.anomalyDetectionEngine({ ...TIMED, windowSize: 4, step: 4, metrics: [tone('toArray(x)'), tone('block')] }),
    source.sparseReactiveStateEngine({
      ...KEYED,
      metrics: [{ sym: 'A', formula: 'dct(block)[0]', outputMetricKey: 'k' }],
    }),
    source.ruleEngine({ ruleSets: [{ key: null, rules: [tone('block')] }], outputColumns: ['time'] }),
    source.crossSectionalEngine({ ...KEYED, triggeringPattern: 'perBatch', metrics: { out: 'abs(fft(toArray(x)))' } }),
  ].map((stream, i) => stream.sink(`out${i}`));
  await graph.submit();
  const blocks = [
    [1, -1, 1, -1],
    [2, 2, 2, 2],
  ];
  await source.append([1, -1, 1, -1, 7].map((x, time) => ({ time, sym: 'A', x, block: blocks[Math.sign(time)] })));
  await runtime.idle();
  const [anomalies, sparse, rules, section] = await Promise.all(
    outputs.map(async (out) => (await out.read()).toRows()),
  );
  expect(anomalies.map(({ time, type }) => [+time, type])).toEqual([
    [0, 1],
    [4, 0],
  ]);
  expect(sparse.map(({ outputValue }) => outputValue)).toEqual([0, 4, 4, 4, 4]);
  expect(rules.map(({ rule }) => rule)).toEqual([null, 0, 0, 0, 0]);
  expect(section.map(({ out }) => out)).toEqual([[7]]);
});
