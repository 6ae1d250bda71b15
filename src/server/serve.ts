import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, type Server as HttpServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { isIP, type AddressInfo, type Socket } from 'node:net';
import { locate, messageOf, OrcaError, show } from '../base/errors.js';
import { parseOptions, requireOption } from '../base/options.js';
import type { Limits } from '../protocol/index.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Backend } from './backend.js';
import { Door } from './door.js';
import { isLoopback } from './http/site-guard.js';
import { checkTls, SERVE_OPTIONS, type ServeOptions } from './options.js';
import { runtimeBackend } from './runtime/backend.js';

/** Longer than the idle time of the usual load balancers, so that they close a connection first. */
const KEEP_ALIVE_MS = 65_000;
/** Node's five minutes are too few for an upload. Reading a body has shorter limits of its own. */
const REQUEST_MS = 6 * 3600_000;

/** A server that is listening. */
export interface Server {
  /** Where clients on this machine reach it, such as `http://127.0.0.1:8848`. The console is there too. */
  readonly url: string;
  readonly port: number;
  /** Ends the subscriptions, waits for the requests under way, and stops listening. The runtime stays open. */
  close(): Promise<void>;
}

/** Serves a runtime over HTTP, with the web console. */
export function serve(runtime: Runtime, options?: ServeOptions): Promise<Server> {
  return serveBackend((limits) => runtimeBackend(runtime, limits), options);
}

/** @internal */
export async function serveBackend(backendOf: (limits: Limits) => Backend, options?: ServeOptions): Promise<Server> {
  try {
    const { host, port, tls, ...settings } = parseOptions(SERVE_OPTIONS, options);
    const door = new Door(backendOf, { ...settings, allowedHosts: [...settings.allowedHosts, host] });
    const server = createListener(door, tls);
    const close = closerOf(server, door);
    const bound = await listen(server, await addressOf(host, door), port);
    server.on('error', (error) => door.log('error', 'cannot accept', { error: messageOf(error) }));
    const url = `${tls ? 'https' : 'http'}://${hostInUrl(host)}:${bound}${settings.prefix}`;
    door.log('info', 'listening', { url });
    let closing: Promise<void> | undefined;
    return { url, port: bound, close: () => (closing ??= close()) };
  } catch (error) {
    throw locate('serve', error);
  }
}

function createListener(door: Door, tls: unknown): HttpServer {
  const secure = checkTls(tls);
  const options = { keepAliveTimeout: KEEP_ALIVE_MS, requestTimeout: REQUEST_MS };
  try {
    return secure ? createTlsServer({ ...options, ...secure }, door.admit) : createServer(options, door.admit);
  } catch (error) {
    // Node's message for a value of the wrong type would show that value.
    const cause = error instanceof TypeError ? 'a value has the wrong type' : messageOf(error);
    throw new OrcaError('INVALID_OPTION', `option tls cannot be used (${cause}). Give key and cert as PEM text`);
  }
}

/** A name is looked up once, so the address that is checked is the one that is bound. */
async function addressOf(host: string, { tokens }: Door): Promise<string> {
  const { address } = await lookup(host).catch((cause: unknown) => {
    throw new OrcaError('INVALID_OPTION', `option host is ${show(host)}, which has no address`, { cause });
  });
  const danger = `on ${host} other machines could reach it. Give it a token, or listen on 127.0.0.1`;
  requireOption(tokens.areSet || isLoopback(address), danger);
  return address;
}

async function listen(server: HttpServer, address: string, port: number): Promise<number> {
  await once(server.listen(port, address), 'listening').catch((cause: NodeJS.ErrnoException) => {
    if (cause.code === 'EADDRINUSE') throw new OrcaError('IN_USE', `port ${port} is in use. Choose another`, { cause });
    throw new OrcaError('IO_FAILED', `cannot listen on ${address} port ${port} (${cause.code})`, { cause });
  });
  return (server.address() as AddressInfo).port;
}

function closerOf(server: HttpServer, door: Door): () => Promise<void> {
  // The server's own list lacks the connections whose TLS handshake has not ended.
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  return async () => {
    await door.close();
    const closed = once(server.close(), 'close');
    for (const socket of sockets) socket.destroy();
    await closed;
    door.log('info', 'closed');
  };
}

function hostInUrl(host: string): string {
  if (host === '0.0.0.0' || host === '::') return '127.0.0.1';
  return isIP(host) === 6 ? `[${host}]` : host;
}
