/**
 * One engine's kernel memory.
 *
 * Between kernel calls the only addresses and handles are those that its record tables reach. `tidy` may therefore
 * move everything, which is how unused text is freed and how memory goes back to the system.
 */
import { OrcaError } from '../../base/errors.js';
import { uninitialised } from '../../data/allocate.js';
import { Handles } from './handles.js';
import { roundUp } from './layout.js';

const PAGE_BYTES = 65_536;
/** Each growth visits every shared memory of the thread, so a small engine should need none. */
const LEAST_PAGES = 4;
export const MAX_PAGES = 65_535;
/** Address 0 means none, and records start on a cache line. */
const FIRST_ADDRESS = 64;
const LEAST_TIDIED_BYTES = 4 * 2 ** 20;

/** What the heap asks of a record table. */
export interface HeapRoot {
  /** Replaces each handle, and returns how many bytes it had to walk. */
  replaceHandles(replace: (handle: number) => number): number;
  /** Takes the records out. The result puts them into the heap as it then is. */
  evacuate(): () => void;
}

const NO_BYTES = new ArrayBuffer(0);

export class Heap {
  /** Views of the memory. They are replaced when it grows, so read them again after any allocation. */
  bytes: Uint8Array = new Uint8Array(NO_BYTES);
  words: Uint32Array = new Uint32Array(NO_BYTES);
  /** Replaced by `tidy`. */
  handles = new Handles();
  /** Made at the first allocation, and replaced by `tidy`. */
  memory: WebAssembly.Memory | undefined;
  readonly roots = new Set<HeapRoot>();
  /**
   * Buffers that are together as large as the memory, and never touched. The collector does not count a shared
   * memory, and without these would leave the heaps of dropped engines lying for as long as nothing else wakes it.
   */
  private readonly ballast: Uint8Array[] = [];
  private top = FIRST_ADDRESS;
  private usedBytes = 0;
  private freeBySize = new Map<number, number[]>();
  private frame = { address: 0, size: 0 };
  private sweepAbove = LEAST_TIDIED_BYTES;

  /** The size of the state. */
  get byteLength(): number {
    return this.usedBytes - this.frame.size + this.handles.byteLength;
  }

  /** Zeroed bytes. `size` is a multiple of 8. */
  allocate(size: number): number {
    const reused = this.freeBySize.get(size)?.pop();
    if (reused === undefined && this.top + size > this.bytes.length) this.grow(this.top + size);
    this.usedBytes += size;
    if (reused === undefined) return (this.top += size) - size;
    this.words.fill(0, reused / 4, (reused + size) / 4);
    return reused;
  }

  free(address: number, size: number): void {
    this.usedBytes -= size;
    const free = this.freeBySize.get(size);
    if (free) free.push(address);
    else this.freeBySize.set(size, [address]);
  }

  /** Gives the block whose address and capacity lie at `field` a new capacity. Element `first` moves to the front. */
  resizeBlock(field: number, elementSize: number, capacity: number, first = 0): void {
    const at = field >>> 2;
    const [old, oldSize] = [this.words[at], this.words[at + 1] * elementSize];
    const block = this.allocate(roundUp(capacity * elementSize, 8));
    const split = first * elementSize;
    this.bytes.copyWithin(block, old + split, old + oldSize);
    this.bytes.copyWithin(block + oldSize - split, old, old + split);
    if (oldSize > 0) this.free(old, roundUp(oldSize, 8));
    this.words[at] = block;
    this.words[at + 1] = capacity;
  }

  /** The working area, which all kernels of the heap share. It holds nothing from one call to the next. */
  frameOf(size: number): number {
    if (size > this.frame.size) {
      if (this.frame.size > 0) this.free(this.frame.address, this.frame.size);
      const rounded = roundUp(size, FIRST_ADDRESS);
      this.frame = { address: this.allocate(rounded), size: rounded };
    }
    return this.frame.address;
  }

  /** Frees what nothing refers to, once there is enough of it to pay for the work. Call it between kernel calls. */
  tidy(): void {
    if (this.top > LEAST_TIDIED_BYTES && this.top > 4 * this.usedBytes) this.moveToNewMemory();
    else if (this.handles.byteLength > this.sweepAbove) this.sweepHandles();
  }

  /** Frees the text, arrays and objects that no record refers to. Call it between kernel calls. */
  sweepHandles(): void {
    const { values } = this.handles;
    const kept = new Handles();
    const moved = new Uint32Array(values.length);
    let walked = 0;
    for (const root of this.roots)
      walked += root.replaceHandles((handle) => (moved[handle] ||= kept.of(values[handle])));
    this.handles = kept;
    this.sweepAbove = LEAST_TIDIED_BYTES + 2 * kept.byteLength + walked / 4;
  }

  // WebAssembly memory cannot shrink.
  private moveToNewMemory(): void {
    const returns = [...this.roots].map((root) => root.evacuate());
    Object.assign(this, new Heap(), { roots: this.roots });
    for (const putBack of returns) putBack();
  }

  private grow(needed: number): void {
    if (needed > MAX_PAGES * PAGE_BYTES) {
      const remedy = 'Let keys expire, shorten the windows, or use parallelize';
      throw new OrcaError('LIMIT_EXCEEDED', `the formula state of one engine has reached 4 GB. ${remedy}`);
    }
    // Pages cost nothing until they are written. No other thread sees the memory: it is shared because growing any
    // other kind detaches its buffer, after which V8 runs every typed-array loop in the process at half the speed.
    const held = this.bytes.length / PAGE_BYTES;
    const pages = Math.min(MAX_PAGES, Math.max(LEAST_PAGES, 2 * held, Math.ceil(needed / PAGE_BYTES)));
    if (this.memory) this.memory.grow(pages - held);
    else this.memory = new WebAssembly.Memory({ initial: pages, maximum: MAX_PAGES, shared: true });
    this.ballast.push(uninitialised(Uint8Array, (pages - held) * PAGE_BYTES));
    this.bytes = new Uint8Array(this.memory.buffer);
    this.words = new Uint32Array(this.memory.buffer);
  }
}
