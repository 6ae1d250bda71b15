/** Retries take real time, whatever clock the runtime has: they wait for another process. */
import { setTimeout } from 'node:timers/promises';
import { z } from 'zod';
import { messageOf } from '../base/errors.js';

/** How long a connector waits for its broker. Times are in milliseconds. */
export interface TimeoutOptions {
  /** The wait for one answer, after which the connection counts as lost. Default 30 s. */
  readonly requestTimeout?: number;
  /** How long to keep trying before the graph fails. Default 2 minutes, or 15 s if the broker has never answered. */
  readonly retryTimeout?: number;
}

const LONGEST_TIMER = 2 ** 31 - 1;

export const TIMEOUT_OPTIONS = {
  requestTimeout: z.int().min(100).max(LONGEST_TIMER).optional(),
  retryTimeout: z.int().nonnegative().optional(),
};

export const DEFAULT_REQUEST_TIMEOUT = 30_000;
const DEFAULT_RETRY_TIMEOUT = 120_000;
/** For what is more likely a mistake than an outage, such as a wrong address. */
export const SHORT_RETRY_TIMEOUT = 15_000;

const FIRST_DELAY = 2;
const LONGEST_DELAY = 1000;

export function retryTimeoutOf({ retryTimeout }: TimeoutOptions, hasAnswered: boolean): number {
  return retryTimeout ?? (hasAnswered ? DEFAULT_RETRY_TIMEOUT : SHORT_RETRY_TIMEOUT);
}

export interface RetryPolicy {
  readonly signal: AbortSignal;
  /** For how long after the first failure this error is worth another try. 0 for one that will not pass. */
  patience(error: unknown): number;
  /** The error to give up with. `note` says for how long it was tried, or is empty. */
  explain(error: unknown, note: string): unknown;
}

export async function retry<T>(action: () => Promise<T>, policy: RetryPolicy): Promise<T> {
  const { signal } = policy;
  let since: number | undefined;
  for (let delay = FIRST_DELAY; ; delay = Math.min(2 * delay, LONGEST_DELAY)) {
    signal.throwIfAborted();
    try {
      return await action();
    } catch (error) {
      signal.throwIfAborted();
      const waited = performance.now() - (since ??= performance.now());
      const patience = policy.patience(error);
      const note = patience > 0 ? `, still after trying for ${(waited / 1000).toFixed(1)} s` : '';
      if (patience === 0 || waited >= patience) throw policy.explain(error, note);
    }
    // The jitter keeps many clients from coming back at the same moment.
    await setTimeout(delay * (0.75 + Math.random() / 2), undefined, { signal });
  }
}

/** Whether a socket failed in the TLS handshake over a certificate, which no second try mends. */
export function isCertificateFault(error: unknown): boolean {
  return /CERT|^UNABLE_TO_|^ERR_OSSL_/.test(codeOf(error));
}

/** When all of a host's addresses refuse, as the two of localhost may, Node gives only a code. kafkajs adds a prefix. */
export function reasonOf(error: unknown): string {
  const message = messageOf(error);
  return message === '' || message.endsWith(': ') ? message + codeOf(error) : message;
}

function codeOf(error: unknown): string {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' ? code : '';
}
