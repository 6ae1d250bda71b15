/** A thread that sends a member's heartbeats while the event loop is blocked, as by a user's slow function. */
import { Worker } from 'node:worker_threads';
import { promised } from '../../base/promises.js';
import type { KafkaCluster } from './cluster.js';
import { connectionOf, type KafkaConnectionOptions } from './options.js';
import type { Membership } from './protocol.js';

/** A member that is blocked for longer is taken to be stuck, and loses its place. */
export const LONGEST_BLOCK = 300_000;

export interface StandInSetup {
  /** Without `sasl`, if that holds a function. */
  readonly options: KafkaConnectionOptions;
  readonly interval: number;
  readonly longest: number;
}

export type StandInMessage = { readonly membership: Membership } | { readonly token: string };

const TOKEN_AGE = 60_000;

export class StandIn {
  private readonly thread: Worker | undefined;
  private tokenAskedAt = -Infinity;

  constructor(
    private readonly cluster: KafkaCluster,
    sessionTimeout: number,
    private readonly warn: (error: unknown) => void,
  ) {
    const { sasl, ...rest } = connectionOf(cluster.options);
    const options = sasl?.mechanism === 'oauthbearer' ? rest : { ...rest, sasl };
    const workerData: StandInSetup = { options, interval: sessionTimeout / 4, longest: LONGEST_BLOCK };
    try {
      // It fails if `ssl` holds a function. Leaving that out could weaken a check, so there is then no thread.
      this.thread = new Worker(new URL('./heartbeat-thread.js', import.meta.url), { workerData, execArgv: [] });
    } catch {
      warn(
        new Error('option ssl cannot be passed to a thread, so a step that outlasts sessionTimeout moves the tasks'),
      );
    }
    this.thread?.on('error', warn).unref();
    cluster.signal.addEventListener('abort', () => void this.thread?.terminate());
  }

  /** Tells it that the event loop is turning. */
  relieve(membership: Membership): void {
    const { sasl } = this.cluster.options;
    this.post({ membership });
    if (sasl?.mechanism !== 'oauthbearer' || performance.now() < this.tokenAskedAt + TOKEN_AGE) return;
    this.tokenAskedAt = performance.now();
    promised(sasl.token).then((token) => this.post({ token }), this.warn);
  }

  private post(message: StandInMessage): void {
    this.thread?.postMessage(message);
  }
}
