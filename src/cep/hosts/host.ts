import type { Clock } from '../../base/clock.js';
import type { StreamTable } from '../../catalog/stream-table.js';
import type { SubscribeOptions, Subscription } from '../../catalog/subscription-options.js';
import type { Batch } from '../../data/batch.js';
import type { Core } from '../core.js';
import type { Definition } from '../definition.js';
import type { CEPEvent } from '../events/event.js';

/** What runs an engine: a pump of its own, or a graph. */
export interface EngineHost {
  readonly definition: Definition;
  readonly core: Core;
  readonly clock: Clock;
  readonly status: string;
  /** The output that is on its way to a table. */
  readonly writing: number;
  /** Takes events, or rows of an event table: all or none. */
  append(events: readonly CEPEvent[] | Batch): Promise<void>;
  subscribe(table: StreamTable, options: SubscribeOptions | undefined): Subscription;
  idle(): Promise<void>;
  drop(): Promise<void>;
}
