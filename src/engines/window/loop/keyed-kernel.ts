/**
 * The one kernel of a window engine, with one record for each key. All that a row needs lies in that record: the times
 * that decide its fate, and the totals that it joins. The kernel and TypeScript share those times, so either can
 * handle any row, and nothing has to be brought up to date when they take turns.
 *
 * The parts of an engine add their fields and routines, and the engine then compiles them all. The working area stays
 * open from its first use in a call of the engine until `close`, so no other kernel may run in the same heap.
 */
import type { KeyTable } from '../../../data/keys/key-table.js';
import type { FixedArray } from '../../../data/types.js';
import { KernelBuilder, type Routine } from '../../../kernel/builder.js';
import type { Expr, Place } from '../../../kernel/expr.js';
import { ACCESS_BYTES, type NumberType } from '../../../kernel/ir.js';
import { Kernel } from '../../../kernel/kernel.js';
import type { NumberLane } from '../../../kernel/lanes.js';
import { copyArray } from '../../../kernel/memory/copy.js';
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
export class TickField implements Field<Place> {
  constructor(
    private readonly kernel: KeyedKernel,
    readonly offset: number,
  ) {}

  at(record: Expr): Place {
    return record.k.memory(this.kernel.axis.numberType, record, this.offset);
  }

  get(slot: number): Tick {
    return this.kernel.views.ticks[(this.kernel.recordOf(slot) + this.offset) >>> 3];
  }

  set(slot: number, tick: Tick): void {
    this.kernel.views.ticks[(this.kernel.recordOf(slot) + this.offset) >>> 3] = tick;
  }
}

/** The heap as numbers of each kind. */
class Views {
  readonly i32: Int32Array;
  readonly i64: BigInt64Array;
  readonly f64: Float64Array;
  readonly ticks: Ticks;

  constructor(
    readonly words: Uint32Array,
    axis: TimeAxis,
  ) {
    const { buffer } = words;
    [this.i32, this.i64, this.f64] = [new Int32Array(buffer), new BigInt64Array(buffer), new Float64Array(buffer)];
    this.ticks = this[axis.numberType];
  }
}

export class KeyedKernel {
  readonly k: KernelBuilder;
  /** The key's slot, for its output rows. */
  readonly slot: Field<Place>;
  /** Changes whenever records may have moved, or have been freed. */
  moves = 0;
  private memory: WebAssembly.Memory | undefined;
  private readonly layout = new LayoutBuilder();
  private readonly initialTicks: { readonly offset: number; readonly tick: Tick }[] = [];
  private kernel!: Kernel;
  private records!: Records;
  private openFrame = 0;
  private entries: Entry[] = [];
  private lastViews: Views | undefined;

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
    return this.tickAt(this.field(name, NUMBER[this.axis.numberType]).offset, this.axis.never);
  }

  /** A time that lies within another field, and what it starts as. */
  tickAt(offset: number, tick: Tick): TickField {
    this.initialTicks.push({ offset, tick });
    return new TickField(this, offset);
  }

  /** Ends the writing. The code in the builder's outermost block runs each time that the working area is opened. */
  compile(): void {
    this.kernel = new Kernel(this.k);
    this.records = this.keys.attach(new Records(this.heap, this.layout));
  }

  /** The address of the working area. Take it before any other address, since opening it may move them all. */
  get frame(): number {
    return this.openFrame || this.open();
  }

  /** They are replaced when the heap grows. */
  get views(): Views {
    const { words } = this.heap;
    return this.lastViews?.words === words ? this.lastViews : (this.lastViews = new Views(words, this.axis));
  }

  get recordSize(): number {
    return this.layout.size;
  }

  /** The first words of a lane. */
  wordsOf({ offset }: NumberLane, length: number): Int32Array {
    const { frame } = this;
    return new Int32Array(this.heap.words.buffer, frame + offset, length);
  }

  /** Copies `values[start]` to `values[end - 1]` into a lane for numbers of their kind. */
  fill({ offset }: NumberLane, kind: NumberType, values: FixedArray, start: number, end: number): void {
    const first = (this.frame + offset) / ACCESS_BYTES[kind];
    copyArray(this.views[kind], end - start === values.length ? values : values.subarray(start, end), first);
  }

  recordOf(slot: number): number {
    return this.records.existing(slot);
  }

  /** Gives a key its record. False if it had one. */
  admit(slot: number): boolean {
    if (this.records.has(slot)) return false;
    const record = this.records.addressOf(slot);
    const { ticks } = this.views;
    this.writeSlot(slot);
    for (const { offset, tick } of this.initialTicks) ticks[(record + offset) >>> 3] = tick;
    return true;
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

  /** Ends a call of the engine, once its output is taken. Frees the keys that were forgotten, so slots may change. */
  close(): void {
    this.openFrame = 0;
    if (!this.keys.compact()) return;
    this.moves++;
    for (let slot = 0; slot < this.keys.slotCount; slot++) this.writeSlot(slot);
  }

  private open(): number {
    const { kernel, heap } = this;
    this.openFrame = kernel.open();
    if (this.memory !== heap.memory) {
      this.memory = heap.memory;
      this.entries = kernel.entries();
      this.moves++;
    }
    kernel.run(this.openFrame, 0);
    return this.openFrame;
  }

  private writeSlot(slot: number): void {
    this.heap.words[(this.recordOf(slot) + this.slot.offset) >>> 2] = slot;
  }
}
