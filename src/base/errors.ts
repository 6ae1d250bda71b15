/** What went wrong, as a value that programs can rely on. Messages may be reworded; codes keep their meaning. */
export type OrcaErrorCode =
  /** An option or argument is unknown, missing or out of range. */
  | 'INVALID_OPTION'
  /** A catalog, graph, table or engine name breaks the naming rule. */
  | 'INVALID_NAME'
  /** A schema is malformed, or differs from the one that it must match. */
  | 'INVALID_SCHEMA'
  /** A value does not fit its column. */
  | 'INVALID_VALUE'
  | 'UNKNOWN_COLUMN'
  | 'INVALID_FORMULA'
  /** A SQL query cannot be read, does not fit its tables, or meets a value that it cannot compute. */
  | 'INVALID_QUERY'
  /** Builder calls that do not add up to a graph that can run. */
  | 'INVALID_GRAPH'
  /** The call is not allowed in the current state of the graph, engine or runtime. */
  | 'INVALID_STATE'
  | 'NOT_FOUND'
  | 'ALREADY_EXISTS'
  | 'IN_USE'
  | 'LIMIT_EXCEEDED'
  /** A query, a backfill or a replay was cancelled. If by a signal, its reason is the error's `cause`. */
  | 'CANCELLED'
  /** A graph stopped on a fault, which is the error's `cause`. */
  | 'GRAPH_FAILED'
  /** A function supplied by the user threw, or returned a value of the wrong type. */
  | 'USER_FUNCTION_FAILED'
  /** A worker thread has died, or could not take the copies of a parallel section. */
  | 'THREAD_FAILED'
  /** The rows at that offset are no longer kept. */
  | 'OFFSET_UNAVAILABLE'
  /** Saved state was written for another definition of the engine. */
  | 'INCOMPATIBLE_STATE'
  /** A file cannot be read as its format. */
  | 'INVALID_FILE'
  | 'IO_FAILED'
  /** A broker refused the credentials or the operation, or its certificate is not trusted. */
  | 'ACCESS_DENIED'
  /** A newer copy of the graph has taken over its sink. */
  | 'FENCED'
  /** This kind of server or runtime cannot do that. */
  | 'UNSUPPORTED'
  /** A server met a fault of its own. Its log has the details. */
  | 'INTERNAL'
  /** What was waited for did not come in time. */
  | 'TIMED_OUT'
  | 'CLOSED';

/** The error that orcastream throws. Its message names the place and the cause; `code` is stable. */
export class OrcaError extends Error {
  override readonly name = 'OrcaError';

  constructor(
    readonly code: OrcaErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Runs `action`, and puts `place` before the message of an OrcaError that it throws. */
export function within<T>(place: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw locate(place, error);
  }
}

/** Gives an OrcaError with `place` before its message, and any other error as it is. */
export function locate(place: string, error: unknown): unknown {
  if (!(error instanceof OrcaError)) return error;
  return new OrcaError(error.code, `${place}: ${error.message}`, 'cause' in error ? { cause: error.cause } : undefined);
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : typeof error === 'string' ? error : show(error);
}

const SHOWN_CHARACTERS = 80;

/** A short, single-line rendering of any value, for messages. */
export function show(value: unknown): string {
  const text = render(value);
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}...` : text;
}

function render(value: unknown): string {
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : value.toISOString();
  if (value instanceof Promise) return 'a promise (is an await missing?)';
  if (ArrayBuffer.isView(value)) return `a ${value.constructor.name}`;
  try {
    return JSON.stringify(value, (_, part: unknown) => (typeof part === 'bigint' ? `${part}n` : part)) ?? 'an object';
  } catch {
    return 'an object';
  }
}
