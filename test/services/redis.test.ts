import { Redis } from 'ioredis';
import { iterableSource } from 'orcastream';
import { redisHashSink, redisSink, redisSource } from 'orcastream/redis';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { EVERY_TYPE, everyTypeRows } from './every-type.js';
import { addAll, entriesIn, rowsFor, startProxy, valuesIn } from './redis-support.js';
import { describeSink, describeSource, expectedTotals, failureOf, range, readAll, runWithKills } from './support.js';
import { startGraph, tempDir, uniqueName } from './support.js';

const url = process.env.ORCASTREAM_REDIS_URL;
const redis = new Redis(url);
const RUN = uniqueName();
let keys = 0;
const newKey = () => `${RUN}:${keys++}:`;

afterAll(async () => {
  for await (const found of redis.scanStream({ match: `*${RUN}*` })) if (found.length > 0) await redis.del(found);
  redis.disconnect();
});

const source = (stream, options = {}) => redisSource({ url, stream, group: 'g', ...options });
const read = async (stream, options = {}) =>
  (await readAll({ from: source(stream, { bounded: true, ...options }) })).map(({ n }) => n);
const pendingCount = async (stream) => (await redis.xpending(stream, 'g'))[0];
const add = (stream, values) => addAll(redis, stream, rowsFor(values));
const take = (stream, consumer, count) =>
  redis.xreadgroup('GROUP', 'g', consumer, 'COUNT', count, 'STREAMS', stream, '>');
const asNumbers = (rows) => rows.map((row) => ({ ...row, id: Number(row.id), price: row.price && Number(row.price) }));

async function streamWith(rows) {
  const stream = newKey();
  await addAll(redis, stream, rows);
  return stream;
}

const sourceOn = (stream) => () => source(stream, { batchSize: 7 });
describeSource('redisSource', {
  prepare: async (batch) => sourceOn(await streamWith(batch.toJSON())),
  prepareWithBadMessage: async (batch, good) =>
    sourceOn(await streamWith(batch.toJSON().toSpliced(good, 0, { id: 'x' }))),
});

describeSink('redisSink', {
  prepare: (_schema, stream = newKey()) => ({
    sink: () => redisSink({ url, stream }),
    read: async () => asNumbers(await entriesIn(redis, stream)),
  }),
});

describeSink('redisHashSink', {
  prepare: (_schema, prefix = newKey()) => ({
    sink: () => redisHashSink({ url, prefix, keyColumn: 'id' }),
    async read() {
      const hashes = await Promise.all(range(0, 100).map((id) => redis.hgetall(`${prefix}${id}`)));
      return asNumbers(hashes.filter(({ id }) => id !== undefined));
    },
  }),
});

test("a read that is blocked holds up neither writes nor a stop, and the caller's client stays open", async () => {
  const [stream, prefix, name] = [newKey(), newKey(), uniqueName()];
  const client = new Redis(url, { keyPrefix: prefix, connectionName: name });
  onTestFinished(() => client.disconnect());
  const from = redisSource({ connection: client, stream, group: 'g' });
  const { runtime, values } = await startGraph({ from, to: redisSink({ connection: client, stream: 'out' }) });
  const ours = async () => (await redis.client('LIST')).split('\n').filter((line) => line.includes(name));
  const blocked = async () => (await ours()).filter((line) => /flags=b/.test(line));
  await expect.poll(blocked).toHaveLength(1);
  await client.xadd(stream, '*', 'n', 1);
  await expect.poll(() => valuesIn(redis, `${prefix}out`)).toEqual([1]);
  await expect.poll(blocked).toHaveLength(1);
  expect([await values(), await pendingCount(prefix + stream)]).toEqual([[1], 0]);
  await runtime.close();
  // The runtime warns of a source that it had to leave behind, which it does long before the read would time out.
  expect(runtime.warnings).toEqual([]);
  await expect.poll(ours).toHaveLength(1);
  expect(await client.ping()).toBe('PONG');
});

describe.each(['reset', 'silence'])('when a reply is lost by %s', (kind) => {
  test.each(['XREADGROUP', 'XACK'])('to %s, the entries still arrive once and in order', async (command) => {
    const [stream, proxy] = [await streamWith(rowsFor(range(0, 25))), await startProxy(url)];
    const lost = proxy.next(new RegExp(command), kind);
    expect(await read(stream, { url: proxy.url, batchSize: 10, requestTimeout: 1000 })).toEqual(range(0, 25));
    await lost;
    expect(await pendingCount(stream)).toBe(0);
  });

  test('to a write, the rows are not added again', async () => {
    const [stream, proxy] = [newKey(), await startProxy(url)];
    const lost = proxy.next(/XADD/, kind);
    const to = redisSink({ url: proxy.url, stream, requestTimeout: 1000 });
    await readAll({ from: iterableSource([rowsFor([1, 2]), rowsFor([3])]), to });
    await lost;
    expect(await valuesIn(redis, stream)).toEqual([1, 2, 3]);
  });
});

describe('what a dead consumer left pending', () => {
  test.each(['orcastream', 'other'])('comes first, page after page, if its name was %s', async (consumer) => {
    const stream = newKey();
    const ids = await add(stream, range(0, 50));
    await redis.xgroup('CREATE', stream, 'g', '0');
    await take(stream, consumer, 40);
    // It had finished these.
    await redis.xack(stream, 'g', ids[0], ...ids.slice(10, 25), ids[39]);
    expect(await read(stream, { batchSize: 7 })).toEqual([...range(1, 10), ...range(25, 39), ...range(40, 50)]);
    expect(await pendingCount(stream)).toBe(0);
  });
});

test('an entry is acknowledged only after its chunk has been stored', async () => {
  const stream = await streamWith(rowsFor([1, 2]));
  const context = { schema: [['n', 'INT']], signal: new AbortController().signal };
  for await (const { acknowledge } of source(stream, { bounded: true }).read(context as never)) {
    if (!acknowledge) continue;
    expect(await pendingCount(stream)).toBe(2);
    await acknowledge();
    expect(await pendingCount(stream)).toBe(0);
  }
  expect.assertions(2);
});

/** Reads the entries 0 to 2, stops, adds 3 to 9, lets `meanwhile` act, and starts again. */
async function resumeAfter(meanwhile, options = {}) {
  const stream = await streamWith(rowsFor(range(0, 3)));
  const running = await startGraph({ from: source(stream, { batchSize: 2, ...options }) });
  await expect.poll(running.values).toHaveLength(3);
  await running.orca.stopStreamGraph('g');
  const ids = await add(stream, range(3, 10));
  await meanwhile(stream, ids);
  await running.orca.startStreamGraph('g');
  return { ...running, stream, ids };
}

describe('the saved position decides', () => {
  test.each([
    ['was set ahead', (stream) => redis.xgroup('SETID', stream, 'g', '$')],
    ['was set back', (stream) => redis.xgroup('SETID', stream, 'g', '0')],
    ['was destroyed', (stream) => redis.xgroup('DESTROY', stream, 'g')],
    [
      'gave entries to another',
      async (stream, ids) => (await take(stream, 'other', 5), redis.xack(stream, 'g', ids[0], ids[4])),
    ],
  ])('when the group %s', async (_, meanwhile) => {
    const { values, stream } = await resumeAfter(meanwhile);
    await expect.poll(values).toEqual(range(0, 10));
    await expect.poll(() => pendingCount(stream)).toBe(0);
  });
});

describe.each([
  [
    'pending entries are trimmed',
    5,
    async (stream) => (await take(stream, 'orcastream', 6), redis.xtrim(stream, 'MAXLEN', 2)),
  ],
  ['unread entries are trimmed', 5, (stream) => redis.xtrim(stream, 'MAXLEN', 2)],
  ['every entry is trimmed', 7, (stream) => redis.xtrim(stream, 'MAXLEN', 0)],
  [
    'pending entries are deleted',
    2,
    async (stream, ids) => (await take(stream, 'dead', 4), redis.xdel(stream, ids[0], ids[1])),
  ],
])('when %s', (_, lost, meanwhile) => {
  test('the graph fails with their count, and again when it is resubmitted', async () => {
    const { meta, orca, values } = await resumeAfter(meanwhile);
    const reason = new RegExp(`${lost} of the entries after \\d+-\\d+ were removed before they were read`);
    await expect.poll(() => meta().reason).toMatch(reason);
    await orca.resubmitStreamGraph('g');
    await expect.poll(() => meta().reason).toMatch(reason);
    expect(await values()).toEqual([0, 1, 2]);
  });

  test('they are skipped and counted on request', async () => {
    const { meta, values, stream } = await resumeAfter(meanwhile, { onDataLoss: 'skip' });
    await expect.poll(() => meta().sources[0].position).toMatchObject({ lost });
    await add(stream, [10]);
    await expect.poll(values).toEqual([0, 1, 2, ...range(3 + lost, 11)]);
    expect(meta().sources[0].position).toMatchObject({ lost });
    await expect.poll(() => pendingCount(stream)).toBe(0);
  });
});

test('trimming what has been read is no loss, and a stream that is deleted is read again when it is back', async () => {
  const { values, stream, meta } = await resumeAfter((key) => redis.xtrim(key, 'MAXLEN', 7));
  await expect.poll(values).toEqual(range(0, 10));
  await redis.del(stream);
  await redis.xadd(stream, `${Number(meta().sources[0].position.id.split('-')[0]) + 1}-0`, 'n', 10);
  await expect.poll(values).toEqual(range(0, 11));
});

test('a second reader of the group fails the graph, which then misses nothing', async () => {
  const stream = await streamWith(rowsFor([1]));
  const { meta, orca, values } = await startGraph({ from: source(stream) });
  await expect.poll(values).toEqual([1]);
  await redis.multi().xadd(stream, '*', 'n', 2).xreadgroup('GROUP', 'g', 'rival', 'STREAMS', stream, '>').exec();
  await expect.poll(() => meta().reason).toMatch(/another consumer is reading group "g"/);
  await orca.resubmitStreamGraph('g');
  await expect.poll(values).toEqual([1, 2]);
});

test('"latest" is fixed once the runtime is idle', async () => {
  const stream = newKey();
  const [id] = await add(stream, [0]);
  const { runtime, meta, values } = await startGraph({ from: source(stream, { startAt: 'latest' }) });
  await runtime.idle();
  expect(meta().sources[0].position).toMatchObject({ id });
  await add(stream, [1]);
  await expect.poll(values).toEqual([1]);
});

test('a new group starts where it is told, and one that exists where it stands', async () => {
  const stream = newKey();
  const ids = await add(stream, range(0, 4));
  expect(await read(stream, { group: 'a', startAt: ids[1] })).toEqual([2, 3]);
  expect(await read(stream, { group: 'b', startAt: 'latest' })).toEqual([]);
  await add(stream, [4]);
  expect(await read(stream, { group: 'b', startAt: 'earliest' })).toEqual([4]);
  const from = source(stream, { bounded: true, idColumn: 'id' });
  expect((await readAll({ schema: { n: 'INT', id: 'STRING' }, from }))[3]).toEqual({ n: 3, id: ids[3] });
});

test('bad entries keep their bytes, place and reason, and spare their neighbours', async () => {
  const stream = newKey();
  const bad = [Buffer.from('{"n":'), Buffer.of(0xff), Buffer.from('{"n":"x"}')];
  const ids = await addAll(redis, stream, [...bad.flatMap((data, n) => [{ data: `{"n":${n}}` }, { data }]), { n: 9 }]);
  const from = source(stream, { codec: 'json', bounded: true });
  const { graph, values, deadLetters } = await startGraph({ from, onBadMessage: { deadLetter: 'dead' } });
  await graph.finished();
  expect(await values()).toEqual([0, 1, 2]);
  const letters = await deadLetters();
  expect(letters.map(({ bytes }) => Buffer.from(bytes))).toEqual([...bad, Buffer.from('*2\r\n$1\r\nn\r\n$1\r\n9\r\n')]);
  expect(letters[1]).toMatchObject({ position: `stream ${stream}, entry ${ids[3]}`, reason: 'not valid UTF-8' });
  expect(await pendingCount(stream)).toBe(0);
  const { message } = await failureOf({ from: source(stream, { group: 'fields', bounded: true }) });
  expect(message).toContain(`entry ${ids[0]}: none of its names is a column's: ["data"]`);
});

test.each(['fields', 'json', 'arrow'])('every type comes back exactly from %s', async (codec) => {
  const stream = newKey();
  const to = redisSink({ url, stream, codec });
  const written = await readAll({ schema: EVERY_TYPE, from: iterableSource(everyTypeRows()), to });
  expect(await readAll({ schema: EVERY_TYPE, from: source(stream, { codec, bounded: true }) })).toEqual(written);
});

test('a sink trims only on request', async () => {
  const lengthWith = async (maxLength, stream = newKey()) => {
    await readAll({ from: iterableSource(rowsFor(range(0, 20_000))), to: redisSink({ url, stream, maxLength }) });
    return redis.xlen(stream);
  };
  expect(await lengthWith(undefined)).toBe(20_000);
  expect(await lengthWith(100)).toBeLessThan(1000);
});

test('a second copy fences the first, and a key of another type is a clear error', async () => {
  const stream = newKey();
  const start = () => startGraph({ to: redisSink({ url, stream }) });
  const send = async ({ input, runtime }, n) => (await input.append([{ n }]), runtime.idle());
  const [first, second] = [await start(), await start()];
  await expect(send(first, -1)).rejects.toMatchObject({ cause: { code: 'FENCED' } });
  await send(second, 2);
  expect(await valuesIn(redis, stream)).toEqual([2]);
  await redis.set(stream, 'text');
  await expect(send(second, 3)).rejects.toThrow(/Redis at .*WRONGTYPE/);
});

test("the hash sink keeps each key's latest row, without the fields that have become null", async () => {
  const [prefix, progressKey] = [newKey(), newKey()];
  const schema = { sym: 'SYMBOL', bid: 'DOUBLE', ask: 'DOUBLE' };
  const to = redisHashSink({ url, prefix, progressKey, keyColumn: 'sym', ttl: 600_000 });
  const { input, runtime } = await startGraph({ schema, to });
  await input.append([
    { sym: 'A', bid: 1, ask: 2 },
    { sym: 'B', bid: 3, ask: 4 },
    { sym: 'A', bid: 5, ask: 6 },
  ]);
  await runtime.idle();
  // As a cache may evict it.
  await redis.del(progressKey);
  await input.append([{ sym: 'B', bid: 7 }]);
  await runtime.idle();
  expect(await redis.hgetall(`${prefix}A`)).toEqual({ sym: 'A', bid: '5', ask: '6' });
  expect(await redis.hgetall(`${prefix}B`)).toEqual({ sym: 'B', bid: '7' });
  expect(await redis.pttl(`${prefix}B`)).toBeGreaterThan(0);
});

test('a stateful pipeline from Redis to Redis gives each row once, though it is killed three times', async () => {
  const expected = expectedTotals(6000);
  const [input, output] = [await streamWith(expected), newKey()];
  const [source, sink] = [
    { url, stream: input, group: 'g' },
    { url, stream: output, codec: 'json' },
  ];
  await runWithKills({ dir: tempDir(), broker: 'redis', source, sink }, [1002, 2505, 4009]);
  expect((await entriesIn(redis, output)).map(({ data }) => JSON.parse(data))).toEqual(expected);
  expect(await pendingCount(input)).toBe(0);
});
