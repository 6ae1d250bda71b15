import { savedText } from '../base/saved.js';
import { isPassing, pathOf, ROUTES } from '../../src/protocol/index.js';
import type { BodyOf, ErrorBody, ParamsOf, QueryOf, ResponseOf, RouteName } from '../../src/protocol/index.js';

/** Kept for this tab only, and sent only in a header. */
export const token = savedText('sessionStorage', 'orcastream.token');

/** The status of a request that got no answer. */
const NO_ANSWER = 0;
const FITS_A_HEADER = /^[\x20-\x7e]+$/;

export class RequestError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export const hasStatus = (error: unknown, status: number): boolean =>
  error instanceof RequestError && error.status === status;

/** Whether the server is away, as against refusing. */
export const isOutage = (error: unknown): boolean =>
  error instanceof RequestError && (error.status === NO_ANSWER || isPassing(error.status));

interface RequestOptions<Name extends RouteName> {
  readonly query?: QueryOf<Name>;
  readonly body?: BodyOf<Name>;
  readonly signal?: AbortSignal;
  /** In place of the saved token. */
  readonly bearer?: string;
}

export async function request<Name extends RouteName>(
  name: Name,
  params: ParamsOf<Name>,
  { query, body, signal, bearer = token.value }: RequestOptions<Name> = {},
): Promise<ResponseOf<Name>> {
  // Relative to the page, which may be mounted under any path.
  const url = new URL(`.${pathOf(name, params)}`, location.href);
  for (const [key, value] of Object.entries<string | number | undefined>(query ?? {})) {
    if (value !== undefined) url.searchParams.set(key, String(value));
  }
  const headers = new Headers({ accept: 'application/json' });
  if (bearer && !FITS_A_HEADER.test(bearer)) throw new RequestError(401, 'That is not a token.');
  if (bearer) headers.set('authorization', `Bearer ${bearer}`);
  if (body) headers.set('content-type', 'application/json');
  const init = { method: ROUTES[name].method, headers, body: JSON.stringify(body), signal, cache: 'no-store' as const };

  const unanswered = (): never => {
    throw new RequestError(NO_ANSWER, 'The server did not answer.');
  };
  const response = await fetch(url, init).catch(unanswered);
  if (response.ok) return (await response.json().catch(unanswered)) as ResponseOf<Name>;
  // A proxy's refusal is not in our form.
  const refusal = (await response.json().catch(() => undefined)) as ErrorBody | undefined;
  throw new RequestError(response.status, refusal?.message ?? `The server answered with status ${response.status}.`);
}
