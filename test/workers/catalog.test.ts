import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'orcastream/client';
import { connectCluster } from 'orcastream/cluster';
import { fileSource } from 'orcastream/files';
import { consumeTopic, kafkaSink, kafkaSource } from 'orcastream/kafka';
import { expect, inject, onTestFinished, test } from 'vitest';
import { CLI } from '../../scripts/services/worker.js';
import { kafkaAt, payloads } from '../services/kafka-support.js';
import { byKey, newCatalog, scratchDir } from './support.js';
import { appendNumber } from './trading.js';

const brokers = inject('broker').address;
const kafka = kafkaAt(() => brokers);

const NUMBERS = { key: 'SYMBOL', n: 'INT' } as const;
const range = (start, end) => Array.from({ length: end - start }, (_, i) => start + i);
const numbers = (start, end) => range(start, end).map((n) => ({ key: `k${n % 5}`, n }));
const sortedOf = (batch, column = 'n') => [...batch.column(column)].map(Number).sort((a, b) => a - b);
const lengthOf = (orca, table) => expect.poll(async () => (await orca.table(table).read()).length);

function totals({ formula = 'cumsum(n)', source = {}, then = (stream) => stream, name = 'sums' } = {}) {
  return (orca) => {
    const graph = orca.createStreamGraph(name);
    const metrics = { n: 'n', total: formula };
    then(graph.source('numbers', NUMBERS, source).reactiveStateEngine({ keyColumn: 'key', metrics })).sink('totals');
    return graph;
  };
}

function expectedTotals(count) {
  const keys = {};
  for (const { key, n } of numbers(0, count))
    (keys[key] ??= []).push({ key, n, total: n + (keys[key].at(-1)?.total ?? 0) });
  return keys;
}

async function expectTotals(orca, count) {
  await lengthOf(orca, 'totals').toBeGreaterThanOrEqual(count);
  expect(byKey(await orca.table('totals').read(), 'key')).toEqual(expectedTotals(count));
}

async function take(subscription, count) {
  const rows = [];
  let batch;
  while (rows.length < count) rows.push(...(batch = (await subscription.next()).value).toRows());
  return { rows, values: rows.map(({ n }) => n).sort((a, b) => a - b), cursor: batch.cursor };
}

test('appends are all or nothing and keep their order, with or without a worker', async () => {
  const { orca, start } = await newCatalog(brokers);
  await expect(orca.appendOrcaStreamTable('numbers', [])).rejects.toThrow(/no table "numbers".*Start a worker/);
  await (await start(totals())).stop();
  expect(await orca.getStreamGraphMeta('sums')).toMatchObject({ status: 'stopped', workers: [] });

  const appends = [
    numbers(0, 10),
    [...numbers(500, 510), { key: 'k0', n: 'many' }],
    numbers(10, 300_000),
    numbers(300_000, 300_010),
  ];
  const outcomes = await Promise.allSettled(appends.map((rows) => orca.appendOrcaStreamTable('numbers', rows)));
  expect(outcomes.map((outcome) => outcome.reason?.code)).toEqual([undefined, 'INVALID_VALUE', undefined, undefined]);
  expect((await orca.table('numbers').read()).length).toBe(300_010);
  expect((await orca.table('numbers').read({ limit: 3 })).length).toBe(3);
  expect((await orca.getStreamGraphMeta('sums')).tasks[0].lag).toBeGreaterThan(0);
  await expect(orca.table('totals').append([{ n: 1 }])).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  await expect(orca.table('number').read()).rejects.toThrow('Did you mean "numbers"?');

  await start(totals());
  await lengthOf(orca, 'totals').toBe(300_010);
  const last = (await orca.table('totals').read()).toRows().findLast(({ key }) => key === 'k4');
  expect([last.n, Number(last.total)]).toEqual([300_009, range(0, 60_002).reduce((sum, i) => sum + 5 * i + 4, 0)]);
  await expect
    .poll(() => orca.getOrcaStreamEngineMeta('sums'))
    .toMatchObject([{ copies: 2, keys: 5, rowsIn: 300_010 }]);
});

test('a subscription goes on from a cursor or from its name', async () => {
  const { orca, start } = await newCatalog(brokers);
  await start(totals());
  const table = orca.table('totals');
  await orca.table('numbers').append(numbers(0, 10));
  await lengthOf(orca, 'totals').toBe(10);

  const named = table.subscribe({ actionName: 'report' });
  await named.ready;
  await orca.table('numbers').append(numbers(10, 20));
  const { values, cursor } = await take(named, 10);
  expect(values).toEqual(range(10, 20));
  expect(await named.poll(0)).toBeUndefined();
  await named.unsubscribe();

  await orca.table('numbers').append(numbers(20, 30));
  expect((await take(table.subscribe({ actionName: 'report', offset: -2 }), 10)).values).toEqual(range(20, 30));
  expect((await take(table.subscribe({ cursor }), 10)).values).toEqual(range(20, 30));
  expect(sortedOf(await table.read({ cursor }))).toEqual(range(20, 30));
  const filter = { column: 'key', values: ['k1'] };
  expect((await take(table.subscribe({ offset: 0, filter }), 6)).values).toEqual([1, 6, 11, 16, 21, 26]);

  await expect(orca.table('numbers').subscribe({ cursor }).next()).rejects.toMatchObject({
    code: 'OFFSET_UNAVAILABLE',
  });
  await expect(table.subscribe({ offset: 5 }).next()).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  const waiting = table.subscribe().next();
  await orca.close();
  expect(await waiting).toEqual({ done: true, value: undefined });
});

test("other producers append JSON, other consumers read Arrow, and Kafka's tools see the lag", async () => {
  const { orca, catalog, start, settled } = await newCatalog(brokers);
  const worker = await start(totals());
  const lines = numbers(0, 20).map((row) => JSON.stringify(row));
  await kafka.produce(`${catalog}.orca_table.numbers`, ['{"key":"astray","n":1}']);
  await kafka.produce(`${catalog}.orca_table.numbers.json`, [...lines.slice(0, 10), 'no JSON', ...lines.slice(10)]);
  await expectTotals(orca, 20);
  expect(sortedOf(await orca.table('numbers').read())).toEqual(range(0, 20));
  const warnings = () =>
    worker
      .logged('warning')
      .map(({ message }) => message)
      .sort();
  await expect
    .poll(warnings)
    .toEqual([expect.stringMatching(/skipped.*offset 10/), expect.stringMatching(/passed over/)]);

  const seen = [];
  const options = {
    brokers,
    topic: `${catalog}.orca_table.totals`,
    schema: NUMBERS,
    codec: 'arrow',
    bounded: true,
  } as const;
  for await (const batch of consumeTopic(options)) seen.push(...batch.column('n'));
  expect(seen.sort((a, b) => a - b)).toEqual(range(0, 20));

  await settled();
  const topic = `${catalog}.orca_table.numbers`;
  await kafka.admin(async (admin) => {
    const [{ partitions }] = await admin.fetchOffsets({ groupId: `${catalog}.orca_graph.sums`, topics: [topic] });
    const offsets = (list) => Object.fromEntries(list.map(({ partition, offset }) => [partition, offset]));
    expect(offsets(partitions)).toEqual(offsets(await admin.fetchTopicOffsets(topic)));
  });
});

test('a Kafka source and a Kafka sink commit with the tasks, and partitions that are added are read', async () => {
  const { orca, start, settled } = await newCatalog(brokers);
  const [input, output] = [await kafka.createTopic(2), await kafka.createTopic(2)];
  const define = () =>
    totals({
      source: {
        from: kafkaSource({ brokers, topic: input, discoveryInterval: 200 }),
        onBadMessage: { deadLetter: 'bad' },
      },
      then: (stream) => (stream.to(kafkaSink({ brokers, topic: output, keyColumn: 'key' })), stream),
    });
  const produce = (rows, partition) =>
    kafka.produce(
      input,
      rows.map((row) => JSON.stringify(row)),
      '-p',
      `${partition}`,
    );
  const first = await start(define());
  await produce([...numbers(0, 20), 'text'], 1);
  await expectTotals(orca, 20);
  await settled();
  await first.stop();
  await produce([{ key: 'k0', n: 'bad' }], 0);
  expect((await orca.getStreamGraphMeta('sums')).tasks.filter(({ lag }) => lag > 0)).toMatchObject([
    { partition: 0, lag: 1 },
  ]);

  await kafka.admin((admin) => admin.createPartitions({ topicPartitions: [{ topic: input, count: 3 }] }));
  await start(define());
  await produce(numbers(20, 40), 2);
  await expectTotals(orca, 40);
  expect(
    payloads(await kafka.settled(output))
      .map(({ n }) => n)
      .sort((a, b) => a - b),
  ).toEqual(range(0, 40));
  await lengthOf(orca, 'bad').toBe(2);
  await expect.poll(async () => (await orca.getStreamGraphMeta('sums')).sources).toMatchObject([{ rejected: 2 }]);
});

test('a task that fails says why and starts again, and the topics between stages are trimmed', async () => {
  const { orca, catalog, start } = await newCatalog(brokers);
  let isBroken = true;
  const check = (batch) => {
    if (isBroken && batch.column('n').includes(15)) throw new Error('not today');
    return batch;
  };
  const define = totals({
    then: (stream) => (
      stream.reactiveStateEngine({ keyColumn: 'n', metrics: { seen: 'cumcount(total)' } }).sink('seen'),
      stream.map(check)
    ),
  });
  await start(define, { snapshotInterval: 100 });
  await orca.table('numbers').append(numbers(0, 10));
  await expectTotals(orca, 10);
  await orca.table('numbers').append(numbers(10, 20));
  await expect
    .poll(() => orca.getStreamGraphMeta('sums'))
    .toMatchObject({ status: 'error', reason: expect.stringMatching(/^task \d-\d: .*not today/) });
  isBroken = false;
  await expectTotals(orca, 20);
  await lengthOf(orca, 'seen').toBe(20);
  await expect.poll(async () => (await orca.getStreamGraphMeta('sums')).status).toBe('running');

  const kept = (topic) =>
    kafka.admin(async (admin) => (await admin.fetchTopicOffsets(topic)).map(({ low }) => Number(low) === 0));
  await expect.poll(() => kept(`${catalog}.orca_graph.sums.exchange-1`)).toEqual([false, false]);
  expect(await kept(`${catalog}.orca_table.numbers`)).toEqual([true, true]);
});

test('a file is read once across a restart, and its end closes the last windows', async () => {
  const { orca, start } = await newCatalog(brokers);
  const path = join(scratchDir(), 'numbers.csv');
  writeFileSync(
    path,
    ['time,key,n', ...numbers(0, 50).map(({ key, n }) => `2026-01-01T00:00:${10 + n},${key},${n}`)].join('\n'),
  );
  const define = (catalog) => {
    const graph = catalog.createStreamGraph('file');
    graph
      .source('numbers', { time: 'TIMESTAMP', ...NUMBERS }, { from: fileSource(path) })
      .timeSeriesEngine({
        windowSize: 60_000,
        step: 60_000,
        timeColumn: 'time',
        keyColumn: 'key',
        metrics: { n: 'sum(n)' },
      })
      .sink('sums');
    return graph;
  };
  const hasEnded = async () =>
    (await orca.getStreamGraphMeta('file')).tasks.every((task) => task.hasEnded && task.status === 'running');
  for (const name of ['first', 'second']) {
    const worker = await start(define, { name });
    await expect.poll(hasEnded).toBe(true);
    await worker.stop();
    expect(sortedOf(await orca.table('sums').read())).toEqual([225, 235, 245, 255, 265]);
    expect((await orca.table('numbers').read()).length).toBe(50);
  }
});

test('a topic that every task reads is trimmed, and a keyed table remembers its keys across a restart', async () => {
  const { orca, catalog, start, settled } = await newCatalog(brokers);
  const define = (local) => {
    const graph = local.createStreamGraph('named');
    const names = graph.keyedSource('names', { id: 'INT', name: 'STRING' }, { keyColumn: 'id' });
    const loud = names.reactiveStateEngine({ keyColumn: 'id', metrics: { name: 'name' } });
    graph
      .source('numbers', NUMBERS)
      .reactiveStateEngine({ keyColumn: 'key', metrics: { id: 'n' } })
      .lookupJoinEngine(loud, { matchingColumn: 'id', metrics: { name: 'name' } })
      .setEngineName('naming')
      .sink('named');
    return graph;
  };
  const options = { broadcast: ['naming'], snapshotInterval: 100 };
  const first = await start(define, options);
  const shared = /(\S+) \(.*whole in every task/.exec((await orca.getStreamGraphInfo('named')).explanation)[1];
  expect(shared).toContain(`${catalog}.orca_graph.named.`);
  const isTrimmed = async () => {
    await orca.table('names').append(range(0, 10).map((id) => ({ id, name: `first ${id}` })));
    return kafka.admin(async (admin) => (await admin.fetchTopicOffsets(shared)).every(({ low }) => Number(low) > 0));
  };
  await expect.poll(isTrimmed).toBe(true);
  await settled();
  await first.stop();

  await start(define, options);
  await orca.table('names').append([{ id: 3, name: 'second' }]);
  await orca.table('numbers').append(numbers(0, 10));
  await lengthOf(orca, 'named').toBe(10);
  expect((await orca.table('named').read()).column('name').sort()).toEqual(range(0, 10).map((id) => `first ${id}`));
});

test('a step that blocks, and a sink that stalls, for longer than the session cost no task', async () => {
  const { orca, start } = await newCatalog(brokers);
  const sessionTimeout = 2000;
  const calls = [];
  const slow = async (batch) => {
    calls.push(...batch.column('n'));
    if (calls.length > 1) return;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2 * sessionTimeout);
    await new Promise((resolve) => setTimeout(resolve, 1.5 * sessionTimeout));
  };
  const worker = await start(totals({ then: (stream) => (stream.sink(slow), stream) }), {
    sessionTimeout,
    partitions: 1,
  });
  await expect.poll(async () => (await orca.getStreamGraphMeta('sums')).status).toBe('running');
  for (const count of [1, 2]) {
    await orca.table('numbers').append(numbers(count - 1, count));
    await expectTotals(orca, count);
  }
  expect(calls).toEqual([0, 1]);
  expect(worker.events.map(({ type }) => type).sort()).toEqual(['assigned', 'restored', 'restored']);
});

test('input that has been deleted fails the task, and a drop starts afresh from what is kept', async () => {
  const { orca, catalog, start } = await newCatalog(brokers);
  const options = { partitions: 1 };
  const first = await start(totals(), options);
  await expect(orca.dropStreamGraph('sums')).rejects.toMatchObject({ code: 'IN_USE' });
  await expect(start(totals({ formula: 'cummax(n)' }), options)).rejects.toThrow(/job: .*cumsum.*worker: .*cummax/s);
  await expect(start(totals({ name: 'rival' }), options)).rejects.toThrow('two graphs cannot share a table');
  await first.stop();

  await orca.table('numbers').append(numbers(100, 110));
  const topic = `${catalog}.orca_table.numbers`;
  await orca.table('numbers').read();
  await kafka.admin(async (admin) =>
    admin.deleteTopicRecords({ topic, partitions: await admin.fetchTopicOffsets(topic) }),
  );
  await orca.table('numbers').append(numbers(0, 10));
  const second = await start(totals(), options);
  const reason = expect.stringContaining(`topic ${topic}, partition 0: offsets 0 to 1 have been deleted`);
  await expect.poll(() => orca.getStreamGraphMeta('sums')).toMatchObject({ status: 'error', reason });
  await second.stop();

  await orca.dropStreamGraph('sums');
  await expect(orca.table('numbers').append(numbers(0, 1))).rejects.toThrow('its graph has been dropped');
  await expect(start(totals(), { partitions: 3 })).rejects.toThrow(/already a plain table .* in 1 partitions/);
  const third = await start(totals(), options);
  await orca.table('numbers').append(numbers(10, 20));
  await expectTotals(orca, 20);
  await third.stop();

  await orca.dropStreamGraph('sums', { includeTables: true });
  expect([await orca.getStreamGraphMeta(), await orca.getOrcaStreamTableMeta()]).toEqual([[], []]);
  const topics = async () =>
    (await kafka.admin((admin) => admin.listTopics())).filter((name) => name.startsWith(catalog));
  await expect.poll(topics).toEqual([`${catalog}.orca_catalog`]);
});

test('of workers that start together with two definitions, those of one run', async () => {
  const { orca, start, owners } = await newCatalog(brokers);
  const formulas = ['cumsum(n)', 'cumsum(n + 0)'];
  const outcomes = await Promise.allSettled(
    range(0, 4).map((i) => start(totals({ formula: formulas[i % 2] }), { name: `w${i}` })),
  );
  const codes = outcomes.map((outcome) => outcome.reason?.code ?? 'runs');
  const reasons = outcomes.map((outcome) => outcome.reason?.message).join('\n');
  expect(codes.slice(0, 2).sort(), reasons).toEqual(['INCOMPATIBLE_STATE', 'runs']);
  expect(codes.slice(2), reasons).toEqual(codes.slice(0, 2));
  await owners(...outcomes.flatMap((outcome) => outcome.value ?? []));
  await orca.table('numbers').append(numbers(0, 10));
  await expectTotals(orca, 10);
});

test('options that cannot work are refused, by name', async () => {
  const { start } = await newCatalog(brokers);
  await expect(start(totals(), { partitons: 3 })).rejects.toThrow('Did you mean "partitions"?');
  await expect(start(totals(), { replicationFactor: 9 })).rejects.toThrow('option replicationFactor is above');
  await expect(start(totals(), { sessionTimeout: 500 })).rejects.toThrow('option sessionTimeout is outside');
  await expect(connectCluster({ brokers, catalog: 'a b' })).rejects.toMatchObject({ code: 'INVALID_NAME' });
});

test('the commands and the HTTP API work on a cluster', async () => {
  const { catalog, spawn, owners, cli, settled } = await newCatalog(brokers);
  const worker = spawn('solo', ['--port', '0']);
  await owners(worker);
  const jsonLines = (rows) => rows.map((row) => JSON.stringify({ ...row, time: new Date(row.time) })).join('\n');
  expect(await cli(['append', 'trades'], jsonLines(appendNumber(0)[1]))).toMatchObject({
    code: 0,
    stderr: 'appended 25 rows to table "trades"\n',
  });

  const { url } = worker.events.find(({ message }) => message === 'running');
  const client = connect(url);
  onTestFinished(() => client.close());
  const remote = client.catalog(catalog);
  const base = `${url}/v1/catalogs/${catalog}`;
  const post = async (rows) => {
    const headers = { 'Content-Type': 'application/x-ndjson', 'Idempotency-Key': 'once' };
    const response = await fetch(`${base}/tables/trades/rows`, { method: 'POST', headers, body: jsonLines(rows) });
    return response.ok ? (await response.json()).duplicate : response.status;
  };
  expect([await post(appendNumber(1)[1]), await post(appendNumber(1)[1]), await post(appendNumber(3)[1])]).toEqual([
    false,
    true,
    422,
  ]);
  await remote.appendOrcaStreamTable(...appendNumber(3));
  await lengthOf(remote, 'running').toBe(75);
  expect((await take(remote.table('running').subscribe({ offset: 0 }), 75)).rows).toHaveLength(75);
  expect((await (await fetch(`${base}/tables/running/rows?last=30`)).json()).rows).toHaveLength(30);
  await expect(remote.sql('from running')).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringContaining('no SQL'),
  });

  await settled();
  const stats = async () => (await fetch(`${base}/graphs/market/stats`)).json();
  await expect
    .poll(async () => (await stats()).nodes.find(({ type }) => type === 'reactiveStateEngine'))
    .toMatchObject({ rowsIn: 75, copies: 3 });
  expect((await stats()).graph.tasks[0]).toMatchObject({ status: 'running', owner: 'solo', lag: 0 });
  const metrics = await (await fetch(`${url}/metrics`)).text();
  expect(metrics).toMatch(/^orcastream_table_offsets_total.*^orcastream_graph_lag_offsets/ms);
  expect(metrics).not.toMatch(/table_rows|kept_rows|lag_rows/);
  expect(String(execFileSync(process.execPath, [CLI, 'ls', '--url', url]))).toMatch(/ trades +plain +- +- /);
  const [status, ls, tail] = await Promise.all(
    [['status', 'market'], ['ls'], ['tail', 'running', '-n', '7', '--no-follow', '--json']].map((args) => cli(args)),
  );
  expect(status.stdout).toMatch(/^0-2 +running +solo +0 /m);
  expect(ls.stdout).toMatch(/ bars +plain /);
  expect(tail.stdout.trim().split('\n')).toHaveLength(7);

  expect(await worker.stop()).toBe(0);
  expect(await cli(['drop', 'market'])).toMatchObject({ code: 0, stderr: 'dropped graph "market"\n' });
});
