import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { inspect } from 'node:util';
import { consumeTopic, kafkaSink, kafkaSource } from 'orcastream/kafka';
import { redisHashSink, redisSink, redisSource } from 'orcastream/redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failureOf, startGraph } from './support.js';

const SECRET = 'hunter2';
const kafka = { brokers: '127.0.0.1:9092', topic: 't' };
const redis = { url: `redis://:${SECRET}@127.0.0.1:6379`, stream: 's' };
const sasl = { mechanism: 'plain', username: 'u', password: SECRET };
const shown = (value) => inspect(value, { depth: Infinity, showHidden: true });

test.each([
  [kafkaSource, { topic: 't' }, /option brokers: expected addresses/],
  [kafkaSource, { ...kafka, brokers: `u:${SECRET}@host:9092` }, /option brokers: expected addresses/],
  [kafkaSource, { ...kafka, brokers: [] }, /option brokers/],
  [kafkaSource, { ...kafka, sasl: `u:${SECRET}` }, /option sasl: expected object/],
  [kafkaSource, { ...kafka, sasl: { ...sasl, password: [SECRET] } }, /option sasl.password: expected string/],
  [kafkaSource, { ...kafka, sasl: { ...sasl, mechanism: 'gssapi' } }, /option sasl.mechanism.*scram-sha-512/],
  [kafkaSource, { ...kafka, sasl: { mechanism: 'oauthbearer', token: SECRET } }, /sasl.token: expected a function/],
  [kafkaSource, { ...kafka, ssl: SECRET }, /option ssl/],
  [kafkaSource, { ...kafka, password: SECRET }, /unknown option "password"/],
  [kafkaSource, { ...kafka, topic: 'a b' }, /option topic is "a b"/],
  [kafkaSource, { ...kafka, startAt: 'begin' }, /expected "earliest", "latest", a Date/],
  [kafkaSource, { ...kafka, codec: 'avro' }, /expected "json", "arrow" or { decode }/],
  [kafkaSink, { ...kafka, codec: 'arrow', timestampColumn: 't' }, /holds many rows/],
  [consumeTopic, kafka, /consumeTopic: .*schema/],
  [redisSource, redis.url, /redisSource: expected an object of options/],
  [redisSource, redis, /option group is required/],
  [redisSink, { stream: 's' }, /url or connection is required/],
  [redisSink, { ...redis, url: `redis://:${SECRET}/x@host` }, /option url: .*percent-encoded/],
  [redisSink, { ...redis, url: `redis://:${SECRET}%@host` }, /option url: .*percent-encoded/],
  [redisSink, { ...redis, connection: redis.url }, /option connection: expected ioredis options/],
  [redisSink, { ...redis, connection: { isCluster: true } }, /Redis Cluster is not supported/],
  [redisSink, { ...redis, field: 'f' }, /field needs a codec/],
  [redisHashSink, { url: redis.url, keyColumn: 'k' }, /option prefix is required/],
])('wrong options are refused at the call, and no password is shown: %#', (connector, options, message) => {
  let error;
  try {
    connector(options as never);
  } catch (thrown) {
    error = thrown;
  }
  expect(error?.message).toMatch(message);
  expect(shown(error)).not.toContain(SECRET);
});

test('a connector does not show its password', () => {
  const connectors = [kafkaSource({ ...kafka, sasl }), kafkaSink({ ...kafka, sasl }), redisSink(redis)];
  expect(shown([...connectors, redisSource({ ...redis, group: 'g' })])).not.toContain(SECRET);
});

/** A server on loopback that is no broker. */
async function impostor(onConnection) {
  const sockets = [];
  const server = createServer((socket) => (sockets.push(socket.on('error', () => {})), onConnection(socket)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
  return { address: `127.0.0.1:${server.address().port}`, server };
}

describe.each([
  ['kafka', (brokers, more) => [kafkaSource, kafkaSink].map((make) => make({ ...kafka, brokers, ...more }))],
  [
    'redis',
    (address, more, at = { ...redis, url: `redis://${address}`, ...more }) => [
      redisSource({ ...at, group: 'g' }),
      redisSink(at),
    ],
  ],
])('%s', (_, connectors) => {
  test.each([
    ['hangs up', (socket) => socket.end()],
    ['never answers', () => {}],
  ])('fails the graph in bounded time when the server %s', async (_, behave) => {
    const { address } = await impostor(behave);
    const [source, to] = connectors(address, { retryTimeout: 20, requestTimeout: 100 });
    const failures = await Promise.all([failureOf({ from: { ...source, bounded: true } }), failureOf({ to })]);
    const expected = { code: 'IO_FAILED', message: expect.stringMatching(`at ${address}, .*still after trying for`) };
    expect(failures).toMatchObject([expected, expected]);
  });

  test('stops at once while it waits for the server', async () => {
    const { address, server } = await impostor((socket) => socket.resume());
    const connected = once(server, 'connection');
    const { runtime } = await startGraph({ from: connectors(address, {})[0] });
    const closed = once((await connected)[0], 'close');
    await runtime.close();
    await closed;
    expect(runtime.warnings).toEqual([]);
  });
});

test('a host name whose every address refuses is reported with the reason and a remedy', async () => {
  // This is how Node reports it, as for a localhost with IPv4 and IPv6: with a code and no message.
  const refusal = () => Object.assign(new AggregateError([]), { code: 'ECONNREFUSED' });
  const tls = { lookup: (_host, _options, done) => setImmediate(done, refusal()) };
  const sinks = [
    kafkaSink({ ...kafka, brokers: 'localhost:1', ssl: tls, retryTimeout: 0 }),
    redisSink({ ...redis, url: 'redis://localhost:1', connection: { tls }, retryTimeout: 0 }),
  ];
  for (const to of sinks)
    expect((await failureOf({ to })).message).toMatch(/: ECONNREFUSED\. Check that the \w+ is up/);
});

test('a password that happens to be part of a refusal does not change its code', async () => {
  const refusal = 'WRONGPASS invalid username-password pair or user is disabled';
  const { address } = await impostor((socket) => socket.on('data', () => socket.write(`-${refusal}.\r\n`.repeat(3))));
  const failure = await failureOf({ to: redisSink({ ...redis, url: `redis://:PASS@${address}` }) });
  expect(failure.code).toBe('ACCESS_DENIED');
});

test('a password that a server repeats is kept out of the error', async () => {
  const { address } = await impostor((socket) =>
    socket.on('data', () => socket.write(`-ERR unknown: ${SECRET}\r\n`.repeat(3))),
  );
  const failure = await failureOf({ to: redisSink({ ...redis, url: `redis://:${SECRET}@${address}` }) });
  expect(failure.message).toContain('ERR unknown: ***');
  expect(shown(failure)).not.toContain(SECRET);
});

test('a column that an option names must exist, and have a type that suits', async () => {
  const { address: brokers } = await impostor(() => {});
  const from = (options) => ({ from: kafkaSource({ ...kafka, brokers, bounded: true, ...options }) });
  expect((await failureOf(from({ keyColumn: 'm' }))).message).toMatch(/option keyColumn: unknown column "m"/);
  expect((await failureOf(from({ timestampColumn: 'n' }))).message).toMatch(/needs a TIMESTAMP/);
  expect((await failureOf(from({ keyColumn: 'n', offsetColumn: 'n' }))).message).toMatch(/the same column/);
  expect((await failureOf({ to: kafkaSink({ ...kafka, brokers, timestampColumn: 'n' }) })).message).toMatch(
    /"n" is INT/,
  );
});

test("the root and the test kit load neither broker's client", () => {
  const program = `
    await Promise.all([import('./src/index.ts'), import('./src/testing.ts')]);
    const { cache } = (await import('node:module')).createRequire(process.cwd() + '/');
    const loaded = () => ['kafkajs', 'ioredis'].filter((name) => Object.keys(cache).some((path) => path.includes(name)));
    const before = loaded();
    await Promise.all([import('./src/kafka.ts'), import('./src/redis.ts')]);
    console.log(JSON.stringify([before, loaded()]));`;
  const output = execFileSync(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', program]);
  expect(JSON.parse(`${output}`)).toEqual([[], ['kafkajs', 'ioredis']]);
});
