import { createHook } from 'node:async_hooks';
import { PassThrough } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { tableFromArrays, tableToIPC } from 'apache-arrow';
import { callbackSink, iterableSource, openRuntime } from 'orcastream';
import { consumeTopic, kafkaSource } from 'orcastream/kafka';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Deferred } from '../../src/base/promises.js';
import { KafkaCluster } from '../../src/brokers/kafka/cluster.js';
import { decodeFetch } from '../../src/brokers/kafka/records.js';
import { kafkaAt, sorted } from './kafka-support.js';
import { describeSource, failureOf, jsonTexts, numbered, range, readAll, startGraph, uniqueName } from './support.js';

const brokers = process.env.ORCASTREAM_KAFKA_BROKERS;
const kafka = kafkaAt(() => brokers);
kafka.deleteTopicsAfterAll();

const bounded = (topic, options = {}) => kafkaSource({ brokers, topic, bounded: true, ...options });
const read = async (topic, options = {}) => (await readAll({ from: bounded(topic, options) })).map(({ n }) => n);
const messagesOf = (values, more = {}) => numbered(values).map((value) => ({ value, ...more }));

async function topicWith(lines, ...args) {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, lines, ...args);
  return topic;
}

async function committed(groupId, topic) {
  const [{ partitions }] = await kafka.admin((admin) => admin.fetchOffsets({ groupId, topics: [topic] }));
  return Number(partitions[0].offset);
}

const sourceOn = (topic) => () => kafkaSource({ brokers, topic, groupId: topic, batchSize: 7 });
describeSource('kafkaSource', {
  prepare: async (batch) => sourceOn(await topicWith(jsonTexts(batch))),
  prepareWithBadMessage: async (batch, goodRows) => sourceOn(await topicWith(jsonTexts(batch, goodRows))),
  timeout: 120_000,
});

describe('compressed input', () => {
  /** The codec in the attributes of the topic's first batch. */
  async function storedCodec(topic) {
    const closing = new AbortController();
    onTestFinished(() => closing.abort());
    const cluster = new KafkaCluster({ brokers }, closing.signal);
    const [{ leader }] = (await cluster.byLeader([{ topic, partition: 0 }])).values();
    const partitions = [{ partition: 0, fetchOffset: 0, maxBytes: 1 }];
    const request = { maxWaitTime: 0, maxBytes: 1, topics: [{ topic, partitions }] };
    const reply = await cluster.using(leader, (connection) => connection.fetch(request, decodeFetch));
    return ['none', 'gzip', 'snappy', 'lz4', 'zstd'][reply.partitions[0].batches[22] & 7];
  }

  // Enough for several blocks of each codec.
  const values = range(0, 20_000);
  const inOneBatch = ['-X', 'linger.ms=60000', '-X', `batch.num.messages=${values.length}`];

  test.each(['gzip', 'snappy', 'lz4', 'zstd'])('%s from librdkafka, and as Java writes it', async (codec) => {
    const recompressed = await kafka.createTopic(1, { 'compression.type': codec });
    await kafka.produce(recompressed, numbered(values), ...inOneBatch);
    for (const topic of [await topicWith(numbered(values), '-z', codec, ...inOneBatch), recompressed]) {
      expect(await storedCodec(topic)).toBe(codec);
      expect(await read(topic)).toEqual(values);
    }
  });
});

describe('offsets with gaps', () => {
  async function transact(producer, topic, values, outcome) {
    const transaction = await producer.transaction();
    // Java writes the integer 0 as this key, which is also that of the marker which ends an aborted transaction.
    await transaction.send({ topic, messages: messagesOf(values, { key: Buffer.alloc(4) }) });
    if (outcome) await transaction[outcome]();
    return transaction;
  }

  test('only committed messages appear, a bounded read ends, and the lag reaches 0', async () => {
    const topic = await kafka.createTopic();
    const producer = await kafka.producer({ transactionalId: topic, idempotent: true });
    await transact(producer, topic, [1, 2], 'commit');
    await transact(producer, topic, [-1, -2], 'abort');
    await transact(producer, topic, [3], 'commit');
    await transact(producer, topic, [-3, -4], 'abort');
    expect(await read(topic)).toEqual([1, 2, 3]);
    expect(await read(topic, { startAt: { 0: 4 } })).toEqual([3]);
    const { meta } = await startGraph({ from: kafkaSource({ brokers, topic, groupId: topic }) });
    // Seven messages and four markers.
    await expect.poll(() => committed(topic, topic)).toBe(11);
    expect(meta().sources[0].position).toMatchObject({ offsets: { 0: 11 }, lag: 0 });
  });

  test('an open transaction holds back what follows it, and nothing is passed over', async () => {
    const topic = await topicWith(numbered([1]));
    const open = await transact(await kafka.producer({ transactionalId: topic, idempotent: true }), topic, [2], null);
    await kafka.produce(topic, numbered([3]));
    const { graph, values } = await startGraph({ from: bounded(topic) });
    await expect.poll(values).toEqual([1]);
    await open.commit();
    await graph.finished();
    expect(await values()).toEqual([1, 2, 3]);
  });

  test('a compacted topic is read to its end', async () => {
    const config = { 'cleanup.policy': 'compact', 'min.cleanable.dirty.ratio': '0.01', 'segment.ms': '100' };
    const topic = await kafka.createTopic(1, config);
    const producer = await kafka.producer();
    const send = (timestamp, ...pairs) =>
      producer.send({ topic, messages: pairs.map(([key, n]) => ({ key, value: `{"n":${n}}`, timestamp })) });
    await send(Date.now() - 60_000, ['a', 1], ['b', 2], ['c', 3]);
    await send(Date.now() - 60_000, ['c', 4], ['b', 5], ['c', 6]);
    await send(Date.now(), ['d', 7]);
    await expect.poll(() => kafka.consume(topic), { interval: 250 }).toHaveLength(4);
    expect(await read(topic, { batchSize: 1 })).toEqual([1, 5, 6, 7]);
    expect(await read(topic, { startAt: { 0: 1 } })).toEqual([5, 6, 7]);
  });
});

describe('consumer groups', () => {
  test('the saved position decides, whether the offsets of the group are ahead of it or behind', async () => {
    const topic = await topicWith(numbered(range(0, 5)));
    const { orca, values } = await startGraph({ from: kafkaSource({ brokers, topic, groupId: topic }) });
    await expect.poll(() => committed(topic, topic)).toBe(5);
    for (const [offset, end] of [
      ['8', 10],
      ['1', 15],
    ]) {
      await orca.stopStreamGraph('g');
      await kafka.produce(topic, numbered(range(end - 5, end)));
      await kafka.admin((admin) => admin.setOffsets({ groupId: topic, topic, partitions: [{ partition: 0, offset }] }));
      await orca.startStreamGraph('g');
      await expect.poll(() => committed(topic, topic)).toBe(end);
      expect(await values()).toEqual(range(0, end));
    }
  });

  test('a stalled sink shows as lag, and there is no membership for the source to lose meanwhile', async () => {
    const topic = await topicWith(numbered(range(0, 100)));
    const [gate, seen] = [new Deferred(), []];
    const to = callbackSink((batch) => (seen.push(...batch.column('n')), gate.promise));
    const from = kafkaSource({ brokers, topic, groupId: topic, batchSize: 10 });
    const { runtime, meta } = await startGraph({ from, to });
    await expect.poll(() => meta().tasks[0].lag).toBe(100);
    const { groups } = await kafka.admin((admin) => admin.describeGroups([topic]));
    expect(groups).toMatchObject([{ state: 'Empty', members: [] }]);
    gate.resolve();
    await runtime.idle();
    expect(seen).toEqual(range(0, 100));
  });

  test('a consumer that joins the group takes no partition away: the graph fails, and resumes exactly', async () => {
    const topic = await topicWith(numbered(range(0, 5)));
    const { orca, meta, values } = await startGraph({ from: kafkaSource({ brokers, topic, groupId: topic }) });
    await expect.poll(() => committed(topic, topic)).toBe(5);
    const rival = kafka.client().consumer({ groupId: topic, maxWaitTimeInMs: 100 });
    onTestFinished(() => rival.disconnect());
    await rival.subscribe({ topic });
    await rival.run({ eachMessage: async () => {} });
    await kafka.produce(topic, numbered(range(5, 10)));
    await expect.poll(() => meta().status).toBe('failed');
    expect(meta().reason).toMatch(/other consumers are active in the group.*a groupId of its own/);
    await rival.disconnect();
    await kafka.produce(topic, numbered(range(10, 15)));
    await orca.resubmitStreamGraph('g');
    await expect.poll(values).toEqual(range(0, 15));
  });
});

describe('messages that are gone', () => {
  async function resumeAfterDeletion(options) {
    const topic = await topicWith(numbered(range(0, 3)));
    const running = await startGraph({ from: kafkaSource({ brokers, topic, ...options }) });
    await expect.poll(running.values).toHaveLength(3);
    await running.orca.stopStreamGraph('g');
    await kafka.produce(topic, numbered(range(3, 10)));
    await kafka.admin(async (admin) => {
      // The admin client cannot delete before it has looked the topic up.
      await admin.fetchTopicOffsets(topic);
      await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: '8' }] });
    });
    await running.orca.startStreamGraph('g');
    return { ...running, topic };
  }

  test('fail the graph, which names them', async () => {
    const { meta, topic, values } = await resumeAfterDeletion({});
    await expect.poll(() => meta().reason).toContain(`topic ${topic}, partition 0: offsets 3 to 7 were deleted`);
    expect(await values()).toEqual([0, 1, 2]);
  });

  test('are skipped and counted on request', async () => {
    const { meta, values } = await resumeAfterDeletion({ onDataLoss: 'skip' });
    await expect.poll(values).toEqual([0, 1, 2, 8, 9]);
    expect(meta().sources[0].position).toMatchObject({ lost: 5 });
  });

  test('an offset beyond the end, an unknown partition and an unknown topic are refused', async () => {
    const topic = await topicWith(numbered([1]));
    const failure = (name, options) => failureOf({ from: bounded(name, options) });
    expect(await failure(topic, { startAt: { 0: 5 }, onDataLoss: 'skip' })).toMatchObject({
      code: 'OFFSET_UNAVAILABLE',
    });
    expect((await failure(topic, { partitions: [1] })).message).toMatch(/no partition 1/);
    expect(await failure(uniqueName(), { retryTimeout: 300 })).toMatchObject({ code: 'NOT_FOUND' });
  });

  test('the offsets of another cluster are refused', async () => {
    const source = bounded(await topicWith(numbered([1])));
    const position = { cluster: 'elsewhere', offsets: { 0: 1 }, lag: 0, lost: 0 };
    const from = { ...source, read: (context) => source.read({ ...context, position }) };
    expect(await failureOf({ from })).toMatchObject({ code: 'INCOMPATIBLE_STATE' });
  });
});

describe('bad messages', () => {
  const BAD = ['{"n":', '{"n":"\xff"}', '{"n":1.5}', '[{"n":7},{"n":"x"}]', '{"other":1}', `{"n":${' '.repeat(99)}1}`];

  async function poisonedTopic() {
    const topic = await kafka.createTopic();
    const values = BAD.flatMap((bad, n) => [`{"n":${n}}`, Buffer.from(bad, 'latin1')]);
    await (await kafka.producer()).send({ topic, messages: values.map((value) => ({ value })) });
    return topic;
  }

  test('fail the graph by default, which names the topic, partition and offset', async () => {
    const topic = await poisonedTopic();
    const { message } = await failureOf({ from: bounded(topic) });
    expect(message).toContain(`topic ${topic}, partition 0, offset 1: not valid JSON`);
  });

  test.each(['skip', { deadLetter: 'dead' }])('spare their neighbours with the policy %j', async (onBadMessage) => {
    const from = bounded(await poisonedTopic(), { maxMessageBytes: 100 });
    const { graph, values, meta, deadLetters } = await startGraph({ from, onBadMessage });
    await graph.finished();
    expect(await values()).toEqual(range(0, BAD.length));
    expect(meta().sources[0].rejected).toBe(BAD.length);
    if (onBadMessage === 'skip') return;
    const letters = await deadLetters();
    expect(letters.map(({ bytes }) => Buffer.from(bytes).toString('latin1'))).toEqual(BAD);
    expect(letters.map(({ position, reason }) => `${position}: ${reason}`).join('\n')).toMatch(
      /1: not valid JSON.*\n.*3: not valid UTF-8\n.*5: column "n".*\n.*7: row 1.*\n.*9: none of.*\n.*11: .*maxMessageBytes/,
    );
  });

  test('broken Arrow data, and a decoder that throws, harm no later message', async () => {
    const arrow = (...values) => Buffer.from(tableToIPC(tableFromArrays({ n: Float64Array.from(values) })));
    const topic = await kafka.createTopic();
    const values = [arrow(1, 2), arrow(3).subarray(0, 150), Buffer.from('junk'), arrow(4, 4.5), arrow(5)];
    await (await kafka.producer()).send({ topic, messages: values.map((value) => ({ value })) });
    const skipping = async (codec) => readAll({ from: bounded(topic, { codec }), onBadMessage: 'skip' });
    expect(await skipping('arrow')).toEqual([{ n: 1 }, { n: 2 }, { n: 5 }]);
    const decode = async (bytes) => (bytes.length > 4 ? { n: bytes.length } : Promise.reject(new Error('too short')));
    expect(await skipping({ decode })).toEqual(values.toSpliced(2, 1).map(({ length }) => ({ n: length })));
  });
});

test('keys, headers, timestamps, partitions and offsets go into columns, also for a tombstone', async () => {
  const topic = await kafka.createTopic(2);
  const messages = [
    { key: '007', value: '{"n":1}', headers: { trace: ['old', 'new'], hops: '3' }, timestamp: '1700000000123' },
    { key: 'gone', value: null, timestamp: '1700000000124' },
  ];
  await (await kafka.producer()).send({ topic, messages: messages.map((message) => ({ ...message, partition: 1 })) });
  const schema = { n: 'INT', key: 'SYMBOL', time: 'TIMESTAMP', part: 'INT', at: 'LONG', trace: 'STRING', hops: 'INT' };
  const columns = { keyColumn: 'key', timestampColumn: 'time', partitionColumn: 'part', offsetColumn: 'at' };
  const options = { ...columns, headerColumns: { trace: 'trace', hops: 'hops' } };
  const first = { n: 1, key: '007', time: '2023-11-14T22:13:20.123', part: 1, at: 0, trace: 'new', hops: 3 };
  expect(await readAll({ schema, from: bounded(topic, options) })).toEqual([first]);
  expect(await readAll({ schema, from: bounded(topic, { ...options, tombstones: 'row' }) })).toEqual([
    first,
    { n: null, key: 'gone', time: '2023-11-14T22:13:20.124', part: 1, at: 1, trace: null, hops: null },
  ]);
});

test('partitions are read in order of time while catching up, however unequal they are', async () => {
  const topic = await kafka.createTopic(3);
  const producer = await kafka.producer();
  const start = Date.now();
  // The first partition takes several fetches, and the others one each.
  const messageOf = (n) => ({
    partition: n % 3,
    timestamp: `${start + n}`,
    value: JSON.stringify({ n, padding: n % 3 === 0 ? 'x'.repeat(10_000) : '' }),
  });
  for (let n = 0; n < 1200; n += 100) await producer.send({ topic, messages: range(n, n + 100).map(messageOf) });
  expect(await read(topic)).toEqual(range(0, 1200));
  expect(await read(topic, { startAt: new Date(start + 1198) })).toEqual([1198, 1199]);
  expect(await read(topic, { partitions: [1], startAt: { 1: 398 } })).toEqual([1195, 1198]);
});

test('a chunk that a stop has cut comes again in the same order, whatever other partitions have got since', async () => {
  const topic = await kafka.createTopic(3);
  const producer = await kafka.producer();
  const send = (partition, timestamp, values) =>
    producer.send({ topic, messages: messagesOf(values, { partition, timestamp: `${timestamp}` }) });
  await send(1, 2000, [10, 30]);
  await send(2, 2000, [40, 50]);

  const runtime = await openRuntime();
  onTestFinished(() => runtime.close());
  const orca = await runtime.createCatalog('orca');
  const graph = orca.createStreamGraph('g');
  // At the first start it lets only the rows before 20 pass.
  const paces = [new PassThrough({ objectMode: true }), []];
  paces[0].write({ n: 20 });
  const pace = iterableSource(() => paces.shift());
  graph.source('pace', { n: 'TIMESTAMP' }, { from: pace, mergeBy: 'n' });
  const input = graph.source('input', { n: 'TIMESTAMP' }, { from: bounded(topic), mergeBy: 'n' });
  const values = async () => (await input.read()).toRows().map(({ n }) => n.getTime());
  await graph.submit();
  await expect.poll(values).toEqual([10]);
  await orca.stopStreamGraph('g');

  await send(0, 1000, [60]);
  await orca.startStreamGraph('g');
  await graph.finished();
  expect(await values()).toEqual([10, 30, 40, 50, 60]);
});

test('"latest" is fixed at the first start, and partitions that are added are read from their start', async () => {
  const topic = await topicWith(numbered([0]));
  const from = kafkaSource({ brokers, topic, startAt: 'latest', discoveryInterval: 100 });
  const { runtime, orca, meta, values } = await startGraph({ from });
  await runtime.idle();
  expect(meta().sources[0].position).toMatchObject({ offsets: { 0: 1 } });
  await orca.stopStreamGraph('g');
  await kafka.produce(topic, numbered([1]));
  await orca.startStreamGraph('g');
  await expect.poll(values).toEqual([1]);
  await kafka.admin(async (admin) => {
    await admin.createPartitions({ topicPartitions: [{ topic, count: 2 }] });
    await expect.poll(() => admin.fetchTopicOffsets(topic)).toHaveLength(2);
  });
  await kafka.produce(topic, numbered([2]), '-p', '1');
  await expect.poll(async () => sorted(await values())).toEqual([1, 2]);
});

test('an idle source sets no timer in a loop', async () => {
  const { values } = await startGraph({ from: kafkaSource({ brokers, topic: await topicWith(numbered([1])) }) });
  await expect.poll(values).toEqual([1]);
  let timers = 0;
  const hook = createHook({ init: (_id, type) => void (timers += Number(type === 'Timeout')) }).enable();
  await setTimeout(1000).finally(() => hook.disable());
  expect(timers).toBeLessThan(20);
});

test('consumeTopic gives typed batches, and with a group goes on after the last that was handled', async () => {
  const topic = await topicWith([...numbered(range(0, 6)), 'broken']);
  const options = { brokers, topic, schema: { n: 'LONG' }, groupId: topic, batchSize: 2, bounded: true } as const;
  for await (const batch of consumeTopic(options)) if (batch.toRows()[0].n === 2n) break;
  const [seen, bad] = [[], []];
  for await (const batch of consumeTopic({ ...options, onBadMessage: ({ position }) => bad.push(position) })) {
    seen.push(...batch.column('n'));
  }
  expect(seen).toEqual([2n, 3n, 4n, 5n]);
  expect(bad).toEqual([`topic ${topic}, partition 0, offset 6`]);
  await expect(consumeTopic({ ...options, startAt: { 0: 6 } }).next()).rejects.toThrow(/offset 6: not valid JSON/);
  const waiting = consumeTopic({ ...options, bounded: false, startAt: 'latest', signal: AbortSignal.timeout(200) });
  expect(await waiting.next()).toMatchObject({ done: true });
});
