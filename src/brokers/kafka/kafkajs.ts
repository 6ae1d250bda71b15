/**
 * The only module that loads kafkajs. We use its protocol layer: connections, TLS, SASL, version negotiation and the
 * encoding of requests. Its consumer and producer cannot keep our guarantees (docs/kafka.md says why), and they hide
 * that layer, so it is loaded by path. That is why package.json pins the version.
 */
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { ignore } from '../../base/promises.js';
import { DEFAULT_REQUEST_TIMEOUT } from '../retry.js';
import type { Address, KafkaConnectionOptions, KafkaSasl } from './options.js';
import type { BrokerApi, FetchRequest, ProtocolError, RawRequest } from './protocol.js';

interface RequestQueue {
  readonly pending: unknown[];
  scheduleCheckPendingRequests(): void;
}

interface ConnectionPool {
  readonly pool: readonly { readonly requestQueue: RequestQueue }[];
  send(request: object): Promise<unknown>;
}

interface Broker extends BrokerApi {
  connect(): Promise<void>;
}

const load = createRequire(import.meta.url) as <T>(path: string) => T;
const Broker = load<new (options: object) => Broker>('kafkajs/src/broker');
const ConnectionPool = load<new (options: object) => ConnectionPool>('kafkajs/src/network/connectionPool');
const openSocket = load<() => (target: object) => Socket>('kafkajs/src/network/socketFactory')();
const fetchRequest = load<(request: object) => object>('kafkajs/src/protocol/requests/fetch/v11/request');

const Encoder = load<new (size: number) => object>('kafkajs/src/protocol/encoder');

export const { createErrorFromCode: errorOfCode } = load<{
  createErrorFromCode: (code: number) => ProtocolError;
}>('kafkajs/src/protocol/error');

/** The library's own logger obeys an environment variable before its options, and at some levels prints requests. */
const SILENT = { namespace: (): object => SILENT, debug: ignore, info: ignore, warn: ignore, error: ignore };

const CONNECT_TIMEOUT = 10_000;

/** A connection that was closed, by either side, before the answer came. */
export class ConnectionLost extends Error {
  readonly retriable = true;
}

/** The sockets to one broker. Once any of them has closed, all are closed for good, and no request is left waiting. */
export class BrokerConnection {
  isClosed = false;
  private readonly pool: ConnectionPool;
  private readonly broker: Broker;
  private readonly sockets: Socket[] = [];
  private readonly waiting = new Set<(error: Error) => void>();
  private connected: Promise<void> | undefined;

  constructor({ host, port }: Address, options: KafkaConnectionOptions, allowAutoTopicCreation: boolean) {
    const { ssl, sasl, clientId = 'orcastream', requestTimeout = DEFAULT_REQUEST_TIMEOUT } = options;
    this.pool = new ConnectionPool({
      host,
      port,
      clientId,
      requestTimeout,
      ssl: ssl === true ? {} : ssl || null,
      sasl: sasl && saslOf(sasl),
      connectionTimeout: Math.min(CONNECT_TIMEOUT, requestTimeout),
      socketFactory: (target: object) => this.open(target),
      logger: SILENT,
    });
    for (const { requestQueue } of this.pool.pool) stopIdleTimer(requestQueue);
    this.broker = new Broker({ connectionPool: this.pool, logger: SILENT, allowAutoTopicCreation });
  }

  request<T>(send: (broker: BrokerApi) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.waiting.add(reject);
      (this.connected ??= this.broker.connect())
        .then(() => send(this.broker))
        .then(resolve, reject)
        .finally(() => this.waiting.delete(reject));
    });
  }

  /** A Fetch of version 11, with `decode` in place of the library's decoder. It travels on a socket of its own. */
  fetch<T extends { clientSideThrottleTime: number }>(request: FetchRequest, decode: (reply: Buffer) => T): Promise<T> {
    const response = { decode, parse: (decoded: T) => decoded };
    const send = (): Promise<unknown> =>
      this.pool.send({ request: fetchRequest({ replicaId: -1, minBytes: 1, ...request }), response });
    return this.request(send) as Promise<T>;
  }

  /** A request that the library lacks, or encodes slowly. `decode` throws the reply's error code. */
  send<T>({ body, decode, ...api }: RawRequest<T>): Promise<T> {
    // An encoder that holds the body already, which saves a copy.
    const request = { ...api, encode: () => Object.assign(new Encoder(1), { buf: body, offset: body.length }) };
    const response = { decode, parse: (decoded: T) => decoded };
    return this.request(() => this.pool.send({ request, response })) as Promise<T>;
  }

  /** The library's `disconnect` would wait for a pending fetch. */
  close(): void {
    this.isClosed = true;
    const error = new ConnectionLost('the connection was closed');
    for (const reject of this.waiting) reject(error);
    // With an error, since only that makes the library clear its timers.
    for (const socket of this.sockets.splice(0)) socket.destroy(error);
  }

  private open(target: object): Socket {
    if (this.isClosed) throw new ConnectionLost('the connection was closed');
    const socket = openSocket(target).setNoDelay(true);
    this.sockets.push(socket);
    return socket.once('close', () => this.close());
  }
}

/** A copy, since the library writes to it. */
function saslOf(sasl: KafkaSasl): object {
  if (sasl.mechanism !== 'oauthbearer') return { ...sasl };
  return { mechanism: sasl.mechanism, oauthBearerProvider: async () => ({ value: await sasl.token() }) };
}

/** Left alone, an empty queue sets a timer with a negative delay again and again: a thousand wake-ups a second. */
function stopIdleTimer(queue: RequestQueue): void {
  const schedule = queue.scheduleCheckPendingRequests.bind(queue);
  queue.scheduleCheckPendingRequests = () => {
    if (queue.pending.length > 0) schedule();
  };
}
