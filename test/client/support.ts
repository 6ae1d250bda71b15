import { once } from 'node:events';
import { connect as connectSocket, createServer } from 'node:net';
import { openRuntime } from 'orcastream';
import { connect } from 'orcastream/client';
import { serve } from 'orcastream/server';
import { expect, onTestFinished } from 'vitest';

/** Stands between a client and the test's own server, and breaks connections in the ways that networks do. */
async function faultyLink(portOf) {
  const pairs = new Set();
  const link = {
    isDown: false,
    refusals: 0,
    /** Connections are cut once this many more bytes have come from the server. */
    budget: Infinity,
    /** How many appends lose their answer. */
    lostAnswers: 0,
    cut: () => pairs.forEach(({ near }) => near.destroy()),
    down: () => ((link.isDown = true), link.cut()),
    up: () => (link.isDown = false),
    /** The open connections carry nothing more, and neither end is told. */
    freeze: () => pairs.forEach((pair) => (pair.isFrozen = true)),
  };
  const listener = createServer({ noDelay: true }, (near) => {
    if (link.isDown) return (link.refusals++, near.resetAndDestroy());
    const far = connectSocket({ port: portOf(), host: '127.0.0.1', noDelay: true });
    const pair = { near, far, isFrozen: false, losesAnswer: false };
    pairs.add(pair);
    near.on('data', (bytes) => {
      if (/^POST \S+\/rows /.test(bytes.toString('latin1')) && link.lostAnswers-- > 0) pair.losesAnswer = true;
      if (!pair.isFrozen) far.write(bytes);
    });
    far.on('data', (bytes) => {
      if (pair.isFrozen || near.writableEnded) return;
      if (pair.losesAnswer) return near.destroy();
      if ((link.budget -= bytes.length) >= 0) return near.write(bytes);
      near.end(bytes.subarray(0, link.budget));
      link.budget = Infinity;
    });
    near.on('error', () => {}).on('close', () => pair.isFrozen || far.destroy());
    far.on('error', () => {}).on('close', () => pair.isFrozen || near.end());
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    listener.close();
    for (const { near, far } of pairs) [near, far].forEach((socket) => socket.destroy());
  });
  return Object.assign(link, { url: `http://127.0.0.1:${listener.address().port}` });
}

/** A server with the table `t`, which holds `rows` rows, and a client that reaches it through a faulty link. */
export async function site({ schema = { n: 'INT' }, rows = 0, tableOptions, dir, serveOptions, ...options } = {}) {
  const self = { add: (from, to = from + 1) => self.local.append(range(from, to).map((n) => ({ n }))) };
  const start = async () => {
    self.runtime = await openRuntime({ dir });
    self.orca = await self.runtime.createCatalog('orca', { ifNotExists: true });
    self.local = await self.orca.createOrcaStreamTable('t', schema, tableOptions);
    self.server = await serve(self.runtime, { port: 0, ...serveOptions });
  };
  const stop = () => self.server.close().then(() => self.runtime.close());
  await start();
  onTestFinished(stop);
  if (rows > 0) await self.add(0, rows);
  const link = await faultyLink(() => self.server.port);
  const restart = async (whileDown) => {
    link.isDown = true;
    await stop();
    await start();
    await whileDown?.();
    link.up();
  };
  const client = clientOf(link.url, options);
  const remote = client.catalog('orca');
  return Object.assign(self, { link, url: link.url, restart, client, remote, table: remote.table('t') });
}

export function clientOf(url, options) {
  const client = connect(url, options);
  onTestFinished(() => client.close());
  return client;
}

export const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

export const numbers = (batch) => Array.from(batch.column('n'));

/** The values of `n` until the subscription has reached that offset. */
export async function until(subscription, offset) {
  const seen = [];
  for (let batch; !(batch?.nextOffset >= offset); seen.push(...numbers(batch)))
    batch = (await subscription.next()).value;
  return seen;
}

/** Options that resubscribe at once, with a record of the connections. */
export function watched(options) {
  const changes = [];
  const onConnectionChange = ({ status, url }) => changes.push(`${status} ${url}`);
  return [{ offset: 0, resubscribeInterval: 1, onConnectionChange, ...options }, changes];
}

export const refused = (code, message = /./) => ({ name: 'OrcaError', code, message: expect.stringMatching(message) });

/** What a page has beyond the language. */
export const WEB_GLOBALS = [
  ...['AbortController', 'AbortSignal', 'TextDecoder', 'TextEncoder', 'URL', 'URLSearchParams'],
  ...['btoa', 'clearTimeout', 'crypto', 'fetch', 'performance', 'queueMicrotask', 'setTimeout'],
];
