/**
 * The only module that loads ioredis. The library's own reconnecting is off: it would send a command again behind our
 * back, or leave it waiting for ever. Here a lost connection rejects every command, and `retry` repeats a whole action,
 * which is written to be safe to repeat, on a new connection.
 */
import { Redis, type RedisOptions } from 'ioredis';
import { messageOf, OrcaError } from '../../base/errors.js';
import { DEFAULT_REQUEST_TIMEOUT, isCertificateFault, reasonOf, retry, retryTimeoutOf } from '../retry.js';
import { withoutSecret } from '../secrets.js';
import type { RedisConnectionOptions } from './options.js';

export type Argument = string | number | Buffer;
export type Command = readonly [name: string, ...args: Argument[]];

/** In RESP2, with text as bytes. */
export type Reply = null | number | Buffer | Reply[];

const OWN_SETTINGS: RedisOptions = {
  protocol: 2,
  replyMapping: 'legacy',
  maintNotifications: 'disabled',
  lazyConnect: true,
  retryStrategy: null,
  sentinelRetryStrategy: () => null,
  reconnectOnError: null,
  enableOfflineQueue: false,
  enableAutoPipelining: false,
  enableReadyCheck: false,
  stringNumbers: false,
  commandTimeout: undefined,
  blockingTimeout: undefined,
  // A server that is blocked in a read would keep a half-closed socket open.
  disconnectTimeout: 0,
  // The library leaves it out of some commands, such as XINFO, so `key` adds it.
  keyPrefix: '',
};

/** The server is starting, busy or failing over, or the stream was deleted and its group must be made again. */
const PASSING =
  /^(?:LOADING|BUSY |TRYAGAIN|MASTERDOWN|READONLY|NOREPLICAS|NOGROUP|UNBLOCKED|ERR no such key|ERR max number)/;
const DENIED = /^(?:NOAUTH|WRONGPASS|NOPERM)/;

export class RedisConnection {
  /** Rises with each new connection, after which nothing is known of the commands that were under way. */
  generation = 0;
  readonly requestTimeout: number;
  private readonly settings: RedisOptions;
  private readonly prefix: string;
  private client: Redis | undefined;
  /** The library gives the reason for a closed connection only as an event. */
  private fault: Error | undefined;
  private hasAnswered = false;

  /** The signal closes the connection, and rejects what is under way. */
  constructor(
    private readonly options: RedisConnectionOptions,
    private readonly signal: AbortSignal,
  ) {
    const { connection = {}, requestTimeout = DEFAULT_REQUEST_TIMEOUT } = options;
    const given = 'duplicate' in connection ? connection.options : connection;
    this.requestTimeout = requestTimeout;
    this.prefix = given.keyPrefix ?? '';
    this.settings = { ...given, ...OWN_SETTINGS, socketTimeout: requestTimeout };
    signal.addEventListener('abort', () => this.client?.disconnect());
  }

  key(name: string): string {
    return this.prefix + name;
  }

  /** `doing` is such as `reading stream "trades"`. */
  retry<T>(doing: string, action: () => Promise<T>): Promise<T> {
    const attempt = async (): Promise<T> => {
      try {
        if (this.client?.status !== 'ready' || this.fault) await this.connect();
        return await action();
      } catch (error) {
        if (error instanceof OrcaError) throw error;
        throw (this.fault ??= error as Error);
      }
    };
    return retry(attempt, {
      signal: this.signal,
      patience: (error) => (mayPass(error) ? retryTimeoutOf(this.options, this.hasAnswered) : 0),
      explain: (error, note) => this.explain(error, doing, note),
    });
  }

  async call([name, ...args]: Command): Promise<Reply> {
    const reply = (await this.client!.callBuffer(name, args)) as Reply;
    this.hasAnswered = true;
    return reply;
  }

  /** No other client's command comes between these. */
  async atomically(...commands: Command[]): Promise<Reply[]> {
    const all = await Promise.all([['MULTI'] as const, ...commands, ['EXEC'] as const].map((each) => this.call(each)));
    const replies = all.at(-1) as (Reply | Error)[];
    const error = replies.find((reply) => reply instanceof Error);
    if (error) throw error;
    return replies as Reply[];
  }

  private async connect(): Promise<void> {
    const { url } = this.options;
    this.client?.disconnect();
    const client = (this.client = url === undefined ? new Redis(this.settings) : new Redis(url, this.settings));
    this.generation++;
    this.fault = undefined;
    client.on('error', (error: Error) => {
      if (this.client === client) this.fault ??= error;
    });
    await client.connect();
    // After a SELECT that is refused, the library would go on in database 0.
    if (this.fault) throw this.fault as Error;
  }

  /** The cause is left out, since it holds the command that failed. */
  private explain(error: unknown, doing: string, note: string): unknown {
    if (error instanceof OrcaError) return error;
    const { host, port, path, sentinels, name, password } = this.client!.options;
    const address = path ?? (sentinels ? `the master ${name}` : `${host}:${port}`);
    const reason = reasonOf(error).replace(/\.$/, '');
    const isDenied = DENIED.test(reason) || isCertificateFault(error);
    const remedy =
      !this.hasAnswered && mayPass(error) ? '. Check that the server is up, and the options url and connection' : '';
    const message = `Redis at ${address}, ${doing}: ${withoutSecret(reason, password)}${note}${remedy}`;
    return new OrcaError(isDenied ? 'ACCESS_DENIED' : 'IO_FAILED', message);
  }
}

function mayPass(error: unknown): boolean {
  if (error instanceof OrcaError || error instanceof TypeError || isCertificateFault(error)) return false;
  return (error as Error).name !== 'ReplyError' || PASSING.test(messageOf(error));
}

/** A reply of names and values by turns. */
export function recordOf(reply: Reply): Map<string, Reply> {
  const flat = reply as Reply[];
  return new Map(Array.from({ length: flat.length / 2 }, (_, i) => [textOf(flat[2 * i]), flat[2 * i + 1]]));
}

export function textOf(reply: Reply | undefined): string {
  return (reply as Buffer).toString();
}
