/** An engine's state as a checkpoint holds it. Checkpoints of every later release must read this format. */
import type { RawEvent } from '../../data/events/layout.js';
import type { Totals } from '../core.js';
import type { Settings } from '../listeners/listener.js';
import type { Lineage, MonitorState } from '../monitor-state.js';
import type { Tally } from '../sub-engine.js';
import type { Change, ViewRow, ViewSettings } from '../views/layout.js';

export const STATE_FORMAT = 1;

/** What an empty object in the saved data stands for. */
export type Reference =
  | ({ readonly kind: 'event'; readonly signature: string } & RawEvent)
  | { readonly kind: 'monitor' | 'listener'; readonly id: number }
  | { readonly kind: 'method'; readonly id: number; readonly name: string }
  /** Without a name, one that has been dropped. */
  | { readonly kind: 'view'; readonly name: string | undefined };

export interface SavedMonitor extends Lineage, Pick<MonitorState, 'name' | 'className' | 'suffix'> {
  /** False for one that has ended, and that a field still refers to. */
  readonly isLive: boolean;
  readonly fields: object;
}

export interface SavedListener {
  readonly id: number;
  readonly owner: number;
  readonly name: string;
  /** The names of methods. */
  readonly handler: string;
  readonly predicate?: string;
  /** Those that were given, but for a predicate. */
  readonly settings: Settings;
  readonly firings: number;
  /** Absent before the first event, by event time. */
  readonly deadline?: bigint;
  readonly isActive: boolean;
}

export interface SavedSubEngine {
  readonly name: string;
  readonly time: bigint | undefined;
  readonly tally: Tally;
  readonly monitors: readonly SavedMonitor[];
  readonly listeners: readonly SavedListener[];
  readonly references: ReadonlyMap<object, Reference>;
  /** The objects that have no prototype, which serializing would give one. */
  readonly bare: readonly object[];
}

export interface SavedView {
  readonly name: string;
  readonly table: string;
  readonly settings: ViewSettings;
  readonly signature: string;
  readonly origin: number;
  readonly due: number;
  readonly rows: readonly ViewRow[];
  readonly pending: readonly Change[];
}

export interface SavedEngine {
  readonly format: number;
  readonly isStarted: boolean;
  readonly clock: number;
  readonly totals: Totals;
  readonly views: readonly SavedView[];
  /** Each is alone in a set, which a checkpoint serializes whole, so that objects that were one stay one. */
  readonly subEngines: readonly ReadonlySet<SavedSubEngine>[];
}
