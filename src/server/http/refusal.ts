import { OrcaError, type OrcaErrorCode } from '../../base/errors.js';
import { STATUS_OF, type ErrorBody, type Limits } from '../../protocol/index.js';

/** An error with a more telling status than its code's usual one. */
export class Refusal extends OrcaError {
  constructor(
    readonly status: number,
    code: OrcaErrorCode,
    message: string,
  ) {
    super(code, message);
  }
}

/** A request that is too large, and always will be. */
export function checkLimit(limits: Limits, name: keyof Limits, amount: number, what: string): void {
  if (amount <= limits[name]) return;
  throw new Refusal(413, 'LIMIT_EXCEEDED', `more than the limit of ${limits[name]} ${what} (limits.${name})`);
}

/** A request for which there is no room now. */
export function full(limits: Limits, name: keyof Limits, what: string): Refusal {
  const message = `the server is at its limit of ${limits[name]} ${what} (limits.${name}). Try again soon`;
  return new Refusal(429, 'LIMIT_EXCEEDED', message);
}

export function statusOf(error: unknown): number {
  return error instanceof Refusal ? error.status : error instanceof OrcaError ? STATUS_OF[error.code] : 500;
}

/** What an unforeseen error says is for the operator alone. */
export function errorBodyOf(error: unknown): ErrorBody {
  if (error instanceof OrcaError) return { code: error.code, message: error.message };
  return { code: 'INTERNAL', message: 'the server met a fault of its own. Its log has the details' };
}
