/** One server, and single requests to it. Whatever goes wrong comes out as an OrcaError, or as the signal's reason. */
import { messageOf, OrcaError, show, type OrcaErrorCode } from '../base/errors.js';
import { encodeJson, isPassing, MEDIA, pathOf, ROUTES } from '../protocol/index.js';
import type { BodyOf, ErrorBody, ParamsOf, QueryOf, ResponseOf, RouteName } from '../protocol/index.js';

/** A fault after which the same request may succeed. */
export class PassingError extends OrcaError {}

export type RawBody = Uint8Array | Blob | ReadableStream<Uint8Array>;

export interface Request<Name extends RouteName> {
  readonly query?: QueryOf<Name>;
  readonly body?: BodyOf<Name> | RawBody;
  readonly headers?: Readonly<Record<string, string>>;
  readonly signal?: AbortSignal;
  /** The answer takes as long as the server's work does. */
  readonly isUntimed?: boolean;
}

/** The codes that Node gives a certificate which it does not trust. */
const UNTRUSTED = /CERT|^UNABLE_TO_VERIFY/;

/** Where Node keeps the dispatcher of its `fetch`, which a program may have replaced. */
const DISPATCHER = Symbol.for('undici.globalDispatcher.1');

interface Dispatcher {
  dispatch(options: object, handler: unknown): boolean;
}

/** Node's `fetch` gives up on an answer after five minutes, and a backup may take longer. Any other ignores this. */
const PATIENT: Dispatcher = {
  dispatch: (options, handler) =>
    (Reflect.get(globalThis, DISPATCHER) as Dispatcher).dispatch({ ...options, headersTimeout: 0 }, handler),
};

/** Unless a redirect is an error, `fetch` keeps a copy of all that it has sent. */
const STREAMED = { duplex: 'half', redirect: 'error', window: null } as const;

export class Site {
  /** Without a slash at its end. */
  readonly url: string;
  /** True once it has answered. */
  isKnown = false;
  readonly #token: string | undefined;
  readonly #fetch: typeof fetch | undefined;

  constructor(address: string | URL, token: string | undefined, send: typeof fetch | undefined, scheme = 'http:') {
    this.url = parseAddress(address, scheme);
    this.#token = token;
    this.#fetch = send;
  }

  /** Another server that is reached in the same way. */
  sibling(address: string | URL, token = this.#token): Site {
    return new Site(address, token, this.#fetch, new URL(this.url).protocol);
  }

  /** The response, if it reports success. Its body has not been read. */
  async send<Name extends RouteName>(name: Name, params: ParamsOf<Name>, request: Request<Name>): Promise<Response> {
    const { query, body, signal } = request;
    const isStreamed = name === 'writeHistory' && !(body instanceof Uint8Array);
    const isJson = body !== undefined && !isStreamed && !(body instanceof Uint8Array);
    const init: RequestInit = {
      method: ROUTES[name].method,
      headers: {
        accept: MEDIA.json,
        ...(isJson && { 'content-type': MEDIA.json }),
        ...(this.#token !== undefined && { authorization: `Bearer ${this.#token}` }),
        ...request.headers,
      },
      body: isJson ? encodeJson(body) : (body as BodyInit | undefined),
      // A redirect may turn an append into a read, which would succeed.
      redirect: 'manual',
      signal,
      ...(isStreamed && STREAMED),
      ...(request.isUntimed && !this.#fetch && DISPATCHER in globalThis && { dispatcher: PATIENT as never }),
    };
    const url = this.url + pathOf(name, params) + searchOf(query);
    const response = await this.receive(() => (this.#fetch ?? fetch)(url, init), signal);
    this.isKnown = true;
    if (response.ok) return response;
    throw this.refusal(response, await this.receive(() => response.text(), signal));
  }

  async call<Name extends RouteName>(
    name: Name,
    params: ParamsOf<Name>,
    request: Request<Name>,
  ): Promise<ResponseOf<Name>> {
    const response = await this.send(name, params, request);
    if (response.status !== 204) this.expect(response, MEDIA.json);
    const text = await this.receive(() => response.text(), request.signal);
    const answer = jsonIn(text);
    if (answer === undefined && response.status !== 204) throw this.stranger('its answer is not JSON');
    return answer as ResponseOf<Name>;
  }

  expect(response: Response, media: string): void {
    const given = response.headers.get('content-type') ?? 'nothing';
    if (!given.startsWith(media)) throw this.stranger(`it answered with ${given}`);
  }

  /** Runs a step that waits for the network. */
  async receive<T>(step: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    try {
      return await step();
    } catch (error) {
      signal?.throwIfAborted();
      const { cause = error } = error as Error;
      const { code } = Object(cause) as { code?: unknown };
      const reason = messageOf(cause) || String(code);
      if (UNTRUSTED.test(String(code))) {
        const message = `the certificate of ${this.url} is not trusted: ${reason}. Name its issuer in NODE_EXTRA_CA_CERTS`;
        throw new OrcaError('ACCESS_DENIED', message, { cause });
      }
      throw new PassingError('IO_FAILED', `no connection to ${this.url}: ${reason}`, { cause });
    }
  }

  silence(ms: number): PassingError {
    return new PassingError('IO_FAILED', `${this.url} has been silent for ${Math.round(ms)} ms`);
  }

  private refusal({ status }: Response, text: string): OrcaError {
    const { code, message } = Object(jsonIn(text)) as Partial<ErrorBody>;
    if (typeof code === 'string' && typeof message === 'string') {
      return new (isPassing(status) ? PassingError : OrcaError)(code as OrcaErrorCode, message);
    }
    if (isPassing(status)) return new PassingError('IO_FAILED', `${this.url} answered with status ${status}`);
    if (status < 400) return this.stranger('it answered with a redirect, which is not followed');
    if (status === 401 || status === 403 || status === 413) {
      const code = status === 413 ? 'LIMIT_EXCEEDED' : 'ACCESS_DENIED';
      return new OrcaError(code, `a proxy before ${this.url} refused the request with status ${status}`);
    }
    return this.stranger(`it answered with status ${status}`);
  }

  private stranger(sign: string): OrcaError {
    return new OrcaError('UNSUPPORTED', `${this.url} does not seem to be an orcastream server: ${sign}`);
  }
}

/** `host:port` will do. */
function parseAddress(address: string | URL, scheme: string): string {
  const text = typeof address === 'string' || address instanceof URL ? String(address) : '';
  const whole = /^[a-z][\w+.-]*:\/\//i.test(text) ? text : `${scheme}//${text}`;
  const url = !text.startsWith('/') && URL.canParse(whole) ? new URL(whole) : undefined;
  if (text.includes('@') || url?.search || url?.hash) {
    throw new OrcaError('INVALID_OPTION', "a server's URL has no user, query or fragment. Give the token by itself");
  }
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url.href.replace(/[/?#]+$/, '');
  throw new OrcaError('INVALID_OPTION', `${show(address)} is no server's URL, such as "http://127.0.0.1:8848"`);
}

function searchOf(query: unknown): string {
  const given = Object.entries(query ?? {}).filter(([, value]) => value !== undefined) as [string, string][];
  return given.length === 0 ? '' : `?${new URLSearchParams(given).toString()}`;
}

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
