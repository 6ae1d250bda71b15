import { iterableSource } from 'orcastream';
import { expect, test } from 'vitest';
import { loadCases } from '../conformance/cases.js';
import { buildRandomGraph, randomEvents } from './random-graphs.js';
import { byKey, planOf, randomOf, runInOneProcess, Simulator } from './simulator.js';

// Set GRAPHS for a longer run, and SEED for other graphs.
const [FIRST, COUNT] = [Number(process.env.SEED ?? 0), Number(process.env.GRAPHS ?? 9)];
const seeds = (count) => Array.from({ length: Math.ceil(count) }, (_, i) => FIRST + i);

/** Small messages and buffers make appends span messages, and tasks read partitions again. */
const settingsOf = (random) => ({
  maxMessageBytes: random.pick([1500, 900_000]),
  bufferBytes: random.pick([1, 5000, 2 ** 26]),
});

function expectSame(job, expected, { keys, recipe }) {
  for (const [table, key] of Object.entries(keys)) {
    expect(byKey(job.rowsOf(table), key), `${table} of ${recipe}`).toEqual(byKey(expected[table], key));
  }
  expect([job.total('rowsBehind'), job.total('waitingRows')], recipe).toEqual([0, 0]);
}

test.each(seeds(COUNT))('graph %i gives what one process gives for the same appends', async (seed) => {
  const random = randomOf(~seed);
  const input = {
    isInOrder: random.chance(0.5),
    spansDays: random.chance(0.4),
    mostRows: random.pick([3, 12, 40]),
    waits: random.chance(0.3),
  };
  const events = randomEvents(random, input);
  let graph;
  const build = (given) => (graph = buildRandomGraph(given, seed, input));
  const plan = await planOf(build);
  const clients = input.isInOrder ? ['one', 'one for each table', 'one for each append'][seed % 3] : 'one';
  const options = {
    orderBy: clients === 'one for each table' ? { t0: 'time', t1: 'time' } : {},
    partitions: random.pick([1, 2, 2, 3, 3, 5]),
    broadcast: graph.broadcast,
    partitionBy: random.pick([{}, {}, { t0: 'a' }, { t0: 'b', t1: ['a', 'v'] }]),
  };
  const job = new Simulator(plan, { seed, options, settings: settingsOf(random) });
  const second = job.newClient({ isHeedless: true });
  await job.run(events, (table) => {
    if (clients === 'one for each append') return { client: job.newClient(), skew: random.pick([0, -9e6, 9e6]) };
    return clients === 'one for each table' && table === 't1' ? { client: second } : {};
  });
  expectSame(job, await runInOneProcess(build, events), graph);
});

test.each(seeds(COUNT / 3))(
  'graph %i gives what one process gives for sources that are merged and end',
  async (seed) => {
    const random = randomOf(~seed);
    const input = { isInOrder: true, spansDays: random.chance(0.4), mostRows: 4 };
    const events = randomEvents(random, input);
    const rowsOf = (table) => events.flatMap(({ to, rows }) => (to === table ? rows : []));
    const appendsOf = (table) => Object.values(byKey(rowsOf(table), ['time']));
    const sourceOptions = (table) => ({ from: iterableSource(appendsOf(table)), mergeBy: 'time' });
    let graph;
    const build = (given) => (graph = buildRandomGraph(given, ~seed, { ...input, sourceOptions }));
    const plan = await planOf(build);
    const options = { partitions: random.pick([2, 3, 4]), broadcast: graph.broadcast };
    const parts = random.pick([1, 3]);
    const connectors = { partsOf: () => parts, transactional() {} };
    const job = new Simulator(plan, { seed, options, connectors, settings: settingsOf(random) });
    // The rows of one time lie in one part, and the last of several parts is empty.
    const feeds = ['t0', 't1'].flatMap((table) =>
      job.feedsOf(table).map((writer, part) => ({
        writer,
        appends: appendsOf(table).filter(([{ time }]) => parts === 1 || time % 2 === part),
      })),
    );
    while (feeds.length > 0) {
      const feed = random.pick(feeds);
      // The only source of a part of the graph keeps its batches whole.
      const isAlone = job.cluster.origins.some(({ isCutByTime }) => !isCutByTime);
      if (feed.appends.length > 0)
        feed.writer.append(feed.appends.splice(0, isAlone ? 1 : 1 + random.below(10)).flat());
      else feeds.splice(feeds.indexOf(feed), 1)[0].writer.end();
      await job.stir(random.below(isAlone ? 3 : 2 * job.slots.length));
    }
    await job.drain();
    expectSame(job, await runInOneProcess(build, []), graph);
    expect(job.slots.filter(({ task }) => !task.statistics().hasEnded)).toEqual([]);
  },
);

test.each(loadCases('engines'))('the conformance cases of %s give what one process gives', async (_, cases) => {
  for (const [seed, { name, sources, from, pipeline, appends }] of cases.entries()) {
    const build = (graph) => {
      const streams = Object.fromEntries(
        Object.entries(sources).map(([table, schema]) => [table, graph.source(table, schema)]),
      );
      const add = (stream, { engine, right, options }) =>
        right ? stream[engine](streams[right], options) : stream[engine](options);
      pipeline.reduce(add, streams[from]).sink('result');
    };
    const asObject = (table, row) =>
      Object.fromEntries(Object.keys(sources[table]).map((column, i) => [column, row[i]]));
    const events = appends.map(({ to, rows }) => ({ to, rows: rows.map((row) => asObject(to, row)) }));
    const job = new Simulator(await planOf(build), { seed, options: { partitions: 2 + (seed % 2) }, crashes: 0.01 });
    await job.run(events);
    const { keyColumn = [], keyColumn1, matchingColumn } = pipeline.at(-1).options;
    const isSingle = job.cluster.topics.find((topic) => topic.name.endsWith('.result')).partitions === 1;
    const named = [matchingColumn ?? keyColumn1 ?? keyColumn].flat(2).map((column) => column.toLowerCase());
    const key = isSingle
      ? []
      : job
          .fieldsOf('result')
          .map((field) => field.name)
          .filter((column) => named.includes(column.toLowerCase()));
    expectSame(job, await runInOneProcess(build, events), { keys: { result: key }, recipe: name });
  }
});
