import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { OrcaError, show } from '../../base/errors.js';
import { encodeJson, MEDIA, type RouteName } from '../../protocol/index.js';
import { errorBodyOf, Refusal, statusOf } from './refusal.js';

const COMMON_HEADERS = {
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
};

const HEADERS_BY_STATUS: Partial<Record<number, OutgoingHttpHeaders>> = {
  401: { 'www-authenticate': 'Bearer' },
  429: { 'retry-after': '1' },
  503: { 'retry-after': '1' },
};

export const closingError = (): OrcaError => new OrcaError('CLOSED', 'the server is closing');

/** One request with its response. */
export class Exchange {
  readonly startTime = performance.now();
  /** For logs and metrics. */
  route: RouteName | 'console' | 'none' = 'none';
  error: unknown;
  private controller: AbortController | undefined;
  private isHurried = false;

  /** `path` is the one that the client sent, with any prefix and without the query. */
  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    readonly path: string,
  ) {}

  /** Aborts when there is no more point in waiting: the client has gone, or the server is closing. */
  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.isHurried) this.hurry();
    return this.controller.signal;
  }

  /** True once the response has ended, or its connection has. */
  get isOver(): boolean {
    return this.response.writableEnded || this.response.destroyed;
  }

  /** Calls the listener once the response is done with, whether or not the client has had it. */
  onClose(listener: () => void): void {
    const { request, response } = this;
    response.once('close', listener);
    if (response.socket === null) closeWithSocket(request.socket, response);
  }

  /** Resolves when the client has read enough for more to be written, or has gone. */
  drained(): Promise<void> {
    const { response } = this;
    return new Promise((resolve) => {
      const finish = (): void => {
        response.off('drain', finish).off('close', finish);
        resolve();
      };
      response.on('drain', finish).on('close', finish);
    });
  }

  cutOff(): void {
    this.request.socket.destroy();
  }

  hurry(): void {
    this.isHurried = true;
    this.controller?.abort(closingError());
  }

  /** The type among these that the client likes best. The first is the default. */
  choose<Type extends string>(offered: readonly Type[]): Type {
    const { accept = '' } = this.request.headers;
    const wishes = (accept || '*/*').toLowerCase().split(',').map(parseWish);
    for (const { type } of wishes.filter(({ quality }) => quality > 0).sort((a, b) => b.quality - a.quality)) {
      const found = type === '*/*' || type === 'application/*' ? offered[0] : offered.find((offer) => offer === type);
      if (found) return found;
    }
    throw new Refusal(406, 'UNSUPPORTED', `Accept is ${show(accept)}, but this route gives ${offered.join(' or ')}`);
  }

  begin(status: number, headers: OutgoingHttpHeaders): void {
    const closing = this.isHurried && { connection: 'close' };
    this.response.writeHead(status, { ...COMMON_HEADERS, ...HEADERS_BY_STATUS[status], ...closing, ...headers });
  }

  send(status: number, type: string, body: string | Uint8Array, headers?: OutgoingHttpHeaders): void {
    this.begin(status, { 'content-type': type, 'content-length': Buffer.byteLength(body), ...headers });
    this.response.end(body);
  }

  sendEmpty(status: number, headers: OutgoingHttpHeaders = {}): void {
    this.begin(status, headers);
    this.response.end();
  }

  sendJson(status: number, value: unknown): void {
    this.send(status, MEDIA.json, encodeJson(value));
  }

  fail(error: unknown): void {
    this.error = error;
    if (this.response.headersSent) this.cutOff();
    else this.sendJson(statusOf(error), errorBodyOf(error));
  }
}

const pipelined = new WeakMap<Socket, Set<ServerResponse>>();

/** A response that is queued behind another has no socket yet, and Node never tells it that the connection has gone. */
function closeWithSocket(socket: Socket, response: ServerResponse): void {
  const queued = pipelined.get(socket) ?? new Set();
  if (!pipelined.has(socket)) socket.once('close', () => queued.forEach((each) => each.destroy().emit('close')));
  pipelined.set(socket, queued.add(response));
  response.once('socket', () => queued.delete(response));
}

function parseWish(text: string): { type: string; quality: number } {
  return { type: text.split(';')[0].trim(), quality: Number(/;\s*q=([\d.]+)/.exec(text)?.[1] ?? 1) };
}
