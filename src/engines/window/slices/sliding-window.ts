/**
 * The windows of one size, for every key. Closing one costs about three merges, however many slices it spans.
 *
 * A key's slices lie in three runs. Each slice of the *front* has taken in all the later ones of the front. Those of
 * the *back* hold their own rows, and one more accumulator holds their total. The *open* ones can still get rows. So a
 * window is the oldest slice plus that total, and when the front has run out, the back is turned into a new front.
 *
 * Aggregates that keep their values would need quadratic memory for a front, so their slices are merged each time.
 */
import type { KeyTable } from '../../../data/keys/key-table.js';
import type { SlotNumbers } from '../../../data/keys/slot-store.js';
import { findNodes, type Node } from '../../../formula/node.js';
import { WindowProgram } from '../../../formula/programs/window-program.js';
import type { Heap } from '../../../kernel/memory/heap.js';
import type { Tick, TimeAxis } from '../../common/ticks.js';
import { links, NONE } from '../shared/links.js';
import { SliceLists } from './slice-lists.js';

export class SlidingWindow {
  readonly program: WindowProgram;
  /** Whether the window that was last closed or reported held rows, and so added a row to the program's results. */
  hasResult = false;
  private readonly slices: SliceLists;
  private readonly firstOpen: SlotNumbers<Int32Array>;
  /** Its `end` is that of the back's first slice. */
  private readonly backTotal: SlotNumbers<Int32Array>;
  private readonly keepsValues: boolean;

  /** `overlap` is how much of a window the next one holds too. */
  constructor(
    heap: Heap,
    keys: KeyTable,
    axis: TimeAxis,
    nodes: readonly Node[],
    readonly overlap: Tick,
  ) {
    this.program = new WindowProgram(heap, nodes);
    this.slices = new SliceLists(keys, axis, this.program);
    this.firstOpen = keys.attach(links());
    this.backTotal = keys.attach(links());
    this.keepsValues =
      findNodes(nodes, 'set').length > 0 ||
      findNodes(nodes, 'aggregate').some(({ aggregate }) => aggregate.statistic.shape.blocks.length > 0);
  }

  get byteLength(): number {
    return this.slices.byteLength;
  }

  oldestEnd(slot: number): Tick | undefined {
    const id = this.slices.oldest.values[slot];
    return id === NONE ? undefined : this.slices.ends.values[id];
  }

  /** The end of the key's first slice that no closed window has held. */
  openEnd(slot: number): Tick | undefined {
    const id = this.firstOpen.values[slot];
    return id === NONE ? undefined : this.slices.ends.values[id];
  }

  /** The slice must be later than every closed window of the key. */
  add(slot: number, end: Tick, row: number): void {
    const { ends, older, newest } = this.slices;
    let id = newest.values[slot];
    while (id !== NONE && ends.values[id] > end) id = older.values[id];
    this.program.add(id !== NONE && ends.values[id] === end ? id : this.open(slot, id, end), row);
  }

  addToNewest(slot: number, row: number): void {
    this.program.add(this.slices.newest.values[slot], row);
  }

  /** Adds a row to the newest slice, but in an accumulator of its own, so that an update can take its place. */
  addReplaceable(slot: number, end: Tick, row: number, isUpdate: boolean): void {
    const { slices } = this;
    const open = this.firstOpen.values[slot];
    if (open !== NONE && isUpdate) {
      const replaced = slices.newest.values[slot];
      if (replaced === open) this.firstOpen.values[slot] = NONE;
      slices.remove(slot, replaced);
    } else if (open !== NONE) this.absorbReplaceable(slot, open);
    this.program.add(this.open(slot, slices.newest.values[slot], end), row);
  }

  /** Gives a result for all the slices that the key holds, and leaves them as they are. */
  report(slot: number): void {
    this.emit(slot, NONE, false);
  }

  /** Closes the key's next window, then frees the slices that end no later than `expiry`. */
  close(slot: number, end: Tick, expiry: Tick, emits: boolean): void {
    const { ends, oldest } = this.slices;
    const first = oldest.values[slot];
    this.hasResult = false;
    if (first === NONE || ends.values[first] > end) return;
    if (this.openEnd(slot) === end) this.seal(slot, end);
    if (emits) this.emit(slot, this.firstOpen.values[slot], ends.values[first] <= expiry);
    this.expire(slot, expiry);
  }

  /** After the program's results are taken. */
  compact(): void {
    this.slices.compact(this.firstOpen, this.backTotal);
  }

  save(): unknown {
    return this.slices.save();
  }

  load(saved: never): void {
    this.slices.load(saved);
  }

  private open(slot: number, before: number, end: Tick): number {
    const id = this.slices.insert(slot, before, end);
    if (this.firstOpen.values[slot] === this.slices.newer.values[id]) this.firstOpen.values[slot] = id;
    return id;
  }

  private absorbReplaceable(slot: number, id: number): void {
    const { ends, newer } = this.slices;
    const next = newer.values[id];
    if (next === NONE || ends.values[next] !== ends.values[id]) return;
    this.program.merge(id, next);
    this.slices.remove(slot, next);
  }

  /** Moves the first open slice to the back. Alone, it is a front. */
  private seal(slot: number, end: Tick): void {
    const { slices } = this;
    const id = this.firstOpen.values[slot];
    this.absorbReplaceable(slot, id);
    this.firstOpen.values[slot] = slices.newer.values[id];
    if (this.keepsValues || id === slices.oldest.values[slot]) return;
    if (this.backTotal.values[slot] === NONE) this.backTotal.values[slot] = slices.create(end);
    this.program.merge(this.backTotal.values[slot], id);
  }

  /** Emits the slices before `stop`. When `spendsOldest`, that slice is not needed again, and collects the rest. */
  private emit(slot: number, stop: number, spendsOldest: boolean): void {
    const { program } = this;
    const { oldest, newer } = this.slices;
    const [first, open, back] = [oldest.values[slot], this.firstOpen.values[slot], this.backTotal.values[slot]];
    const rest = this.keepsValues || first === open ? newer.values[first] : open;
    const total = spendsOldest || (back === NONE && rest === stop) ? first : this.slices.create(this.overlap);
    if (total !== first) program.merge(total, first);
    if (back !== NONE) program.merge(total, back);
    for (let id = rest; id !== stop; id = newer.values[id]) program.merge(total, id);
    program.emit(total);
    if (total !== first) program.release(total);
    this.hasResult = true;
  }

  private expire(slot: number, expiry: Tick): void {
    const { slices, program } = this;
    const { ends, oldest, newest, older } = slices;
    let first = oldest.values[slot];
    for (; first !== NONE && ends.values[first] <= expiry; first = oldest.values[slot]) slices.remove(slot, first);
    const [open, back] = [this.firstOpen.values[slot], this.backTotal.values[slot]];
    if (back === NONE || (first !== open && ends.values[first] < ends.values[back])) return;
    program.release(back);
    this.backTotal.values[slot] = NONE;
    if (first === open) return;
    const last = open === NONE ? newest.values[slot] : older.values[open];
    for (let id = last; id !== first; id = older.values[id]) program.merge(older.values[id], id);
  }
}
