import { OrcaError } from '../base/errors.js';

/** The options of `sql` that hold both in a process and through a server. */
export interface QueryOptions {
  /** Ends the query with the code CANCELLED. */
  readonly signal?: AbortSignal;
  /** Ends the query with the code TIMED_OUT, once this long has passed since its start. */
  readonly timeoutMs?: number;
}

/** The options of `sql` and `sqlStream`. */
export interface SqlOptions extends QueryOptions {
  /** What the query may work in before it uses a temporary folder. The default is a quarter of the machine's memory. */
  readonly memoryBytes?: number;
  /** The default is the runtime's `maxThreads`. */
  readonly threads?: number;
}

export function cancelled({ reason }: AbortSignal): OrcaError {
  return new OrcaError('CANCELLED', 'the query was cancelled', { cause: reason });
}
