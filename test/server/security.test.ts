import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { get } from 'node:https';
import { connect } from 'node:net';
import { createHandler, serve } from 'orcastream/server';
import { describe, expect, test } from 'vitest';
import { MEDIA, pathOf, ROUTES } from '../../src/protocol/index.js';
import { open as openOrca, orcaError } from '../support/runtime.js';
import { selfSigned } from './certificate.js';
import { open, ORCA, refusal, start, TABLE } from './support.js';

const tokens = { read: 'reader-secret', write: 'writer/secret+1' };
const bearer = (token) => ({ authorization: `Bearer ${token}` });
const NAMES = { catalog: 'none', table: 't', graph: 'g', engine: 'e', actionName: 'a', backfill: 'b' };

describe('tokens', () => {
  test('every route but health refuses no token and a wrong one, and a change refuses the read token', async () => {
    const { call } = await start({ tokens });
    const guarded = Object.keys(ROUTES).filter((name) => !['live', 'ready'].includes(name));
    const forReaders = ['sql', 'subscribe', 'poll'];
    for (const name of guarded) {
      const { method } = ROUTES[name];
      const send = (headers) => call(method, pathOf(name, NAMES), undefined, headers);
      for (const headers of [{}, bearer('wrong')]) {
        const answer = await send(headers);
        expect(answer, name).toMatchObject(refusal(401, 'ACCESS_DENIED'));
        expect(answer.headers['www-authenticate']).toBe('Bearer');
      }
      const asReader = (await send(bearer(tokens.read))).status;
      if (method === 'GET' || forReaders.includes(name)) expect([200, 400, 404], name).toContain(asReader);
      else expect(asReader, name).toBe(403);
      expect([200, 204, 400, 404, 415, 501], name).toContain((await send(bearer(tokens.write))).status);
    }
    for (const name of ['live', 'ready']) expect((await call('GET', ROUTES[name].path)).body).toEqual({ status: 'ok' });
  });

  test.each(['subscribe', 'poll'])('the read token takes no name to %s with', async (route) => {
    const { call, table } = await start({ tokens });
    await table.append([{ n: 1 }]);
    const send = (name, token, body) => call('POST', `${TABLE}/${name}`, { actionName: 'a', ...body }, bearer(token));
    expect(await send(route, tokens.read, { offset: 0 })).toMatchObject(refusal(403, 'ACCESS_DENIED', /write token/));
    expect((await send('poll', tokens.write, { offset: -2, timeoutMs: 0 })).body).toMatchObject({ offset: 1 });
  });

  test('must match whole, and come as a bearer token', async () => {
    const { call } = await start({ tokens });
    const near = [tokens.write.slice(0, -1), `${tokens.write}1`, tokens.write.toUpperCase(), ''].map(bearer);
    for (const headers of [...near, { authorization: tokens.write }]) {
      expect((await call('GET', '/v1/info', undefined, headers)).status).toBe(401);
    }
  });

  test('info tells what the token allows', async () => {
    const { call } = await start({ tokens });
    for (const access of ['read', 'write']) {
      expect((await call('GET', '/v1/info', undefined, bearer(tokens[access]))).body).toMatchObject({ access });
    }
  });

  test('with only a read token nobody can write', async () => {
    const { append } = await start({ tokens: { read: tokens.read } });
    expect((await append([])).status).toBe(401);
    expect((await append([], bearer(tokens.read))).status).toBe(403);
  });

  test('are never logged, wherever a client puts them', async () => {
    const entries = [];
    const { call, close } = await start({ tokens, log: (entry) => entries.push(entry) });
    await call('GET', '/v1/catalogs', undefined, bearer(tokens.read));
    await call('GET', `/v1/catalogs?token=${tokens.read}`, undefined, bearer('a-wrong-secret'));
    await call('GET', `/v1/catalogs/${encodeURIComponent(tokens.write)}/tables`, undefined, bearer(tokens.write));
    await call('GET', '/v1/catalogs', undefined, { origin: `http://${tokens.read}` });
    await close();
    expect(entries.map(({ level, message, status }) => [level, message, status])).toEqual([
      ['info', 'listening', undefined],
      ['debug', 'request', 200],
      ['warn', 'request', 401],
      ['warn', 'request', 404],
      ['warn', 'request', 403],
      ['info', 'closed', undefined],
    ]);
    expect(JSON.stringify(entries)).not.toContain('secret');
  });

  test.each([
    [{ tokens: 'my-secret' }, /is \{ read, write \}/],
    [{ tokens: { write: 'my secret' } }, /no spaces/],
    [{ tokens: { write: undefined } }, /holds no token/],
    [{ tokens: { write: '' } }, /not empty/],
    [{ tokens: { admin: 'my-secret' } }, /only read and write/],
    [{ tokens: { read: 'my-secret', write: 'my-secret' } }, /must differ/],
    [{ tls: { key: 'my-secret' } }, /needs key and cert/],
    [{ tls: { key: 'my-secret', cert: 'my-secret' } }, /tls cannot be used/],
    [{ allowedHosts: ['*'] }, /only together with a token/],
    [{ allowedOrigins: ['https://a.example/'] }, /origin with no path/],
  ])('the options %j are refused without showing a secret', async (options, message) => {
    const error = await serve((await openOrca()).runtime, { port: 0, ...options }).catch((error) => error);
    expect(error).toEqual(orcaError('INVALID_OPTION', message));
    expect(error.message).not.toMatch(/my.secret/);
  });
});

test.each([
  ['throws', () => expect.unreachable()],
  ['rejects', () => Promise.reject(new Error('the log is full'))],
])('a logger that %s upsets nothing', async (_, log) => {
  const { append } = await start({ log });
  for (const n of [1, 2]) expect((await append([{ n }])).status).toBe(200);
});

describe('addresses', () => {
  test('it listens on loopback, and refuses any other address without a token', async () => {
    const { runtime, server } = await start();
    expect(server.url).toBe(`http://127.0.0.1:${server.port}`);
    for (const host of ['0.0.0.0', '::']) {
      await expect(serve(runtime, { host, port: 0 })).rejects.toEqual(orcaError('INVALID_OPTION', /Give it a token/));
    }
    await expect(serve(runtime, { port: server.port })).rejects.toEqual(orcaError('IN_USE', /port \d+ is in use/));
  });

  test('a mounted handler without tokens refuses a request that came to another address', async () => {
    const handler = createHandler((await openOrca()).runtime);
    let status;
    const response = { once() {}, writeHead: (given) => (status = given), end() {} };
    handler({ url: '/v1/info', headers: { host: 'localhost' }, socket: { localAddress: '192.0.2.1' } }, response);
    expect(status).toBe(403);
  });

  test('it speaks TLS, and closes although a handshake has stalled', async () => {
    const tls = selfSigned();
    const { server } = await start({ tls });
    const [response] = await once(
      get(`${server.url}/v1/health/live`, { ca: tls.cert, servername: 'localhost' }),
      'response',
    );
    expect(response.socket.getPeerX509Certificate().fingerprint).toBe(new X509Certificate(tls.cert).fingerprint);
    expect(String(await response.toArray())).toBe('{"status":"ok"}');
    const silent = connect(server.port, '127.0.0.1').on('error', () => {});
    await once(silent, 'connect');
    await server.close();
  });
});

describe('web pages', () => {
  test('a name that was pointed at this machine is refused, unless it is listed', async () => {
    const { call } = await start({ allowedHosts: ['Streams.example'] });
    const statusFor = async (host) => (await call('GET', '/v1/catalogs', undefined, { host })).status;
    for (const host of ['localhost', 'LOCALHOST:1', '127.0.0.1:8848', '[::1]:8848', 'streams.example:443']) {
      expect(await statusFor(host), host).toBe(200);
    }
    for (const host of [
      'other.example',
      'localhost.other.example',
      '127.0.0.1.example',
      'a@localhost',
      'localhost/x',
    ]) {
      expect(await statusFor(host), host).toBe(421);
    }
    const rebound = { host: 'other.example', origin: 'http://other.example' };
    expect(await call('GET', '/', undefined, rebound)).toMatchObject(refusal(421, 'ACCESS_DENIED', /allowedHosts/));
  });

  test("another site's page is refused, and the server's own is not", async () => {
    const { append, server, table } = await start();
    for (const origin of ['https://other.example', 'null', 'http://127.0.0.1:1', `${server.url}.other.example`]) {
      const answer = await append([{ n: 1 }], { origin });
      expect(answer).toMatchObject(refusal(403, 'ACCESS_DENIED', /allowedOrigins/));
      expect(answer.headers['access-control-allow-origin']).toBeUndefined();
    }
    expect((await table.read()).length).toBe(0);
    expect((await append([{ n: 1 }], { origin: server.url })).status).toBe(200);
  });

  test('a form cannot post, even from a browser that sends no Origin', async () => {
    const { call } = await start();
    for (const type of ['application/x-www-form-urlencoded', 'multipart/form-data; boundary=x', 'text/plain']) {
      for (const path of [`${TABLE}/rows`, `${ORCA}/graphs/g/stop`, '/v1/catalogs']) {
        expect(await call('POST', path, '', { 'content-type': type })).toMatchObject(refusal(415, 'UNSUPPORTED'));
      }
    }
  });

  test('a listed origin passes the preflight, and may read answers, errors and page headers', async () => {
    const origin = 'https://app.example';
    const { call } = await start({ tokens, allowedOrigins: [origin] });
    const preflight = await call('OPTIONS', `${TABLE}/rows`, undefined, { origin });
    expect(preflight).toMatchObject({ status: 204, headers: { 'access-control-allow-origin': origin } });
    expect(preflight.headers['access-control-allow-headers']).toMatch(/authorization.*idempotency-key/);
    const denied = await call('GET', `${TABLE}/rows`, undefined, { origin });
    expect(denied).toMatchObject({ status: 401, headers: { 'access-control-allow-origin': origin } });
    const page = await call('GET', `${TABLE}/rows`, undefined, { origin, accept: MEDIA.arrow, ...bearer(tokens.read) });
    expect(page.headers['access-control-expose-headers']).toContain('orca-next-offset');
  });

  test('the console needs no token, has a strict policy, and gives only its own files', async () => {
    const { call, server } = await start({ tokens });
    const page = await call('GET', '/');
    expect(page).toMatchObject({ status: 200, body: expect.stringContaining('console.js') });
    expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';(?!.*unsafe)/);
    expect((await call('GET', '/console.js')).headers['content-type']).toMatch(/^text\/javascript/);
    for (const path of ['/../index.js', '/..%2findex.js', '/%2e%2e/server.js', '/%00', '/%E0%A4%A']) {
      const response = await open(server.url, 'GET', { path });
      expect(String(await response.toArray()), path).toMatch(/^\{"code":"(NOT_FOUND|INVALID_OPTION)"/);
    }
    expect((await (await start({ console: false })).call('GET', '/')).status).toBe(404);
  });
});
