import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';
import fastify from 'fastify';
import { createHandler } from 'orcastream/server';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../support/runtime.js';
import { clientOf, refusal } from './support.js';

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

async function handlerWith(options) {
  const { runtime, orca } = await open();
  await orca.createOrcaStreamTable('t', { n: 'INT' });
  return createHandler(runtime, options);
}

const own = (_, response) => response.end('own');

/** Each mounts the handler under /stream, in an app that answers /streams itself. */
const APPS = [
  [
    'node:http',
    '/stream',
    (handler) => createServer((request, response) => handler(request, response, () => own(request, response))),
  ],
  [
    'Express, at a path',
    undefined,
    (handler) => createServer(express().use('/stream', handler).use(express.json(), own)),
  ],
  ['Express, with a prefix', '/stream/', (handler) => createServer(express().use(handler).use(own))],
  ['Express, with both', '/stream', (handler) => createServer(express().use('/stream', handler).use(own))],
  [
    'Fastify',
    '/stream',
    async (handler) => {
      const app = fastify();
      app.addHook('onRequest', (request, reply, next) => handler(request.raw, reply.raw, next));
      await app.get('/streams', () => 'own').ready();
      return app.server;
    },
  ],
];

test.each(APPS)('it is mounted in %s', async (_, prefix, mount) => {
  const globals = [Request, Response];
  const handler = await handlerWith({ prefix });
  const url = await listening(await mount(handler));
  const { append, subscribe, call } = clientOf(`${url}/stream`);
  const feed = await subscribe();
  await append([{ n: 1 }]);
  expect(await feed.until(1)).toEqual([{ n: 1 }]);
  expect(await call('GET', '/v1/none')).toMatchObject(refusal(404, 'NOT_FOUND'));
  const page = await fetch(`${url}/stream`);
  expect([page.url, await page.text()]).toEqual([`${url}/stream/`, expect.stringContaining('console.js')]);

  await handler.close();
  expect(await feed.next()).toMatchObject({ type: 'end', reason: 'shutdown' });
  expect(await append([{ n: 2 }])).toMatchObject(refusal(503, 'CLOSED'));
  expect(await (await fetch(`${url}/streams`)).text()).toBe('own');
  expect([Request, Response]).toEqual(globals);
});

test('behind a body parser it says what to do, and does not hang', async () => {
  const url = await listening(createServer(express().use(express.json(), await handlerWith())));
  expect(await clientOf(url).append([{ n: 1 }])).toMatchObject(refusal(500, 'INTERNAL', /before any body parser/));
});

test('the root of the package loads nothing of the server', () => {
  const hook = `export function resolve(name, context, next) {
    if (/hono|node:http/.test(name)) throw new Error('loads ' + name);
    return next(name, context);
  }`;
  const load = (name) => {
    const program = `(await import('node:module')).register(process.argv[1]); await import('${name}');`;
    const args = ['--input-type=module', '-e', program, `data:text/javascript,${encodeURIComponent(hook)}`];
    return execFileSync(process.execPath, args, { stdio: 'pipe' });
  };
  load('orcastream');
  expect(() => load('orcastream/server')).toThrow(/loads .*(hono|node:http)/);
});
