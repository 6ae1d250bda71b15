/**
 * Finds who may want an event, without a look at those who wait for another type or for another value of a field.
 * Adding and removing take constant time.
 */
import { scalarsOf, type CEPEvent } from '../events/event.js';
import { keyOf, type Condition } from './condition.js';

export const ANY = 'any';

export interface Interest {
  /** Rises in the order in which they are added. */
  readonly order: number;
  readonly eventType: string | undefined;
  readonly formula: Condition | undefined;
}

/** By the position of a field, then by its key. Those who wait for no value are all under `EVERY`. */
type Index<Item> = Map<number, Map<unknown, Set<Item>>>;

const EVERY = { field: -1, key: undefined };
const NONE: readonly never[] = [];

export class Matcher<Item extends Interest> {
  private readonly byType = new Map<string | undefined, Index<Item>>();

  add(item: Item): void {
    const { field, key } = item.formula?.equality ?? EVERY;
    const index = this.byType.get(item.eventType) ?? added(this.byType, item.eventType, new Map() as Index<Item>);
    const byKey = index.get(field) ?? added(index, field, new Map<unknown, Set<Item>>());
    (byKey.get(key) ?? added(byKey, key, new Set<Item>())).add(item);
  }

  remove(item: Item): void {
    const { field, key } = item.formula?.equality ?? EVERY;
    const byKey = this.byType.get(item.eventType)?.get(field);
    const items = byKey?.get(key);
    if (items?.delete(item) && items.size === 0) byKey!.delete(key);
  }

  /** In the order in which they were added. The list is the caller's, and their conditions are still to be tested. */
  candidates(event: CEPEvent): readonly Item[] {
    let found: readonly Item[] = NONE;
    const index = this.byType.get(event.eventType);
    if (index) {
      for (const [field, byKey] of index) {
        found = merged(found, byKey.get(field === EVERY.field ? EVERY.key : keyOf(scalarsOf(event)[field])));
      }
    }
    return merged(found, this.byType.get(ANY)?.get(EVERY.field)?.get(EVERY.key));
  }
}

function added<Key, Value>(map: Map<Key, Value>, key: Key, value: Value): Value {
  map.set(key, value);
  return value;
}

function merged<Item extends Interest>(found: readonly Item[], more: Set<Item> | undefined): readonly Item[] {
  if (!more) return found;
  return found.length === 0 ? [...more] : [...found, ...more].sort((a, b) => a.order - b.order);
}
