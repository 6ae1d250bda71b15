import type { KernelBuilder } from './builder.js';
import type { Heap } from './memory/heap.js';
import { compile, type Entry } from './wasm/module.js';

/** A compiled loop. To use it: `open`, fill the input lanes, `run`, collect the output lanes. */
export class Kernel {
  private readonly heap: Heap;
  private readonly frameBytes: number;
  private readonly literals: KernelBuilder['literals'];
  private readonly bind: (memory: WebAssembly.Memory) => Entry[];
  private bound: { readonly memory: WebAssembly.Memory; readonly entries: Entry[] } | undefined;

  constructor(k: KernelBuilder) {
    this.heap = k.heap;
    this.frameBytes = k.frameBytes;
    this.literals = k.literals;
    this.bind = compile(k.finish());
  }

  /** Gives the address of the working area. Addresses and handles from before this call no longer hold. */
  open(): number {
    const { heap } = this;
    heap.tidy();
    const frame = heap.frameOf(this.frameBytes);
    for (const { offset, value } of this.literals) heap.words[(frame + offset) >>> 2] = heap.handles.of(value);
    return frame;
  }

  run(frame: number, count: number): void {
    const entries = this.entries();
    entries[entries.length - 1](frame, count);
  }

  /** By `Routine.index`, for TypeScript to call with the working area first. They hold until the next `open`. */
  entries(): Entry[] {
    const memory = this.heap.memory!;
    if (this.bound?.memory !== memory) this.bound = { memory, entries: this.bind(memory) };
    return this.bound.entries;
  }
}
