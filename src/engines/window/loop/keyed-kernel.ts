/**
 * The one kernel of a window engine, with one record for each key. All that a row needs lies in that record: the times
 * that decide its fate, and the totals that it joins. The kernel and TypeScript share those times, so either can
 * handle any row, and nothing has to be brought up to date when they take turns.
 *
 * The parts of an engine add their fields and routines, and the engine then compiles them all. The working area stays
 * open from its first use in a call of the engine until `close`, so no other kernel may run in the same heap.
 */
import type { KeyTable } from '../../../data/keys/key-table.js';
import { KernelBuilder, type Routine } from '../../../kernel/builder.js';
import type { Expr, Place } from '../../../kernel/expr.js';
import { Kernel } from '../../../kernel/kernel.js';
import type { Heap } from '../../../kernel/memory/heap.js';
import { LayoutBuilder } from '../../../kernel/memory/layout.js';
import { Records } from '../../../kernel/memory/records.js';
import { I32, inMemory, NUMBER, type Shape } from '../../../kernel/shape.js';
import type { Entry } from '../../../kernel/wasm/module.js';
import type { Tick, Ticks, TimeAxis } from '../../common/ticks.js';

/** A part of each key's record. */
export interface Field<View> {
  readonly offset: number;
  at(record: Expr): View;
}

/** A time in each key's record, which TypeScript reads and writes too. */
export interface TickField extends Field<Place> {
  get(slot: number): Tick;
  set(slot: number, tick: Tick): void;
}

export class KeyedKernel {
  readonly k: KernelBuilder;
  /** The key's slot, for its output rows. */
  readonly slot: Field<Place>;
  private readonly layout = new LayoutBuilder();
  private readonly initialTicks: { readonly offset: number; readonly tick: Tick }[] = [];
  private compiled: { readonly kernel: Kernel; readonly records: Records } | undefined;
  private openFrame = 0;
  private entries: Entry[] = [];
  private views: { readonly words: Uint32Array; readonly ticks: Ticks } | undefined;

  constructor(
    readonly heap: Heap,
    readonly keys: KeyTable,
    readonly axis: TimeAxis,
  ) {
    this.k = new KernelBuilder(heap);
    this.slot = this.field('slot', I32);
  }

  /** Fields lie in the order in which they are added, so add those that every row touches first. */
  field<View>(name: string, shape: Shape<View>): Field<View> {
    const offset = this.layout.add(name, shape);
    return { offset, at: (record) => inMemory(shape, record, offset) };
  }

  /** It starts as `never`. */
  tickField(name: string): TickField {
    const field = this.field(name, NUMBER[this.axis.numberType]);
    const { offset } = field;
    this.startWith(offset, this.axis.never);
    return {
      ...field,
      get: (slot) => this.tickAt(this.recordOf(slot) + offset),
      set: (slot, tick) => this.setTickAt(this.recordOf(slot) + offset, tick),
    };
  }

  /** Has each new record hold this tick at that offset, and not zero. */
  startWith(offset: number, tick: Tick): void {
    this.initialTicks.push({ offset, tick });
  }

  /** Ends the writing. The code in the builder's outermost block runs each time that the working area is opened. */
  compile(): void {
    this.compiled = { kernel: new Kernel(this.k), records: this.keys.attach(new Records(this.heap, this.layout)) };
  }

  get records(): Records {
    return this.compiled!.records;
  }

  /** The address of the working area. Take it before any other address, since opening it may move them all. */
  get frame(): number {
    if (this.openFrame === 0) {
      const { kernel } = this.compiled!;
      this.openFrame = kernel.open();
      this.entries = kernel.entries();
      kernel.run(this.openFrame, 0);
    }
    return this.openFrame;
  }

  /** The address of the key's record, which is made at its first use. */
  recordOf(slot: number): number {
    const { records } = this;
    if (records.has(slot)) return records.addressOf(slot);
    const record = records.addressOf(slot);
    this.heap.words[(record + this.slot.offset) >>> 2] = slot;
    for (const { offset, tick } of this.initialTicks) this.setTickAt(record + offset, tick);
    return record;
  }

  /** Calls a routine. */
  run(routine: Routine, a?: Tick, b?: Tick, c?: Tick, d?: Tick): Tick {
    const { frame } = this;
    return this.entries[routine.index](frame, a!, b!, c!, d!);
  }

  /** Calls a routine whose first parameter is a record. */
  runOn(slot: number, routine: Routine, a?: Tick, b?: Tick): Tick {
    const { frame } = this;
    return this.entries[routine.index](frame, this.recordOf(slot), a!, b!);
  }

  tickAt(address: number): Tick {
    return this.ticks[address >>> 3];
  }

  /** Ends a call of the engine, once its output is taken. Frees the keys that were forgotten, so slots may change. */
  close(): void {
    const { keys, records } = this;
    this.openFrame = 0;
    if (!keys.compact()) return;
    for (let slot = 0; slot < keys.slotCount; slot++) {
      if (records.has(slot)) this.heap.words[(records.addressOf(slot) + this.slot.offset) >>> 2] = slot;
    }
  }

  private setTickAt(address: number, tick: Tick): void {
    this.ticks[address >>> 3] = tick;
  }

  private get ticks(): Ticks {
    const { words } = this.heap;
    if (this.views?.words !== words) {
      const { buffer } = words;
      const ticks = this.axis.numberType === 'i64' ? new BigInt64Array(buffer) : new Float64Array(buffer);
      this.views = { words, ticks };
    }
    return this.views.ticks;
  }
}
