import { OrcaError, show, within } from '../base/errors.js';
import type { Batch } from '../data/batch.js';
import { jsonPresenter } from '../data/present-value.js';
import { MEDIA } from '../protocol/index.js';
import { cancelled, type QueryOptions } from '../sql/options.js';
import { parseParams, type Param } from '../sql/params.js';
import { checkOptions, LONGEST_WAIT, SIGNAL, wholeNumber } from './options.js';
import { decodeBatch } from './pages.js';
import type { Session } from './session.js';

export async function remoteSql(
  session: Session,
  catalog: string,
  text: unknown,
  given: unknown,
  options: QueryOptions | undefined,
): Promise<Batch> {
  session.checkOpen();
  if (typeof text !== 'string')
    throw new OrcaError('INVALID_OPTION', `sql: expected the query as text, got ${show(text)}`);
  const { signal, timeoutMs } = checkOptions('sql', options, {
    signal: SIGNAL,
    timeoutMs: wholeNumber(1, LONGEST_WAIT),
  });
  const params = Object.fromEntries(within('sql', () => parseParams(given)).map((each) => [each.name, wire(each)]));
  const { site } = session;
  const body = { text, params: Array.isArray(given) ? Object.values(params) : params, timeoutMs };
  const attempt = async (signal: AbortSignal): Promise<Batch> => {
    const headers = { accept: MEDIA.arrow };
    const response = await site.send('sql', { catalog }, { body, signal, headers, isUntimed: true });
    site.expect(response, MEDIA.arrow);
    return decodeBatch(new Uint8Array(await site.receive(() => response.arrayBuffer(), signal)));
  };
  try {
    // The server ends a query that takes too long, so only a query with a time of its own needs a watch here.
    return await session.retry(
      attempt,
      signal,
      timeoutMs ? Math.min(LONGEST_WAIT, timeoutMs + session.timeout) : Infinity,
    );
  } catch (error) {
    throw signal?.aborted ? cancelled(signal) : error;
  }
}

/** Text goes plainly where it can, since empty text with a type would be null. */
function wire({ type, value }: Param): unknown {
  const isText = [value].flat().some((element) => typeof element === 'string');
  return type === undefined || isText ? value : { type, value: jsonPresenter(type)(value) };
}
