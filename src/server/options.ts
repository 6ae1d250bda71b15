import type { SecureContextOptions } from 'node:tls';
import { z } from 'zod';
import { optionsOf, requireOption } from '../base/options.js';
import { DEFAULT_PORT } from '../protocol/constants.js';
import { limits } from '../protocol/schemas/server.js';
import type { LogEntry } from './log.js';

/** What the server allows. A request beyond a limit gets a 413 or 429 that names it. */
export interface ServerLimits {
  /** Of an append, both as sent and when decompressed. 64 MiB. */
  readonly bodyBytes?: number;
  /** Of an engine's command, which may hold a model. 16 MiB. */
  readonly commandBytes?: number;
  /** Of any other body. 1 MiB. */
  readonly requestBytes?: number;
  /** Of all the appends under way, and likewise of all the pages that clients have yet to read. 256 MiB. */
  readonly pendingBytes?: number;
  /** Of one append. 2,000,000. */
  readonly appendRows?: number;
  /** Rows times columns of one append. 2^25. */
  readonly appendCells?: number;
  /** Of one row in JSON or CSV. 4 MiB. */
  readonly rowBytes?: number;
  /** Of one page or frame. 65,536. */
  readonly pageRows?: number;
  /** Subscriptions and polls at one time. 1,000. */
  readonly subscribers?: number;
  /** Saved positions of one table. 1,000. */
  readonly positions?: number;
  /** Characters of one formula. 10,000. */
  readonly formulaLength?: number;
  /** Formulas in one command. 1,000. */
  readonly formulas?: number;
  /** Backfills that run at one time. Default 2. */
  readonly backfills?: number;
  /** Backfills that wait for their turn. Default 1,000. */
  readonly queuedBackfills?: number;
  /** SQL queries at one time. 4. */
  readonly sqlQueries?: number;
  /** Milliseconds of one query. 60,000. */
  readonly sqlMs?: number;
  /** That one query works in. 1 GiB. */
  readonly sqlMemoryBytes?: number;
  /** Of one query. 2. */
  readonly sqlThreads?: number;
  /** Of one query's result. 2,000,000. */
  readonly sqlRows?: number;
  /** Of one query's result, before it is encoded. 128 MiB. */
  readonly sqlResultBytes?: number;
  /** How many of its latest `Idempotency-Key`s each table remembers. 10,000. */
  readonly idempotencyKeys?: number;
}

/** The options of `createHandler`. */
export interface HandlerOptions {
  /** With either, every route but health needs a token. The write token also reads. With none, only loopback is served. */
  readonly tokens?: { readonly read?: string; readonly write?: string };
  /** The names by which clients reach it, beside `localhost` and IP addresses. `'*'` is any, and needs a token. */
  readonly allowedHosts?: readonly string[];
  /** The origins of other sites' pages that may call it, such as `https://app.example.com`. */
  readonly allowedOrigins?: readonly string[];
  /** The path under which it answers, such as `/stream`. */
  readonly prefix?: string;
  /** Where clients may have backups written. Without it they cannot. */
  readonly backupDir?: string;
  /** False leaves out the web console. */
  readonly console?: boolean;
  /** Told of each request and fault. Without it the server is silent. */
  readonly log?: (entry: LogEntry) => void;
  readonly limits?: ServerLimits;
}

/** The options of `serve`. */
export interface ServeOptions extends HandlerOptions {
  /** 8848 by default. 0 picks a free one. */
  readonly port?: number;
  /** The address to listen on: 127.0.0.1 by default. Any but loopback needs a token. */
  readonly host?: string;
  /** Serve HTTPS: `key` and `cert`, with any other option of Node's TLS server. */
  readonly tls?: SecureContextOptions & { readonly requestCert?: boolean };
}

const isOrigin = (text: string): boolean => URL.canParse(text) && new URL(text).origin === text;

const SHAPE = {
  // Secrets are checked by hand, since a message from here would show the value.
  tokens: z.unknown().optional(),
  allowedHosts: z
    .array(z.string().regex(/^(?:\*|[\w.-]+)$/, 'expected a host name with no scheme or port, or "*"'))
    .default([]),
  allowedOrigins: z
    .array(z.string().refine(isOrigin, 'expected an origin with no path, such as "https://app.example.com"'))
    .default([]),
  prefix: z
    .string()
    .regex(/^(?:\/[\w~-][\w.~-]*)*\/?$/, 'expected a path such as "/stream"')
    .transform((path) => path.replace(/\/$/, ''))
    .default(''),
  backupDir: z.string().min(1).optional(),
  console: z.boolean().default(true),
  log: z.custom<HandlerOptions['log']>((value) => typeof value === 'function', 'expected a function').optional(),
  limits: limits.prefault({}),
};

export const HANDLER_OPTIONS = optionsOf(SHAPE);

export const SERVE_OPTIONS = optionsOf({
  ...SHAPE,
  port: z.int().min(0).max(65_535).default(DEFAULT_PORT),
  host: z.string().min(1).default('127.0.0.1'),
  tls: z.unknown().optional(),
});

export type Settings = z.output<typeof HANDLER_OPTIONS>;

export function checkTls(tls: unknown): SecureContextOptions | undefined {
  if (tls === undefined) return undefined;
  const { key, cert, pfx } = (tls ?? {}) as SecureContextOptions;
  requireOption((key && cert) || pfx, 'option tls needs key and cert, or pfx: their contents, not their paths');
  return tls as SecureContextOptions;
}
