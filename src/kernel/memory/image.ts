/** Records apart from any heap. An image is what a checkpoint stores, and how records move to a new memory. */
import { OrcaError } from '../../base/errors.js';
import { bytesForCopy } from '../../data/spare-memory.js';
import { HostState } from './handles.js';
import type { Heap } from './heap.js';
import { isFlat, roundUp, walk, type Layout } from './layout.js';

export interface Image {
  readonly signature: string;
  /** 1 for each slot that has a record. */
  readonly present: Uint8Array;
  /** The records in slot order, then their blocks. An address counts from the start of these bytes. */
  readonly bytes: Uint8Array;
  /** What the handles stand for, from handle 1. TypeScript state is wrapped as `{ state }`. */
  readonly values: readonly unknown[];
}

export function recordSize(layout: Layout): number {
  return Math.max(8, roundUp(layout.size, 8));
}

export function pack(heap: Heap, layout: Layout, addresses: Uint32Array): Image {
  const size = recordSize(layout);
  const present = new Uint8Array(addresses.length);
  let count = 0;
  for (let slot = 0; slot < addresses.length; slot++) count += present[slot] = addresses[slot] === 0 ? 0 : 1;
  const bytes = bytesForCopy(count * size + blockBytes(heap, layout, addresses));
  let end = copyRecords(heap, addresses, size, bytes);

  const values: unknown[] = [];
  const numbers = new Map<number, number>();
  const visitor = {
    handle(handle: number): number {
      if (!numbers.has(handle)) numbers.set(handle, values.push(detach(heap.handles.values[handle])));
      return numbers.get(handle)!;
    },
    block(address: number, length: number): number {
      bytes.set(heap.bytes.subarray(address, address + length), end);
      return (end += length) - length;
    },
  };
  const memory = { words: new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4) };
  if (!isFlat(layout)) for (let i = 0; i < count; i++) walk(memory, i * size, layout, visitor);
  return { signature: layout.signature, present, bytes, values };
}

/** Puts the records into the heap, and their addresses into `addresses`. */
export function unpack(heap: Heap, layout: Layout, image: Image, addresses: Uint32Array): void {
  if (image.signature !== layout.signature) {
    throw new OrcaError('INCOMPATIBLE_STATE', 'the saved state was written by other formulas than these');
  }
  if (image.bytes.length === 0) return;
  const base = heap.allocate(image.bytes.length);
  heap.bytes.set(image.bytes, base);
  const handles = image.values.map((value) => heap.handles.of(attach(value)));
  const visitor = { handle: (number: number) => handles[number - 1], block: (offset: number) => base + offset };
  const size = recordSize(layout);
  for (let slot = 0, address = base; slot < image.present.length; slot++) {
    if (!image.present[slot]) continue;
    addresses[slot] = address;
    walk(heap, address, layout, visitor);
    address += size;
  }
}

function blockBytes(heap: Heap, layout: Layout, addresses: Uint32Array): number {
  if (layout.blocks.length === 0) return 0;
  let total = 0;
  const visitor = { block: (address: number, length: number) => ((total += length), address) };
  for (const address of addresses) if (address !== 0) walk(heap, address, layout, visitor);
  return total;
}

/** Records that were allocated one after another are copied as one run. Returns the number of bytes. */
function copyRecords(heap: Heap, addresses: Uint32Array, size: number, target: Uint8Array): number {
  let written = 0;
  for (let slot = 0; slot < addresses.length;) {
    const start = addresses[slot++];
    if (start === 0) continue;
    let end = start + size;
    for (; slot < addresses.length && addresses[slot] === end; slot++) end += size;
    target.set(heap.bytes.subarray(start, end), written);
    written += end - start;
  }
  return written;
}

function detach(value: unknown): unknown {
  return value instanceof HostState ? { state: structuredClone<unknown>(value.state) } : value;
}

function attach(value: unknown): unknown {
  const isState = typeof value === 'object' && value !== null && 'state' in value;
  return isState ? new HostState(structuredClone(value.state)) : value;
}
