import { ignore, promised } from '../base/promises.js';

/** One event of the server, ready for `JSON.stringify` or a logger such as pino. */
export interface LogEntry {
  /** ISO text. */
  readonly time: string;
  /** A request that succeeded is `debug`, one that was refused `warn`, and a fault of the server `error`. */
  readonly level: 'debug' | 'info' | 'warn' | 'error';
  readonly message: string;
  readonly [field: string]: string | number | undefined;
}

export type Log = (level: LogEntry['level'], message: string, fields?: Record<string, LogEntry[string]>) => void;

/** No header is ever given to the log. Tokens are struck out all the same, since a client may put one anywhere. */
export function createLog(write: ((entry: LogEntry) => void) | undefined, tokens: readonly string[]): Log {
  if (!write) return () => {};
  const secrets = tokens.flatMap((token) => [token, encodeURIComponent(token)]).sort((a, b) => b.length - a.length);
  const clean = (text: string): string => secrets.reduce((rest, secret) => rest.replaceAll(secret, '[token]'), text);
  return (level, message, fields = {}) => {
    const given = Object.entries(fields).filter(([, value]) => value !== undefined);
    const cleaned = given.map(([name, value]) => [name, typeof value === 'string' ? clean(value) : value] as const);
    const entry = { time: new Date().toISOString(), level, message, ...Object.fromEntries(cleaned) };
    // A logger that fails must end neither the request nor the process, and there is nowhere to say that it has.
    promised(() => write(entry)).catch(ignore);
  };
}
