import type { OrcaError } from '../base/errors.js';
import type { SubscribeOptions } from '../catalog/subscription-options.js';
import type { Schema } from '../data/schema.js';
import {
  CHECKED_BY_SERVER,
  FLAG,
  FUNCTION,
  LONGEST_WAIT,
  PLAIN_TEXT,
  SIGNAL,
  TEXT,
  wholeNumber,
  type Rule,
} from './options.js';

/** The options of a remote table's `subscribe`. Times are in milliseconds, but for `throttle`. */
export interface RemoteSubscribeOptions<S extends Schema = Schema> extends SubscribeOptions<S> {
  /** Subscribe again when the connection is lost. True by default. */
  readonly resub?: boolean;
  /** The wait before each round of attempts. 100 by default. */
  readonly resubscribeInterval?: number;
  /** Fail if no site has been reached this long after a loss. 0, the default, never gives up. */
  readonly resubscribeTimeout?: number;
  /** Servers whose table has the same name and columns, and the same rows at the same offsets: URLs or `host:port`. */
  readonly backupSites?: readonly (string | { readonly url: string; readonly token?: string })[];
  /** Never go back to a site that has been left for another. */
  readonly subOnce?: boolean;
  /** How often a server with no rows to send shows that it lives. Three missed ones are a loss. 5,000 by default. */
  readonly heartbeatMs?: number;
  /** Told of each connection and each loss. */
  readonly onConnectionChange?: (change: ConnectionChange) => void;
}

/** A subscription has reached a site, or has lost it. */
export interface ConnectionChange {
  readonly status: 'connected' | 'disconnected';
  readonly url: string;
  /** The first row that it has not received. */
  readonly offset: number;
  /** Why it was lost. */
  readonly error?: OrcaError;
}

function isSite(site: unknown): boolean {
  if (typeof site === 'string') return true;
  const { url, token, ...rest } = Object(site) as Record<string, unknown>;
  return typeof url === 'string' && (token === undefined || PLAIN_TEXT[1](token)) && Object.keys(rest).length === 0;
}

export const SUBSCRIBE_RULES: Record<keyof RemoteSubscribeOptions, Rule> = {
  offset: wholeNumber(-3),
  actionName: TEXT,
  filter: CHECKED_BY_SERVER,
  batchSize: CHECKED_BY_SERVER,
  throttle: CHECKED_BY_SERVER,
  timeTrigger: FLAG,
  signal: SIGNAL,
  resub: FLAG,
  resubscribeInterval: wholeNumber(0, LONGEST_WAIT),
  resubscribeTimeout: wholeNumber(0, LONGEST_WAIT),
  backupSites: ['a list of URLs or of { url, token }', (sites) => Array.isArray(sites) && sites.every(isSite)],
  subOnce: FLAG,
  heartbeatMs: wholeNumber(50, 60_000),
  onConnectionChange: FUNCTION,
};
