import { OrcaError, type OrcaErrorCode } from '../../src/base/errors.js';
import { Site, type Request } from '../../src/client/site.js';
import type { ParamsOf, ResponseOf, RouteName } from '../../src/protocol/index.js';
import { savedText } from '../base/saved.js';

/** Kept for this tab only, and sent only in a header. */
export const token = savedText('sessionStorage', 'orcastream.token');

const FITS_A_HEADER = /^[\x20-\x7e]*$/;

/** A request that got no answer, as against one that was refused. */
export class Silence extends Error {}

export const hasCode = (error: unknown, code: OrcaErrorCode): boolean =>
  error instanceof OrcaError && error.code === code;

/** The client's JSON layer, without its Arrow half, which would double the console's size. */
export async function request<Name extends RouteName>(
  name: Name,
  params: ParamsOf<Name>,
  options: Request<Name> = {},
  bearer = token.value,
): Promise<ResponseOf<Name>> {
  if (!FITS_A_HEADER.test(bearer ?? '')) throw new OrcaError('ACCESS_DENIED', 'that is not a token');
  try {
    // Beside the page, which may be mounted under any path.
    return await new Site(new URL('.', location.href), bearer, undefined).call(name, params, options);
  } catch (error) {
    const isUnreached = hasCode(error, 'IO_FAILED') && (error as Error).cause !== undefined;
    throw isUnreached || options.signal?.aborted ? new Silence('The server does not answer.') : error;
  }
}
