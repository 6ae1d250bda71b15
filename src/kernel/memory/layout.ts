/**
 * What the runtime knows of a piece of state. It is enough to free, copy, save and load any function's state, so no
 * function has code for those. All zero bytes are always a valid state: the one before any row.
 */
export interface Layout {
  readonly size: number;
  readonly align: number;
  /** Equal for layouts whose bytes mean the same. Saved state is loaded only into the layout that wrote it. */
  readonly signature: string;
  /** The offsets of its handles. */
  readonly handles: readonly number[];
  /** Its growable parts. At `offset` lie the block's address and then its capacity in elements. */
  readonly blocks: readonly { readonly offset: number; readonly element: Layout }[];
}

/** Lays fields out one after another. */
export class LayoutBuilder implements Layout {
  align = 4;
  readonly handles: number[] = [];
  readonly blocks: { offset: number; element: Layout }[] = [];
  private end = 0;
  private readonly parts: string[] = [];

  get size(): number {
    return roundUp(this.end, this.align);
  }

  get signature(): string {
    return `{${this.parts.join(',')}}`;
  }

  /** Gives the field's offset. */
  add(name: string, field: Layout): number {
    const start = roundUp(this.end, field.align);
    this.end = start + field.size;
    this.align = Math.max(this.align, field.align);
    this.parts.push(`${name}:${field.signature}`);
    for (const offset of field.handles) this.handles.push(start + offset);
    for (const { offset, element } of field.blocks) this.blocks.push({ offset: start + offset, element });
    return start;
  }
}

export function roundUp(size: number, multiple: number): number {
  return multiple * Math.ceil(size / multiple);
}

export function isFlat({ handles, blocks }: Layout): boolean {
  return handles.length === 0 && blocks.length === 0;
}

export function holdsHandles({ handles, blocks }: Layout): boolean {
  return handles.length > 0 || blocks.some(({ element }) => holdsHandles(element));
}

/** Each method may return a replacement for the handle or address that it is shown. */
export interface Visitor {
  handle?(handle: number): number;
  block?(address: number, bytes: number): number;
}

/** Visits every handle and block that the record at `address` reaches. A block is entered at its replacement. */
export function walk(memory: { readonly words: Uint32Array }, address: number, layout: Layout, visitor: Visitor): void {
  for (const offset of layout.handles) {
    const at = (address + offset) >>> 2;
    if (visitor.handle && memory.words[at] !== 0) memory.words[at] = visitor.handle(memory.words[at]);
  }
  for (const { offset, element } of layout.blocks) {
    const at = (address + offset) >>> 2;
    const capacity = memory.words[at + 1];
    if (capacity === 0) continue;
    const block = visitor.block?.(memory.words[at], roundUp(capacity * element.size, 8)) ?? memory.words[at];
    memory.words[at] = block;
    if (isFlat(element)) continue;
    for (let i = 0; i < capacity; i++) walk(memory, block + i * element.size, element, visitor);
  }
}
