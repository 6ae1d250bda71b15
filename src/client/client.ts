import { within } from '../base/errors.js';
import { checkName } from '../catalog/names.js';
import type { ServerInfo } from '../protocol/index.js';
import { RemoteCatalog } from './catalog.js';
import { checkOptions, FUNCTION, LONGEST_WAIT, PLAIN_TEXT, wholeNumber } from './options.js';
import { Session } from './session.js';
import { Site } from './site.js';

/** The options of `connect`. Times are in milliseconds. */
export interface ConnectOptions {
  /** The server's read token or its write token. */
  readonly token?: string;
  /** The longest wait for one answer. 60,000 by default. */
  readonly timeout?: number;
  /** How long a read or an append is tried again after it first failed. 30,000 by default; 0 tries once. */
  readonly retryTimeout?: number;
  /** Used in place of the global `fetch`, as for a proxy or a private certificate authority. */
  readonly fetch?: typeof fetch;
}

const CONNECT_RULES = {
  token: PLAIN_TEXT,
  timeout: wholeNumber(1, LONGEST_WAIT),
  retryTimeout: wholeNumber(0),
  fetch: FUNCTION,
};

/** A client of the server at that URL. Nothing is sent before the first call that needs the server. */
export function connect(url: string | URL, options?: ConnectOptions): Client {
  const { token, fetch, timeout = 60_000, retryTimeout = 30_000 } = checkOptions('connect', options, CONNECT_RULES);
  return new Client(
    new Session(
      within('connect', () => new Site(url, token, fetch)),
      timeout,
      retryTimeout,
    ),
  );
}

/** A server's runtime, with the functions of the embedded `Runtime`. */
export class Client {
  /** The server's URL. */
  readonly url: string;
  readonly #session: Session;

  /** @internal */
  constructor(session: Session) {
    this.#session = session;
    this.url = session.site.url;
  }

  /** The server's version and limits, and what the token allows. */
  info(): Promise<ServerInfo> {
    return this.#session.call('info', {});
  }

  /** A handle on a catalog. No request is made yet. */
  catalog(name: string): RemoteCatalog {
    return new RemoteCatalog(this.#session, checkName('catalog', name));
  }

  /** Creates a catalog, or with `ifNotExists` gives the one of that name. */
  async createCatalog(name: string, options?: { readonly ifNotExists?: boolean }): Promise<RemoteCatalog> {
    await this.#session.call('createCatalog', {}, { body: { ...options, name } });
    return this.catalog(name);
  }

  async existsCatalog(name: string): Promise<boolean> {
    return (await this.getAllCatalogs()).includes(name);
  }

  /** The catalogs' names, sorted. */
  async getAllCatalogs(): Promise<string[]> {
    return (await this.#session.call('listCatalogs', {})).catalogs.map(({ name }) => name);
  }

  /** Drops a catalog with its graphs and tables. */
  async dropCatalog(name: string): Promise<void> {
    await this.#session.call('dropCatalog', { catalog: checkName('catalog', name) });
    this.#session.fields.clear();
  }

  /** Resolves when every row appended so far has passed through every running graph. */
  async idle(): Promise<void> {
    await this.#session.settle();
    await this.#session.call('idle', {});
  }

  /** Ends this client's subscriptions and waits for its appends. The server runs on. */
  close(): Promise<void> {
    return this.#session.close();
  }
}
