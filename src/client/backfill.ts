import { OrcaError, type OrcaErrorCode } from '../base/errors.js';
import type { BackfillOptions } from '../history/backfill/options.js';
import { IDEMPOTENCY_KEY, type BodyOf, type ResponseOf } from '../protocol/index.js';
import { CHECKED_BY_SERVER, checkOptions, FUNCTION, PLAIN_TEXT, SIGNAL } from './options.js';
import { randomId, type Session } from './session.js';

/** A backfill on a server: its status and progress, and in the end its report or its error. */
export type BackfillStatus = ResponseOf<'getBackfill'>;

/** The options of `startBackfill`. Tables are given by name. */
export type RemoteBackfillOptions = Pick<BackfillOptions, 'from' | 'to'> &
  Omit<BodyOf<'startBackfill'>, 'graph' | 'from' | 'to'> & {
    /** A second start with this key gives the first one's job, whatever has become of that. By default a new one. */
    readonly idempotencyKey?: string;
  };

/** The options of waiting for a backfill. */
export interface BackfillWaitOptions {
  readonly signal?: AbortSignal;
  /** Called about once a second. */
  readonly onProgress?: (status: BackfillStatus) => void;
}

const POLL_MS = 1000;
const WAIT_RULES = { signal: SIGNAL, onProgress: FUNCTION };

/** A handle on a backfill that a server runs. */
export class RemoteBackfill {
  readonly #session: Session;
  readonly #params: { catalog: string; backfill: string };

  /** @internal */
  constructor(
    session: Session,
    catalog: string,
    readonly id: string,
  ) {
    this.#session = session;
    this.#params = { catalog, backfill: id };
  }

  status(): Promise<BackfillStatus> {
    return this.#session.call('getBackfill', this.#params);
  }

  /** Resolves when the job has succeeded, and rejects with its error otherwise. The signal ends the wait, not the job. */
  async wait(options?: BackfillWaitOptions): Promise<BackfillStatus> {
    const { signal, onProgress } = checkOptions('wait', options, WAIT_RULES);
    const query = { waitMs: Math.min(POLL_MS, Math.floor(this.#session.timeout / 2)) };
    for (;;) {
      const status = await this.#session.call('getBackfill', this.#params, { query, signal });
      if (status.error) throw new OrcaError(status.error.code as OrcaErrorCode, status.error.message);
      onProgress?.(status);
      if (status.status === 'succeeded') return status;
    }
  }

  /** Resolves once the job has stopped. One that has ended, or has begun to commit, keeps its outcome. */
  cancel(): Promise<BackfillStatus> {
    return this.#session.call('cancelBackfill', this.#params);
  }
}

export async function startBackfill(
  session: Session,
  catalog: string,
  graph: string,
  options: RemoteBackfillOptions,
): Promise<RemoteBackfill> {
  session.checkOpen();
  const passed = ['from', 'to', 'warmup', 'lookAhead', 'inputs', 'outputs', 'createTables', 'batching'];
  const rules = { ...Object.fromEntries(passed.map((name) => [name, CHECKED_BY_SERVER])), idempotencyKey: PLAIN_TEXT };
  const { idempotencyKey = randomId(), ...rest } = checkOptions<RemoteBackfillOptions>(
    'backfill',
    options,
    rules as never,
  );
  const request = {
    body: { ...rest, graph } as BodyOf<'startBackfill'>,
    headers: { [IDEMPOTENCY_KEY]: idempotencyKey },
  };
  const attempt = (signal: AbortSignal): Promise<BackfillStatus> =>
    session.site.call('startBackfill', { catalog }, { ...request, signal });
  return new RemoteBackfill(session, catalog, (await session.retry(attempt, undefined)).id);
}

/** Starts a backfill and waits for it. The signal cancels the job, as it does in the server's own process. */
export async function runBackfill(
  start: (options: RemoteBackfillOptions) => Promise<RemoteBackfill>,
  given: RemoteBackfillOptions & BackfillWaitOptions,
): Promise<BackfillStatus> {
  const { signal, onProgress, ...options } = given ?? {};
  checkOptions<BackfillWaitOptions>('backfill', { signal, onProgress }, WAIT_RULES);
  if (signal?.aborted) throw new OrcaError('CANCELLED', 'the backfill was cancelled', { cause: signal.reason });
  const job = await start(options);
  return job.wait({ signal, onProgress }).catch(async (error: unknown) => {
    if (!signal?.aborted) throw error;
    await job.cancel();
    return job.wait();
  });
}
