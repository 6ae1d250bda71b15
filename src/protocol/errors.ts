import type { OrcaErrorCode } from '../base/errors.js';

/** The usual status of each code. The server says more where HTTP can: 401, 405, 406, 415, 421, 422 and 429. */
export const STATUS_OF: Readonly<Record<OrcaErrorCode, number>> = {
  INVALID_OPTION: 400,
  INVALID_NAME: 400,
  INVALID_SCHEMA: 400,
  INVALID_VALUE: 400,
  UNKNOWN_COLUMN: 400,
  INVALID_FORMULA: 400,
  INVALID_QUERY: 400,
  INVALID_GRAPH: 400,
  INVALID_FILE: 400,
  ACCESS_DENIED: 403,
  NOT_FOUND: 404,
  INVALID_STATE: 409,
  ALREADY_EXISTS: 409,
  IN_USE: 409,
  GRAPH_FAILED: 409,
  INCOMPATIBLE_STATE: 409,
  FENCED: 409,
  CANCELLED: 409,
  OFFSET_UNAVAILABLE: 410,
  LIMIT_EXCEEDED: 413,
  USER_FUNCTION_FAILED: 422,
  TIMED_OUT: 422,
  THREAD_FAILED: 500,
  INTERNAL: 500,
  UNSUPPORTED: 501,
  IO_FAILED: 503,
  CLOSED: 503,
};

/** Whether the same request may succeed later. 502 and 504 come from proxies. */
export function isPassing(status: number): boolean {
  return [408, 429, 502, 503, 504].includes(status);
}
