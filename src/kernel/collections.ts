/**
 * Shapes that hold many elements. An element's view is valid until its collection next grows.
 * Memory is not bounds-checked: an index outside a collection reads or damages other state.
 */
import type { Expr, Place, Term } from './expr.js';
import { roundUp, type Layout } from './memory/layout.js';
import { BlockOwner, clear, I32, inMemory, struct, viewAs, type Location, type Shape } from './shape.js';

const LEAST_GROWN = 4;

function addressOf({ address, offset }: Location): Expr {
  if (!address) throw new TypeError('kernel: a collection cannot lie in variables');
  return address.add(offset);
}

/** Elements in a block that grows on request. New elements are zeroed. */
export class Vector<View> extends BlockOwner {
  readonly places: readonly [address: Place, capacity: Place];

  constructor(
    private readonly element: Shape<View>,
    /** Where the block's address lies, and after it the capacity. */
    private readonly field: Expr,
  ) {
    super();
    this.places = [field.k.memory('i32', field), field.k.memory('i32', field, 4)];
  }

  get address(): Expr {
    return this.places[0].get();
  }

  get capacity(): Expr {
    return this.places[1].get();
  }

  at(index: Term): View {
    return inMemory(this.element, this.addressAt(index));
  }

  addressAt(index: Term): Expr {
    return this.address.add(this.field.k.typed('i32', index).mul(this.element.size));
  }

  /** Its elements must own no blocks by then. */
  freeBlock(): void {
    const { k } = this.field;
    const { heap } = k;
    const { size } = this.element;
    const free = (block: number, capacity: number): void => heap.free(block >>> 0, roundUp(capacity * size, 8));
    k.if(this.capacity, () => k.perform(free, [this.address, this.capacity]));
  }

  /** Makes sure of `length` elements, growing by doubling but not beyond `most`. */
  reserve(length: Term, most = 2 ** 30): void {
    const { capacity } = this;
    this.field.k.if(capacity.lt(length), () => this.resize(capacity.mul(2).max(LEAST_GROWN).min(most).max(length), 0));
  }

  /** Moves to a larger block, with element `first` at its front and those before it after the rest. */
  resize(capacity: Expr, first: Term): void {
    const { k } = this.field;
    const { heap } = k;
    const { size } = this.element;
    const resize = (field: number, elements: number, front: number): void =>
      heap.resizeBlock(field, size, elements, front);
    k.perform(resize, [this.field, capacity, k.typed('i32', first)]);
  }
}

export function vector<View>(element: Shape<View>): Shape<Vector<View>> {
  const layout: Layout = {
    size: 8,
    align: 4,
    signature: `[${element.signature}]`,
    handles: [],
    blocks: [{ offset: 0, element }],
  };
  return viewAs(layout, (location) => new Vector(element, addressOf(location)));
}

/** A queue with both ends open. Position 0 is the front. */
export class Queue<View> {
  constructor(
    private readonly parts: { items: Vector<View>; head: Place; length: Place },
    private readonly fullLength: number | undefined,
  ) {}

  get length(): Expr {
    return this.parts.length.get();
  }

  at(position: Term): View {
    return this.parts.items.at(this.wrap(position));
  }

  addressAt(position: Term): Expr {
    return this.parts.items.addressAt(this.wrap(position));
  }

  get first(): View {
    return this.parts.items.at(this.parts.head.get());
  }

  get last(): View {
    return this.at(this.length.sub(1));
  }

  /** Adds a cleared element at the back, and gives it. */
  push(): View {
    const { items, head, length } = this.parts;
    const position = length.get();
    position.k.if(position.eq(items.capacity), () => {
      items.resize(this.grown(position), head.get());
      head.set(0);
    });
    length.increase(1);
    const element = this.at(position);
    clear(element);
    return element;
  }

  popFirst(): void {
    this.parts.head.set(this.wrap(1));
    this.popLast();
  }

  popLast(): void {
    this.parts.length.increase(-1);
  }

  /** Gives the memory of an empty queue back, unless it is too little to be worth getting again. */
  trim(): void {
    const { items, head, length } = this.parts;
    const { capacity } = items;
    capacity.k.if(
      length
        .get()
        .not()
        .and(capacity.gt(2 * LEAST_GROWN)),
      () => clear([items, head]),
    );
  }

  private grown(capacity: Expr): Expr {
    const { fullLength } = this;
    const doubled = capacity.mul(2).max(LEAST_GROWN);
    if (fullLength === undefined) return doubled;
    return capacity
      .lt(fullLength)
      .and(doubled.ge(Math.ceil(fullLength / 2)))
      .select(fullLength, doubled);
  }

  private wrap(position: Term): Expr {
    const { capacity } = this.parts.items;
    const index = this.parts.head.get().add(position);
    // Without a full length, the capacity is a power of two.
    if (this.fullLength === undefined) return index.and(capacity.sub(1));
    return index.ge(capacity).select(index.sub(capacity), index);
  }
}

/**
 * `fullLength` is for a queue that fills up to a known length. It then takes just that room, so that each new element
 * goes where the last one left, which is still in the cache.
 */
export function queue<View>(element: Shape<View>, fullLength?: number): Shape<Queue<View>> {
  const parts = struct({ items: vector(element), head: I32, length: I32 });
  const length = fullLength && Math.min(fullLength, 2 ** 30);
  return viewAs(parts, (location) => new Queue(parts.at(location), length));
}

/** A fixed number of elements that are first used in rising order, as the places of a moving window are. */
export interface Slots<View> {
  /** Gives an element that may not have been used yet. */
  reach(index: Expr): View;
  /** Gives an element at or below one that has been reached. */
  at(index: Term): View;
}

/** Up to this size the elements lie in the record itself. Larger ones are allocated as a key's rows arrive. */
const MOST_INLINE_BYTES = 1024;

export function slots<View>(element: Shape<View>, length: number): Shape<Slots<View>> {
  if (length * element.size > MOST_INLINE_BYTES) {
    const items = vector(element);
    return viewAs(items, (location) => {
      const view = items.at(location);
      return { at: (index) => view.at(index), reach: (index) => (view.reserve(index.add(1), length), view.at(index)) };
    });
  }
  const starts = Array.from({ length }, (_, i) => i * element.size);
  const layout: Layout = {
    size: length * element.size,
    align: element.align,
    signature: `${length}x${element.signature}`,
    handles: starts.flatMap((start) => element.handles.map((offset) => start + offset)),
    blocks: starts.flatMap((start) => element.blocks.map((block) => ({ ...block, offset: start + block.offset }))),
  };
  return viewAs(layout, (location) => {
    const first = addressOf(location);
    const at = (index: Term): View => inMemory(element, first.add(location.k.typed('i32', index).mul(element.size)));
    return { at, reach: at };
  });
}
