import { Batch, iterableSource } from 'orcastream';
import { consumeTopic, kafkaSink, kafkaSource } from 'orcastream/kafka';
import { expect, test } from 'vitest';
import { KafkaCluster } from '../../src/brokers/kafka/cluster.js';
import { TransactionalProducer } from '../../src/brokers/kafka/producer.js';
import { kafkaAt, payloads, sorted, valuesOf } from './kafka-support.js';
import {
  describeSink,
  expectedTotals,
  failureOf,
  range,
  readAll,
  runWithKills,
  startGraph,
  tempDir,
} from './support.js';
import { EVERY_TYPE, everyTypeRows } from './every-type.js';

const brokers = process.env.ORCASTREAM_KAFKA_BROKERS;
const kafka = kafkaAt(() => brokers);
kafka.deleteTopicsAfterAll();

const write = (schema, rows, options) =>
  readAll({ schema, from: iterableSource([rows]), to: kafkaSink({ brokers, ...options }) });
const rowsOf = (values) => values.map((n) => ({ n }));

describeSink('kafkaSink', {
  async prepare() {
    const topic = await kafka.createTopic();
    return { sink: () => kafkaSink({ brokers, topic }), read: async () => payloads(await kafka.settled(topic)) };
  },
  timeout: 120_000,
});

test('another client reads the values, keys, headers and timestamps', async () => {
  const topic = await kafka.createTopic();
  const schema = { sym: 'SYMBOL', time: 'TIMESTAMP', big: 'LONG' };
  const rows = [
    { sym: 'é', time: 1_700_000_000_123, big: 2n ** 53n + 1n },
    { sym: null, time: 0, big: null },
    { sym: 'b', time: 999, big: 5n },
  ];
  const options = { keyColumn: 'sym', timestampColumn: 'time', headerColumns: { size: 'big' }, headers: { v: '1' } };
  await write(schema, rows, { topic, compression: 'gzip', ...options });
  const messages = await kafka.settled(topic);
  expect(messages).toMatchObject([
    { key: 'é', ts: 1_700_000_000_123, headers: ['v', '1', 'size', '9007199254740993'] },
    { key: null, ts: 0, headers: ['v', '1'] },
    { key: 'b', ts: 999 },
  ]);
  expect(messages[0].payload).toBe('{"sym":"é","time":"2023-11-14T22:13:20.123","big":"9007199254740993"}');
});

test("keys get the partitions that Java's client gives them", async () => {
  const [ours, theirs] = [await kafka.createTopic(7), await kafka.createTopic(7)];
  const keys = range(0, 300).map((n) => `${'kéy日'.slice(0, n % 5)}${n}`);
  await write(
    { key: 'STRING' },
    keys.map((key) => ({ key })),
    { topic: ours, keyColumn: 'key' },
  );
  await kafka.produce(
    theirs,
    keys.map((key) => `${key}:x`),
    '-K:',
    '-X',
    'partitioner=murmur2_random',
  );
  const places = async (topic) => new Map((await kafka.settled(topic)).map(({ key, partition }) => [key, partition]));
  expect((await places(ours)).size).toBe(keys.length);
  expect(await places(ours)).toEqual(await places(theirs));
});

test.each(['json', 'arrow'])('every type comes back exactly from %s', async (codec) => {
  const topic = await kafka.createTopic();
  const written = await write(EVERY_TYPE, everyTypeRows(), { topic, codec });
  expect(await readAll({ schema: EVERY_TYPE, from: kafkaSource({ brokers, topic, codec, bounded: true }) })).toEqual(
    written,
  );
});

test.each(['json', 'arrow'])('a large batch is cut to the size that the topic takes, in %s', async (codec) => {
  const topic = await kafka.createTopic(3, { 'max.message.bytes': '20000' });
  const schema = { n: 'INT', key: 'SYMBOL' } as const;
  const batch = Batch.fromRows(
    schema,
    range(0, 30_000).map((n) => ({ n, key: `key ${n % 5000}` })),
  );
  await write(schema, batch, { topic, codec, keyColumn: 'key', maxMessageBytes: 20_000 });
  const values = [];
  for await (const part of consumeTopic({ brokers, topic, codec, schema, bounded: true }))
    values.push(...part.column('n'));
  expect(sorted(values)).toEqual(range(0, 30_000));
});

test('a row that is too large fails the graph, and leaves no transaction open', async () => {
  const topic = await kafka.createTopic(1, { 'max.message.bytes': '2000' });
  const failure = (maxMessageBytes) => {
    const from = iterableSource([[{ s: 'small' }, { s: 'x'.repeat(3000) }]]);
    return failureOf({ schema: { s: 'STRING' }, from, to: kafkaSink({ brokers, topic, maxMessageBytes }) });
  };
  expect((await failure(2000)).message).toMatch(/row 1 of the stream makes a message of \d+ bytes.*maxMessageBytes/);
  expect(await failure(3120)).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringMatching(/the topic takes/),
  });
  expect(await kafka.settled(topic)).toEqual([]);
  expect(await kafka.consume(topic, 'read_uncommitted')).toHaveLength(1);
});

test('an encoder of your own is used for each row, and its fault names the row', async () => {
  const topic = await kafka.createTopic();
  const buffer = Buffer.alloc(1);
  const encode = async ({ n }) => (n < 0 ? Promise.reject(new Error('negative')) : buffer.fill(`${n}`));
  await write({ n: 'INT' }, rowsOf([1, 2]), { topic, codec: { encode } });
  expect(payloads(await kafka.settled(topic))).toEqual([1, 2]);
  const failing = write({ n: 'INT' }, rowsOf([3, -1]), { topic, codec: { encode } });
  await expect(failing).rejects.toThrow(/row 1 of the stream: encode threw: negative/);
});

test('after 500 commits in quick succession, a reader sees each row once', async () => {
  const topic = await kafka.createTopic();
  const { runtime, input } = await startGraph({ to: kafkaSink({ brokers, topic }) });
  for (let n = 0; n < 500; n++) {
    await input.append([{ n }]);
    await runtime.idle();
  }
  const messages = await kafka.settled(topic);
  expect(valuesOf(messages)).toEqual(range(0, 500));
  // Each is followed by the marker of its own transaction.
  expect(messages.at(-1).offset).toBe(998);
});

test('a second copy fences the first, which stops and does not fence back', async () => {
  const topic = await kafka.createTopic();
  const start = () => startGraph({ to: kafkaSink({ brokers, topic }) });
  const send = async ({ input, runtime }, n) => (await input.append([{ n }]), runtime.idle());
  const first = await start();
  await send(first, 1);
  const second = await start();
  await expect(send(first, -1)).rejects.toMatchObject({ code: 'GRAPH_FAILED', cause: { code: 'FENCED' } });
  await first.runtime.close();
  await send(second, 2);
  expect(valuesOf(await kafka.settled(topic))).toEqual([1, 2]);
});

test('a transaction that a dead process left open is aborted, with its count of rows', async () => {
  const topic = await kafka.createTopic();
  const death = new AbortController();
  const cluster = new KafkaCluster({ brokers }, death.signal);
  const settings = { transactionalId: topic, transactionTimeout: 600_000, compression: 'none', maxBatchBytes: 1000 };
  const producer = new TransactionalProducer(cluster, settings as never);
  const commit = (n) => {
    const writes = [{ topic, partition: 0, messages: [{ key: null, value: Buffer.from(`{"n":${n}}`) }] }];
    const partitions = [{ partition: 0, offset: `${n}`, metadata: 'stream' }];
    return producer.commit({ writes, offsets: { groupId: topic, topics: [{ topic, partitions }] } });
  };
  await producer.takeOver();
  await commit(1);
  const retry = cluster.retry.bind(cluster);
  cluster.retry = (doing, action) => (
    doing.startsWith('committing transactional') && death.abort(),
    retry(doing, action)
  );
  await expect(commit(2)).rejects.toThrow(/aborted/);

  const context = {
    id: 'g',
    streamId: 'stream',
    schema: [['n', 'INT']],
    offset: 0,
    signal: new AbortController().signal,
  };
  const writer = await kafkaSink({ brokers, topic, transactionalId: topic }).open(context as never);
  await writer.close();
  expect(writer.heldRows).toBe(1);
  expect(valuesOf(await kafka.settled(topic))).toEqual([1]);
  expect(valuesOf(await kafka.consume(topic, 'read_uncommitted'))).toEqual([1, 2]);
});

test('a stateful pipeline from Kafka to Kafka gives each row once, though it is killed five times', async () => {
  const [input, output] = [await kafka.createTopic(3), await kafka.createTopic(3)];
  const expected = expectedTotals(6000);
  await kafka.produce(
    input,
    expected.map(({ key, n }) => `${key} ${JSON.stringify({ key, n })}`),
    '-K',
    ' ',
  );
  const [source, sink] = [
    { brokers, topic: input, groupId: input },
    { brokers, topic: output, keyColumn: 'key' },
  ];
  await runWithKills({ dir: tempDir(), broker: 'kafka', source, sink }, [0, 1003, 2005, 3007, 4009]);
  // The sort is stable, so this compares each key's rows in the order in which they lie in the topic.
  const byKey = (rows) => rows.toSorted((a, b) => a.key.localeCompare(b.key));
  expect(byKey(payloads(await kafka.settled(output)))).toEqual(byKey(expected));
});
