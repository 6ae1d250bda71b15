/**
 * The open windows of every key. A key's windows close oldest first and once each, and without `fill` the empty ones
 * are stepped over, so a pause costs nothing.
 */
import type { Column } from '../../../data/column.js';
import type { KeyTable } from '../../../data/keys/key-table.js';
import type { Node } from '../../../formula/node.js';
import type { Heap } from '../../../kernel/memory/heap.js';
import { minus, type Tick, type TimeAxis } from '../../common/ticks.js';
import type { Schedule } from './schedule.js';
import { SlidingWindow } from './sliding-window.js';

export interface WindowsPlan {
  readonly axis: TimeAxis;
  /** The metrics of each size, and by how much the size exceeds the step. */
  readonly sizes: readonly { readonly nodes: readonly Node[]; readonly overlap: number }[];
  /** Whether empty windows close too. */
  readonly fills: boolean;
}

export interface WindowListener {
  /** Asked before a window closes: false when it is to give no result. */
  wants?(slot: number, end: Tick): boolean;
  /** Each size's `hasResult` tells whether it was empty. */
  closed(slot: number, end: Tick): void;
}

export class KeyedWindows {
  readonly sizes: readonly SlidingWindow[];
  /** It holds every slice that the others do. */
  readonly longest: SlidingWindow;
  /** By slot: the key's greatest time. */
  readonly latest: ReturnType<TimeAxis['store']>;
  /** By slot: the end of the key's last closed window. */
  readonly closed: ReturnType<TimeAxis['store']>;
  /** By slot, for the engine to set: from `latest` up to here a row only joins the newest slice. Closing resets it. */
  readonly quietUntil: ReturnType<TimeAxis['store']>;
  private readonly never: Tick;
  private readonly fills: boolean;

  constructor(
    heap: Heap,
    private readonly keys: KeyTable,
    { axis, sizes, fills }: WindowsPlan,
    private readonly schedule: Schedule,
    private readonly listener: WindowListener,
  ) {
    this.sizes = sizes.map(({ nodes, overlap }) => new SlidingWindow(heap, keys, axis, nodes, axis.tick(overlap)));
    this.longest = this.sizes.reduce((a, b) => (b.overlap > a.overlap ? b : a));
    this.latest = keys.attach(axis.store());
    this.closed = keys.attach(axis.store());
    this.quietUntil = keys.attach(axis.store());
    this.never = axis.never;
    this.fills = fills;
  }

  get byteLength(): number {
    return this.sizes.reduce((total, size) => total + size.byteLength, 0);
  }

  /** Sets the columns from which rows are added. */
  read(columns: readonly Column[]): void {
    for (const { program } of this.sizes) program.read(columns);
  }

  add(slot: number, end: Tick, row: number): void {
    for (const size of this.sizes) size.add(slot, end, row);
  }

  /** Adds a row that does nothing but join its key's newest slice. False, with nothing done, for any other row. */
  addIfQuiet(slot: number, time: Tick, row: number): boolean {
    const latest = this.latest.values;
    if (slot < 0 || time >= this.quietUntil.values[slot] || time < latest[slot]) return false;
    latest[slot] = time;
    const { sizes } = this;
    for (let i = 0; i < sizes.length; i++) sizes[i].addToNewest(slot, row);
    return true;
  }

  /** Call it when the slicing has gained slices, which any key may now have to fill. */
  noteNewSlices(): void {
    if (this.fills) this.quietUntil.values.fill(this.never as never);
  }

  holdsRows(slot: number): boolean {
    return this.longest.oldestEnd(slot) !== undefined;
  }

  slotsWithRows(): Int32Array {
    return Int32Array.from({ length: this.keys.slotCount }, (_, slot) => slot).filter((slot) => this.holdsRows(slot));
  }

  /** The end of the window that the key closes next. */
  nextEnd(slot: number): Tick | undefined {
    const closed = this.closed.values[slot];
    const oldest = this.longest.oldestEnd(slot);
    const goesOn = this.fills ? closed !== this.never : oldest !== undefined && oldest <= closed;
    return goesOn ? this.schedule.slicing.after(closed) : oldest;
  }

  /** Closes the key's windows that are due, and gives the time at which its next one will be, or Infinity. */
  closeDue(slot: number, time: Tick, delay: Tick): Tick {
    for (let end = this.nextEnd(slot); end !== undefined; end = this.nextEnd(slot)) {
      const due = this.schedule.dueAt(end, delay);
      if (due > time) return due;
      this.close(slot, end);
    }
    return Infinity;
  }

  /** Closes the key's windows that end no later than `last`, due or not. */
  closeThrough(slot: number, last: Tick): void {
    for (let end = this.nextEnd(slot); end !== undefined && end <= last; end = this.nextEnd(slot))
      this.close(slot, end);
  }

  /** Closes the key's windows up to the last that holds a row. */
  flush(slot: number): void {
    while (this.holdsRows(slot)) this.close(slot, this.nextEnd(slot)!);
  }

  flushAll(): void {
    for (let slot = 0; slot < this.keys.slotCount; slot++) this.flush(slot);
  }

  /** Forgets the keys that hold no rows. */
  purge(): void {
    for (let slot = 0; slot < this.keys.slotCount; slot++) if (!this.holdsRows(slot)) this.keys.forget(slot);
  }

  /** After the results are taken. Slots may change. */
  compact(): void {
    this.keys.compact();
    for (const size of this.sizes) size.compact();
  }

  save(): unknown[] {
    return this.sizes.map((size) => size.save());
  }

  load(saved: never[]): void {
    this.sizes.forEach((size, i) => size.load(saved[i]));
  }

  private close(slot: number, end: Tick): void {
    const emits = this.listener.wants?.(slot, end) ?? true;
    const isLast = this.schedule.slicing.isLast(end);
    for (const size of this.sizes) size.close(slot, end, isLast ? end : minus(end, size.overlap), emits);
    this.closed.values[slot] = end;
    this.quietUntil.values[slot] = this.never;
    if (emits) this.listener.closed(slot, end);
  }
}
