// These tests need a broker that they can restart, with listeners for TLS and SASL.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { iterableSource } from 'orcastream';
import { kafkaSink, kafkaSource } from 'orcastream/kafka';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startKafka } from '../../scripts/services/kafka.js';
import { kafkaAt, sorted, valuesOf } from './kafka-support.js';
import { password, startSecureKafka, token, username } from './secure-kafka.js';
import {
  expectNoSecret,
  failureOf,
  makeCertificate,
  numbered,
  range,
  readAll,
  startGraph,
  uniqueName,
} from './support.js';

const dir = mkdtempSync(join(tmpdir(), 'orcastream-'));
const { key, cert } = makeCertificate(dir);
let broker;
const kafka = kafkaAt(() => broker.address);

beforeAll(async () => {
  broker = await startSecureKafka(dir, { key, cert });
});

afterAll(async () => {
  await broker?.stop();
  rmSync(dir, { recursive: true });
});

/** Writes two rows to a topic that the sink has the broker create, and reads them back. */
async function roundTrip(connection) {
  const topic = uniqueName();
  await readAll({ from: iterableSource([{ n: 1 }, { n: 2 }]), to: kafkaSink({ ...connection, topic }) });
  const from = kafkaSource({ ...connection, topic, groupId: topic, bounded: true });
  expect(await readAll({ from })).toEqual([{ n: 1 }, { n: 2 }]);
}

test('a fresh broker, which has no coordinators yet, is waited for', () => roundTrip({ brokers: broker.address }));

describe('security', () => {
  const withSasl = (sasl) => ({ brokers: broker.addresses.SASL_SSL, ssl: { ca: cert }, sasl, retryTimeout: 120_000 });
  const refusal = (connection) => failureOf({ from: kafkaSource({ ...connection, topic: 'none', bounded: true }) });

  test.each(['plain', 'scram-sha-256', 'scram-sha-512'])('SASL %s over TLS', async (mechanism) => {
    await roundTrip(withSasl({ mechanism, username, password }));
    const wrong = withSasl({ mechanism, username, password: 'wrong-secret' });
    const { graph, runtime, orca } = await startGraph({
      from: kafkaSource({ ...wrong, topic: 'none', bounded: true }),
    });
    await expect(graph.finished()).rejects.toMatchObject({ cause: { code: 'ACCESS_DENIED' } });
    const sinkFailure = await failureOf({ to: kafkaSink({ ...wrong, topic: 'none' }) });
    expect(sinkFailure.code).toBe('ACCESS_DENIED');
    expectNoSecret([runtime.warnings, orca.getStreamGraphInfo('g'), sinkFailure], 'wrong-secret');
  });

  test('SASL OAUTHBEARER', async () => {
    await roundTrip(withSasl({ mechanism: 'oauthbearer', token }));
    const refused = await refusal(withSasl({ mechanism: 'oauthbearer', token: () => 'wrong-secret' }));
    expect(refused.code).toBe('ACCESS_DENIED');
    expectNoSecret(refused, 'wrong-secret');
  });

  test('TLS with a certificate of the client', async () => {
    await roundTrip({ brokers: broker.addresses.SSL, ssl: { ca: cert, cert, key } });
  });

  test('a certificate that is not trusted is refused at once', async () => {
    const { code, message } = await refusal({ brokers: broker.addresses.SSL, ssl: true, retryTimeout: 600_000 });
    expect([code, message]).toEqual(['ACCESS_DENIED', expect.stringMatching(/self.signed certificate/)]);
  });

  test('a missing ssl or sasl option fails in bounded time, with a hint', async () => {
    for (const ssl of [undefined, { ca: cert }]) {
      const { message } = await refusal({
        brokers: broker.addresses.SASL_SSL,
        ssl,
        retryTimeout: 300,
        requestTimeout: 3000,
      });
      expect(message).toMatch(/the options brokers, ssl and sasl/);
    }
  });
});

/** Copies a topic to another while rows are fed in, and calls `disturb` in the middle of that. */
async function copyThrough(disturb, replicas) {
  const brokers = broker.address;
  const [input, output] = [await kafka.createTopic(4, {}, replicas), await kafka.createTopic(4, {}, replicas)];
  const patient = { brokers, retryTimeout: 170_000 };
  const feeder = await startGraph({ to: kafkaSink({ ...patient, topic: input, keyColumn: 'n' }) });
  const from = kafkaSource({ ...patient, topic: input, groupId: input });
  const copier = await startGraph({ from, to: kafkaSink({ ...patient, topic: output, keyColumn: 'n' }) });
  let [count, isFeeding] = [0, true];
  const feeding = (async () => {
    while (isFeeding) {
      await feeder.input.append(range(count, (count += 10)).map((n) => ({ n })));
      await feeder.runtime.idle();
    }
  })();
  try {
    await expect.poll(async () => (await copier.values()).length).toBeGreaterThan(100);
    await disturb();
    const before = count;
    await expect.poll(() => count).toBeGreaterThan(before + 100);
  } finally {
    isFeeding = false;
    await feeding;
  }
  await expect.poll(copier.values).toHaveLength(count);
  await copier.runtime.idle();
  expect(sorted(valuesOf(await kafka.settled(output)))).toEqual(range(0, count));
}

test('a pipeline rides out a broker that is killed and restarted, and one with less patience fails', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, numbered([1]));
  const hasty = await startGraph({ from: kafkaSource({ brokers: broker.address, topic, retryTimeout: 1000 }) });
  await expect.poll(hasty.values).toEqual([1]);
  await copyThrough(async () => {
    await broker.kill();
    await expect.poll(() => hasty.meta().status).toBe('failed');
    await broker.start();
  }, 1);
  await expect(hasty.runtime.idle()).rejects.toThrow(/reading topic.*ECONNREFUSED.*still after trying for/);
  await hasty.orca.resubmitStreamGraph('g');
  await kafka.produce(topic, numbered([2]));
  await expect.poll(hasty.values).toEqual([1, 2]);
}, 300_000);

test('a pipeline follows its partitions when one of two brokers is killed', async () => {
  const second = await startKafka({ joining: broker });
  onTestFinished(() => second.stop());
  await expect.poll(() => kafka.kcat(['-L']), { interval: 250 }).toContain('2 brokers');
  await copyThrough(() => second.kill(), 2);
}, 300_000);

test('a sink goes on after it has been idle for so long that the broker has forgotten it', async () => {
  const forgetful = await startKafka({
    settings: {
      'transactional.id.expiration.ms': 3000,
      'transaction.remove.expired.transaction.cleanup.interval.ms': 100,
    },
  });
  onTestFinished(() => forgetful.stop());
  const [topic, brokers] = [uniqueName(), forgetful.address];
  const client = kafkaAt(() => brokers);
  const { input, runtime } = await startGraph({ to: kafkaSink({ brokers, topic }) });
  await input.append([{ n: 1 }]);
  await runtime.idle();
  // Forgetting writes a tombstone to the broker's log of transactions.
  const lastSize = () => client.kcat(['-C', '-t', '__transaction_state', '-o', '-1', '-e', '-f', '%S']);
  await expect.poll(lastSize, { interval: 500 }).toBe('-1');
  await input.append([{ n: 2 }]);
  await runtime.idle();
  expect(valuesOf(await client.settled(topic))).toEqual([1, 2]);
}, 300_000);
