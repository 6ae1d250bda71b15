/** The door of the server: every request is let in, accounted for and, at the end, seen out here. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { messageOf, OrcaError } from '../base/errors.js';
import { Deferred } from '../base/promises.js';
import { createApp, notFound } from './app.js';
import type { Backend } from './backend.js';
import { Backfills } from './backfills.js';
import { Budget } from './http/budget.js';
import { closingError, Exchange } from './http/exchange.js';
import { errorBodyOf } from './http/refusal.js';
import { SiteGuard } from './http/site-guard.js';
import { Tokens } from './http/tokens.js';
import { createLog, type Log } from './log.js';
import { RequestCounts } from './metrics.js';
import type { Settings } from './options.js';
import { Subscribers } from './rows/subscribers.js';

/** How long `close` waits for the requests under way before it cuts them off. */
const GRACE_MS = 10_000;

export class Door {
  readonly log: Log;
  readonly tokens: Tokens;
  private readonly guard: SiteGuard;
  private readonly counts = new RequestCounts();
  private readonly backfills: Backfills;
  private readonly open = new Set<Exchange>();
  private readonly exchanges = new WeakMap<IncomingMessage, Exchange>();
  private readonly listener: ReturnType<typeof getRequestListener>;
  private emptied: Deferred | undefined;

  constructor(
    backendOf: (limits: Settings['limits']) => Backend,
    private readonly settings: Settings,
  ) {
    const { limits } = settings;
    this.tokens = new Tokens(settings.tokens);
    this.guard = new SiteGuard(settings, this.tokens.areSet);
    this.log = createLog(settings.log, this.tokens.secrets);
    this.backfills = new Backfills(limits, this.log);
    const services = {
      backend: backendOf(limits),
      settings,
      limits,
      counts: this.counts,
      subscribers: new Subscribers(limits),
      queries: new Set<Exchange>(),
      backfills: this.backfills,
      uploads: new Budget(limits, 'bytes of appends under way'),
      spools: new Set<string>(),
      downloads: new Budget(limits, 'bytes of pages that clients have yet to read'),
    };
    const app = createApp(services, this.tokens, (request) => this.exchanges.get(request)!);
    // The app that mounts this keeps its own Request and Response.
    this.listener = getRequestListener(app.fetch, { overrideGlobalObjects: false, errorHandler: badTarget });
  }

  readonly admit = (request: IncomingMessage, response: ServerResponse, next?: () => void): void => {
    const { prefix } = this.settings;
    // Express takes the path of the mount off `url`.
    const { url = '/', originalUrl = url } = request as IncomingMessage & { originalUrl?: string };
    const rest = prefix ? (pathBelow(prefix, url) ?? pathBelow(prefix, originalUrl)) : url;
    if (rest === undefined && next) return next();
    const exchange = new Exchange(request, response, originalUrl.split('?')[0]);
    if (request.socket.destroyed) return;
    this.open.add(exchange);
    exchange.onClose(() => this.seeOut(exchange));
    if (this.emptied) exchange.hurry();
    try {
      this.guard.check(request, response);
      if (rest === undefined) notFound(exchange);
      if (this.emptied) throw closingError();
    } catch (error) {
      return exchange.fail(error);
    }
    request.url = rest;
    this.exchanges.set(request, exchange);
    void this.listener(request, response);
  };

  async close(): Promise<void> {
    this.emptied ??= new Deferred();
    for (const exchange of this.open) exchange.hurry();
    await this.backfills.close();
    if (this.open.size === 0) return;
    const timer = setTimeout(() => this.open.forEach((exchange) => exchange.cutOff()), GRACE_MS);
    await this.emptied.promise;
    clearTimeout(timer);
  }

  private seeOut(exchange: Exchange): void {
    const { request, response, route, path, error } = exchange;
    if (!response.writableEnded) exchange.hurry();
    // As in nginx, 499 is a client that left before the answer.
    const status = response.headersSent ? response.statusCode : 499;
    const ms = performance.now() - exchange.startTime;
    const code = error === undefined ? undefined : errorBodyOf(error).code;
    this.counts.count(route, status, code, ms);
    const level = code === 'INTERNAL' || code === 'IO_FAILED' ? 'error' : code ? 'warn' : 'debug';
    // Other messages may quote a client's rows.
    const detail = level === 'error' || code === 'ACCESS_DENIED' ? detailOf(error) : undefined;
    this.log(level, 'request', {
      method: request.method,
      path,
      route,
      status,
      ms: Math.round(ms),
      code,
      error: detail,
    });
    this.open.delete(exchange);
    if (this.open.size === 0) this.emptied?.resolve();
  }
}

/** Hono's adapter refuses a request whose URL is malformed. */
function badTarget(error: unknown): Response {
  const refusal = new OrcaError('INVALID_OPTION', `the request cannot be read (${messageOf(error)})`);
  return Response.json(errorBodyOf(refusal), { status: 400 });
}

function pathBelow(prefix: string, url: string): string | undefined {
  const rest = url.slice(prefix.length);
  if (!url.startsWith(prefix) || !/^(?:[/?]|$)/.test(rest)) return undefined;
  return rest.startsWith('/') ? rest : `/${rest}`;
}

function detailOf(error: unknown): string {
  return (error instanceof Error && !(error instanceof OrcaError) && error.stack) || messageOf(error);
}
