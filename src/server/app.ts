/** Ties the route table to the handlers. A request's token is checked before any of its input is looked at. */
import type { IncomingMessage } from 'node:http';
import type { HttpBindings } from '@hono/node-server';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { Hono, type Context } from 'hono';
import { OrcaError, show } from '../base/errors.js';
import { ROUTES, type RouteName } from '../protocol/index.js';
import { SCHEMAS, type RouteSchemas } from '../protocol/schemas/index.js';
import { sendConsoleFile } from './console.js';
import type { Exchange } from './http/exchange.js';
import { parseBody, parseQuery } from './http/input.js';
import { Refusal } from './http/refusal.js';
import { PREFLIGHT_HEADERS } from './http/site-guard.js';
import type { Tokens } from './http/tokens.js';
import { append } from './routes/append.js';
import { BACKFILL_HANDLERS } from './routes/backfills.js';
import type { Handlers, Services } from './routes/call.js';
import { GRAPH_HANDLERS } from './routes/graphs.js';
import { HISTORY_HANDLERS } from './routes/history.js';
import { READ_HANDLERS } from './routes/read.js';
import { SERVER_HANDLERS } from './routes/server.js';
import { sql } from './routes/sql.js';
import { TABLE_HANDLERS } from './routes/tables.js';
import { writeHistory } from './routes/upload.js';

type Env = { Bindings: HttpBindings };
type Step = (exchange: Exchange, params: Record<string, string>) => void | Promise<void>;

const HANDLERS: Handlers = {
  ...SERVER_HANDLERS,
  ...HISTORY_HANDLERS,
  writeHistory,
  ...BACKFILL_HANDLERS,
  ...TABLE_HANDLERS,
  append,
  sql,
  ...READ_HANDLERS,
  ...GRAPH_HANDLERS,
};
const NAMES = Object.keys(ROUTES) as RouteName[];

export function createApp(
  services: Services,
  tokens: Tokens,
  exchangeOf: (request: IncomingMessage) => Exchange,
): Hono<Env> {
  // Responses are written to Node's own stream, which says when a client is behind and costs no copy.
  const handle = (step: Step) => async (context: Context<Env>) => {
    const exchange = exchangeOf(context.env.incoming);
    try {
      await step(exchange, context.req.param());
    } catch (error) {
      exchange.fail(error);
    }
    return RESPONSE_ALREADY_SENT;
  };
  const app = new Hono<Env>();
  const patternOf = (path: string): string => path.replace(/\{(\w+)\}/g, ':$1');
  app.options(
    '*',
    handle((exchange) => exchange.sendEmpty(204, PREFLIGHT_HEADERS)),
  );
  for (const name of NAMES)
    app.on(ROUTES[name].method, patternOf(ROUTES[name].path), handle(route(name, services, tokens)));
  for (const path of new Set(NAMES.map((name) => ROUTES[name].path)))
    app.all(patternOf(path), handle(wrongMethod(path)));
  if (services.settings.console) app.get('/:file?', handle(consoleFile));
  return app.notFound(handle(notFound));
}

function route(name: RouteName, services: Services, tokens: Tokens): Step {
  const { method, access: needed } = ROUTES[name];
  const schemas: RouteSchemas = SCHEMAS[name];
  const handler = HANDLERS[name] as (call: object) => unknown;
  const limit = name === 'commandEngine' ? 'commandBytes' : 'requestBytes';
  const takesJson = method !== 'GET' && name !== 'append' && name !== 'writeHistory';
  return async (exchange, params) => {
    const { request, response } = exchange;
    exchange.route = name;
    const access = needed === 'open' ? needed : tokens.check(request.headers.authorization, needed);
    const query = parseQuery(request, schemas.query);
    const body = takesJson ? await parseBody(request, { limits: services.limits, limit }, schemas.body) : undefined;
    const result = await handler({ ...services, exchange, access, params, query, body });
    if (response.headersSent) return;
    if (result === undefined) exchange.sendEmpty(204);
    else exchange.sendJson(200, result);
  };
}

function wrongMethod(path: string): Step {
  const allowed = NAMES.flatMap((name) => (ROUTES[name].path === path ? ROUTES[name].method : [])).join(', ');
  return ({ request, response }) => {
    response.setHeader('allow', allowed);
    throw new Refusal(405, 'UNSUPPORTED', `${path} takes ${allowed}, not ${request.method}`);
  };
}

const consoleFile: Step = async (exchange, { file }) => {
  exchange.route = 'console';
  if (!(await sendConsoleFile(exchange, file))) notFound(exchange);
};

export function notFound({ path }: Exchange): never {
  throw new OrcaError('NOT_FOUND', `there is no route ${show(path)}`);
}
