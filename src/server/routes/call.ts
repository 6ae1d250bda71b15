import type { z } from 'zod';
import type { Access, Limits, ParamsOf, ResponseOf, RouteName, SchemaOf } from '../../protocol/index.js';
import type { Backend, Parsed } from '../backend.js';
import type { Backfills } from '../backfills.js';
import type { Budget } from '../http/budget.js';
import type { Exchange } from '../http/exchange.js';
import type { RequestCounts } from '../metrics.js';
import type { Settings } from '../options.js';
import type { Subscribers } from '../rows/subscribers.js';

/** What all the requests of one server share. */
export interface Services {
  readonly backend: Backend;
  readonly settings: Settings;
  readonly limits: Limits;
  readonly subscribers: Subscribers;
  /** The requests whose SQL is running. */
  readonly queries: Set<Exchange>;
  readonly backfills: Backfills;
  readonly uploads: Budget;
  /** The files of the writes to history tables that are under way. */
  readonly spools: Set<string>;
  readonly downloads: Budget;
  readonly counts: RequestCounts;
}

/** A request that has been allowed and checked. */
export interface Call<Name extends RouteName> extends Services {
  readonly exchange: Exchange;
  readonly access: Access;
  readonly params: ParamsOf<Name>;
  readonly query: z.output<SchemaOf<Name, 'query'>>;
  readonly body: Parsed<Name>;
}

/** These write their own response, which need not be JSON. */
type Raw = 'read' | 'poll' | 'subscribe' | 'sql' | 'metrics';
type Result<Name extends RouteName> = Name extends Raw ? void : ResponseOf<Name>;

export type Handlers = { readonly [Name in RouteName]: (call: Call<Name>) => Result<Name> | Promise<Result<Name>> };
