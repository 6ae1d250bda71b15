import { expect, inject, test } from 'vitest';
import { password, token, username } from '../services/secure-kafka.js';
import { newCatalog } from './support.js';

test('workers and commands log in over TLS, and so does the thread that stands in for heartbeats', async () => {
  const { address, secureAddress: brokers, cert, certFile } = inject('broker');
  const market = await newCatalog(address);
  const flags = ['--brokers', brokers, '--broker-ca', certFile, '--sasl', 'scram-sha-256', '--partitions', '1'];
  const login = (secret) => ({ ORCASTREAM_SASL_USERNAME: username, ORCASTREAM_SASL_SECRET: secret });
  const [right, wrong] = [
    market.spawn('right', flags, login(password)),
    market.spawn('wrong', flags, login('wrong-secret')),
  ];
  await market.owners(right);
  expect([await right.stop(), await wrong.ended]).toEqual([0, 1]);
  expect(wrong.text).toMatch(/authentication failed/i);
  expect(wrong.text).not.toContain('wrong-secret');

  const { orca, start, owners } = await newCatalog(address);
  const sessionTimeout = 3000;
  const block = (batch) => (Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2 * sessionTimeout), batch);
  const define = (catalog) => {
    const graph = catalog.createStreamGraph('slow');
    graph.source('input', { n: 'INT' }).map(block).sink('output');
    return graph;
  };
  const worker = await start(define, {
    brokers,
    ssl: { ca: cert },
    sasl: { mechanism: 'oauthbearer', token },
    sessionTimeout,
  });
  await owners(worker);
  await orca.table('input').append([{ n: 1 }]);
  await expect.poll(async () => (await orca.table('output').read()).length).toBe(1);
  await owners(worker);
  expect([...worker.logged('evicted'), ...worker.logged('warning')]).toEqual([]);
});
