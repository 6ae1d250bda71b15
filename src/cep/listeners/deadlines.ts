export interface Timed {
  /** Nanoseconds. It must not change while the item is in a heap. */
  deadline: bigint;
  /** Of two with one deadline, the lower goes first. */
  readonly order: number;
  /** Its place in the heap, or -1. */
  heapIndex: number;
}

function isBefore(a: Timed, b: Timed): boolean {
  return a.deadline === b.deadline ? a.order < b.order : a.deadline < b.deadline;
}

/** A binary heap whose items know their places, so that one which is cancelled goes at once and leaves nothing. */
export class Deadlines<Item extends Timed> {
  private readonly items: Item[] = [];

  get first(): Item | undefined {
    return this.items.length > 0 ? this.items[0] : undefined;
  }

  get size(): number {
    return this.items.length;
  }

  add(item: Item, deadline: bigint): void {
    this.remove(item);
    item.deadline = deadline;
    this.settle(item, this.items.push(item) - 1);
  }

  remove(item: Item): void {
    if (item.heapIndex < 0) return;
    const last = this.items.pop()!;
    if (last !== item) this.settle(last, item.heapIndex);
    item.heapIndex = -1;
  }

  /** Puts the item into the hole at `start`, or as far above or below that as it belongs. */
  private settle(item: Item, start: number): void {
    const { items } = this;
    let hole = start;
    while (hole > 0 && isBefore(item, items[(hole - 1) >> 1])) hole = this.fill(hole, (hole - 1) >> 1);
    for (let child = 2 * hole + 1; child < items.length; child = 2 * hole + 1) {
      if (child + 1 < items.length && isBefore(items[child + 1], items[child])) child++;
      if (!isBefore(items[child], item)) break;
      hole = this.fill(hole, child);
    }
    items[hole] = item;
    item.heapIndex = hole;
  }

  private fill(hole: number, from: number): number {
    this.items[hole] = this.items[from];
    this.items[hole].heapIndex = hole;
    return from;
  }
}
