/** Puts the left rows that one call releases in their output order. The work is linear in their number. */
import type { KeyTable } from '../../data/keys/key-table.js';
import { SlotNumbers } from '../../data/keys/slot-store.js';
import { IntList } from '../common/int-list.js';

/** Rows come key by key, and keys in the order of their oldest released row. Without `isByKey`, rows come by arrival. */
export class ReleaseOrder {
  /** By slot, its group plus one. All 0 between calls. */
  private readonly groupOfSlot: SlotNumbers<Int32Array>;
  /** By released row. */
  private readonly groups = new IntList();
  /** By group. */
  private readonly slots = new IntList();
  private readonly sizes = new IntList();
  private arrivals: number[] = [];
  private readonly wholeOrder = new IntList();

  constructor(
    keys: KeyTable,
    private readonly isByKey = true,
  ) {
    this.groupOfSlot = keys.attach(new SlotNumbers(Int32Array));
  }

  /** `arrival` numbers the rows of all keys as they came. The rows of one key must be noted oldest first. */
  note(slot: number, arrival: number): void {
    let group = this.groupOfSlot.values[slot] - 1;
    if (group < 0) {
      group = this.arrivals.push(arrival) - 1;
      this.slots.push(slot);
      this.sizes.push(0);
      if (this.isByKey) this.groupOfSlot.values[slot] = group + 1;
    }
    this.sizes.values[group]++;
    this.groups.push(group);
  }

  /** The order of rows that are all released as they arrive, key by key. It holds until the next call. */
  ofAll(slots: Int32Array): Int32Array {
    const counts = this.groupOfSlot.values;
    this.wholeOrder.clear();
    const order = this.wholeOrder.extend(slots.length);
    for (let row = 0; row < slots.length; row++) counts[slots[row]]--;
    // A slot holds minus its number of rows until the first is placed, and from then on the place of the next.
    for (let row = 0, end = 0; row < slots.length; row++) {
      const held = counts[slots[row]];
      const isFirst = held >> 31;
      const place = (end & isFirst) | (held & ~isFirst);
      end -= held & isFirst;
      order[place] = row;
      counts[slots[row]] = place + 1;
    }
    for (let row = 0; row < slots.length; row++) counts[slots[row]] = 0;
    return order;
  }

  /** For each output row, its place among the calls of `note`. Starts again. */
  take(): Int32Array {
    const { groups, slots, sizes } = this;
    const sorted = risingOrder(this.arrivals);
    const starts = new Int32Array(sorted.length);
    for (let i = 0, start = 0; i < sorted.length; i++) {
      starts[sorted[i]] = start;
      start += sizes.values[sorted[i]];
      this.groupOfSlot.values[slots.values[i]] = 0;
    }
    const order = new Int32Array(groups.length);
    for (let i = 0; i < order.length; i++) order[starts[groups.values[i]]++] = i;
    for (const list of [groups, slots, sizes]) list.clear();
    this.arrivals = [];
    return order;
  }
}

const RADIX = 256;
const LEAST_RADIX_SORTED = 32;

/** The positions of whole numbers, least number first. */
function risingOrder(numbers: readonly number[]): Int32Array {
  let order: Int32Array = new Int32Array(numbers.length);
  let [least, greatest, isSorted] = [Infinity, -Infinity, true];
  for (let i = 0; i < numbers.length; i++) {
    order[i] = i;
    isSorted &&= numbers[i] >= greatest;
    least = Math.min(least, numbers[i]);
    greatest = Math.max(greatest, numbers[i]);
  }
  if (isSorted) return order;
  if (numbers.length < LEAST_RADIX_SORTED) return order.sort((a, b) => numbers[a] - numbers[b]);
  const digits = new Uint8Array(numbers.length);
  for (let unit = 1; unit <= greatest - least; unit *= RADIX) {
    // The array keeps the whole part, modulo the radix.
    for (let i = 0; i < numbers.length; i++) digits[i] = (numbers[i] - least) / unit;
    order = byDigit(order, digits);
  }
  return order;
}

function byDigit(order: Int32Array, digits: Uint8Array): Int32Array {
  const starts = new Int32Array(RADIX + 1);
  for (let i = 0; i < digits.length; i++) starts[digits[i] + 1]++;
  for (let digit = 1; digit < RADIX; digit++) starts[digit] += starts[digit - 1];
  const sorted = new Int32Array(order.length);
  for (let i = 0; i < order.length; i++) sorted[starts[digits[order[i]]]++] = order[i];
  return sorted;
}
