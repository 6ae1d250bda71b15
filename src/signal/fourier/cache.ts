/**
 * The plans and tables that were used last, within a budget. An entry depends on its key alone, so no result depends
 * on what is here.
 */

export interface Sized {
  readonly byteLength: number;
}

export const CACHE_BYTES = 128 * 2 ** 20;
/** Charged for each entry, which also bounds their number. */
const ENTRY_BYTES = 16 * 2 ** 10;

/** The one that has gone unused for longest comes first. */
const entries = new Map<string, Sized>();
let heldBytes = 0;

export function cached<Entry extends Sized>(key: string, make: () => Entry): Entry {
  const known = entries.get(key);
  if (known) {
    entries.delete(key);
    entries.set(key, known);
    return known as Entry;
  }
  const entry = make();
  if (costOf(entry) > CACHE_BYTES) return entry;
  entries.set(key, entry);
  heldBytes += costOf(entry);
  for (const [oldestKey, oldest] of entries) {
    if (heldBytes <= CACHE_BYTES) break;
    entries.delete(oldestKey);
    heldBytes -= costOf(oldest);
  }
  return entry;
}

function costOf({ byteLength }: Sized): number {
  return ENTRY_BYTES + byteLength;
}
