/** The shared variables of one run of a graph. A call of a `udfEngine` changes them wholly or, if it throws, not at all. */
import { OrcaError, show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import type { UserCaller, UserCalls } from '../../catalog/user-calls.js';
import type { Fields } from '../../data/schema.js';
import type { EngineSize } from '../../engines/engine.js';
import { RowStore, type StoredRow } from './row-store.js';
import type { SharedVariable } from './types.js';

export interface VariableDefinition {
  readonly name: string;
  readonly kind: 'sharedTable' | 'sharedKeyedTable' | 'sharedDict';
  /** Of a dict: its key and its value. */
  readonly fields: Fields;
  readonly keyColumns: readonly number[];
  readonly initial: readonly StoredRow[];
  readonly handle: SharedVariable;
}

const BYTES_PER_ROW = 80;
const BYTES_PER_CELL = 16;

export class Variables {
  /** The graph's `udfEngine` instances, and how messages name them. */
  readonly engines = new Map<UserCaller, string>();
  private readonly stores = new Map<string, RowStore>();
  private readonly writers = new Map<RowStore, UserCaller>();

  constructor(
    readonly definitions: readonly VariableDefinition[],
    private readonly calls: UserCalls,
  ) {
    for (const { name, keyColumns, initial } of definitions) {
      const store = new RowStore(keyColumns);
      store.load(initial);
      this.stores.set(name, store);
    }
  }

  definition(name: string): VariableDefinition {
    const found = this.definitions.find((definition) => definition.name === name);
    if (found) return found;
    const hint = suggest(String(name), this.stores.keys());
    throw new OrcaError('NOT_FOUND', `the graph has no shared variable ${show(name)}. ${hint}`);
  }

  store(name: string): RowStore {
    return this.stores.get(name)!;
  }

  /** The store, for the engine that is running to change. */
  writable(name: string): RowStore {
    const store = this.store(name);
    const known = this.writers.get(store);
    const caller = this.runningEngine(known);
    if (!caller) throw new OrcaError('INVALID_STATE', 'it can be changed only inside a udfEngine of its graph');
    if (!known) this.writers.set(store, caller);
    else if (known !== caller) {
      const writer = this.engines.get(known)!;
      throw new OrcaError('INVALID_GRAPH', `it is written by ${writer}, and a variable has one writer`);
    }
    return store;
  }

  /** The engine's call has ended. */
  finish(caller: UserCaller, succeeded: boolean): void {
    for (const [store, writer] of this.writers) {
      if (writer !== caller) continue;
      if (succeeded) store.commit();
      else store.rollBack();
    }
  }

  /** The rows of the variables that the engine writes, and an estimate of their bytes. */
  sizeWrittenBy(caller: UserCaller): EngineSize {
    let keys = 0;
    let stateBytes = 0;
    for (const { name, fields } of this.definitions) {
      const store = this.store(name);
      if (this.writers.get(store) !== caller) continue;
      keys += store.size;
      stateBytes += store.size * (BYTES_PER_ROW + BYTES_PER_CELL * fields.length);
    }
    return { keys, stateBytes };
  }

  private runningEngine(likeliest: UserCaller | undefined): UserCaller | undefined {
    const current = this.calls.current?.caller;
    if (current) return this.engines.has(current) ? current : undefined;
    // A function that has not returned a promise before cannot be followed through its first wait.
    const unfollowed = [...this.engines.keys()].filter((caller) => caller.isUnfollowed);
    return likeliest && unfollowed.includes(likeliest) ? likeliest : unfollowed[0];
  }
}
