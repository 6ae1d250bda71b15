import type { Batch } from '../../../data/batch.js';
import { KeyTable, type KeyCursor } from '../../../data/keys/key-table.js';
import type { Fields } from '../../../data/schema.js';
import { Heap } from '../../../kernel/memory/heap.js';
import type { Selection } from '../../common/columns.js';
import { KeyExpiry } from '../../common/key-expiry.js';
import type { Engine, EngineContext, EngineSize } from '../../engine.js';
import { Arrivals, type TimeInput } from './arrivals.js';

/** What the plan of every window engine has. */
export interface KeyedPlan {
  /** The output. */
  readonly fields: Fields;
  readonly time: TimeInput;
  readonly key: Selection;
}

/** A piece of an engine's state. */
export interface Part {
  save(): unknown;
  load(saved: never): void;
  readonly byteLength?: number;
}

/** The base of the window engines: their keys, the times of their rows, and the saving of their state. */
export abstract class KeyedEngine<Plan extends KeyedPlan> implements Engine {
  protected readonly heap = new Heap();
  protected readonly keys: KeyTable;
  protected readonly arrivals: Arrivals;
  private readonly parts: Part[] = [];

  constructor(
    protected readonly plan: Plan,
    context: EngineContext,
  ) {
    this.keys = this.keep(new KeyTable(plan.key.fields.map(({ type }) => type)));
    this.arrivals = this.keep(new Arrivals(plan.time, context));
    if (this.arrivals.jumpLimit) this.keep(this.arrivals.jumpLimit);
  }

  abstract push(batch: Batch, port: number, now: number): Batch | undefined;

  size(): EngineSize {
    const stateBytes = this.parts.reduce((total, part) => total + (part.byteLength ?? 0), this.heap.byteLength);
    return { keys: this.keys.size, stateBytes };
  }

  save(): unknown {
    return this.parts.map((part) => part.save());
  }

  load(saved: unknown): void {
    this.parts.forEach((part, i) => part.load((saved as never[])[i]));
  }

  /** Has a part saved, loaded and counted with the engine. */
  protected keep<Kept extends Part>(part: Kept): Kept {
    this.parts.push(part);
    return part;
  }

  /** The same, for the named properties of an object, which hold numbers, ticks or flags. */
  protected keepValues<Holder extends object>(holder: Holder, ...names: (keyof Holder)[]): Holder {
    this.keep({
      save: () => names.map((name) => holder[name]),
      load: (saved: Holder[keyof Holder][]) => names.forEach((name, i) => (holder[name] = saved[i])),
    });
    return holder;
  }

  /** For `keyExpiryInSecond`, if that is set. */
  protected keepExpiry(seconds: number | undefined): KeyExpiry | undefined {
    return seconds === undefined ? undefined : this.keepValues(new KeyExpiry(this.keys, seconds), 'deadline');
  }

  protected cursorOf(batch: Batch): KeyCursor {
    return this.keys.cursor(this.plan.key.of(batch.columns));
  }
}

/** The earlier of two deadlines. */
export function earlier(a: number | undefined, b: number | undefined): number | undefined {
  return a === undefined || (b !== undefined && b < a) ? b : a;
}
