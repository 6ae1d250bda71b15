// These tests need a server that they can restart, with a password and TLS.
import { Redis } from 'ioredis';
import { iterableSource } from 'orcastream';
import { redisSink, redisSource } from 'orcastream/redis';
import { expect, onTestFinished, test } from 'vitest';
import { startRedis } from '../../scripts/services/redis.js';
import { freePort } from '../../scripts/services/server.js';
import { addAll, rowsFor, valuesIn } from './redis-support.js';
import { expectNoSecret, failureOf, makeCertificate, range, readAll, startGraph, tempDir } from './support.js';

async function ownServer(settings = {}) {
  const server = await startRedis(settings);
  const client = new Redis(server.url, { password: settings.requirepass, maxRetriesPerRequest: null }).on(
    'error',
    () => {},
  );
  onTestFinished(() => (client.disconnect(), server.stop()));
  return { server, client, url: server.url };
}

test('a pipeline rides out a server that is killed and restarted, and one with less patience fails', async () => {
  const { server, client, url } = await ownServer({ appendonly: 'yes', appendfsync: 'always' });
  await addAll(client, 'in', rowsFor(range(0, 2000)));
  const hasty = await startGraph({ from: redisSource({ url, stream: 'other', group: 'g', retryTimeout: 200 }) });
  const from = redisSource({ url, stream: 'in', group: 'g', batchSize: 10 });
  const { input } = await startGraph({ from, to: redisSink({ url, stream: 'out' }) });
  for await (const batch of input.subscribe({ offset: 0 })) if (batch.nextOffset >= 100) break;
  await server.kill();
  await expect.poll(() => hasty.meta().reason).toMatch(/Redis at .*ECONNREFUSED.*still after trying for/);
  await server.start();
  await expect.poll(() => client.xlen('out')).toBeGreaterThanOrEqual(2000);
  expect(await valuesIn(client, 'out')).toEqual(range(0, 2000));
});

test('a sink notices that Redis has lost what it had confirmed', async () => {
  const { server, client, url } = await ownServer();
  const { input, runtime, orca } = await startGraph({ to: redisSink({ url, stream: 'out' }) });
  await input.append([{ n: 1 }]);
  await runtime.idle();
  await server.kill();
  await server.start();
  await input.append([{ n: 2 }]);
  await expect(runtime.idle()).rejects.toThrow(/Redis has lost writes.*appendonly/);
  await orca.resubmitStreamGraph('g');
  await runtime.idle();
  expect(await valuesIn(client, 'out')).toEqual([2]);
});

test('a password and TLS work, and a refusal is prompt and shows no password', async () => {
  const { keyFile, certFile, cert } = makeCertificate(tempDir());
  const tls = {
    'tls-port': await freePort(),
    'tls-key-file': keyFile,
    'tls-cert-file': certFile,
    'tls-auth-clients': 'no',
  };
  await ownServer({ ...tls, requirepass: 'p@ss/word' });
  const at = (password, db = 0, connection = { tls: { ca: cert } }) => ({
    url: `rediss://:${encodeURIComponent(password)}@127.0.0.1:${tls['tls-port']}/${db}`,
    connection,
    retryTimeout: 600_000,
    stream: 's',
  });
  await readAll({ from: iterableSource([{ n: 1 }]), to: redisSink(at('p@ss/word')) });
  expect(await readAll({ from: redisSource({ ...at('p@ss/word'), group: 'g', bounded: true }) })).toEqual([{ n: 1 }]);

  const { graph, runtime, orca } = await startGraph({
    from: redisSource({ ...at('wrong-secret'), group: 'g', bounded: true }),
  });
  await expect(graph.finished()).rejects.toMatchObject({ cause: { code: 'ACCESS_DENIED' } });
  expectNoSecret([runtime.warnings, orca.getStreamGraphInfo('g')], 'wrong-secret');
  expect(await failureOf({ to: redisSink(at('p@ss/word', 0, {})) })).toMatchObject({ code: 'ACCESS_DENIED' });
  expect((await failureOf({ to: redisSink(at('p@ss/word', 99)) })).message).toMatch(/DB index is out of range/);
});
