/**
 * A shape declares state once, and gives both its layout and a typed view through which a kernel reads and writes it:
 * `struct({ count: I32, last: cell('DOUBLE') })` is viewed as `{ count: Place, last: Cell }`.
 */
import { isFixed, isFloating, type DataType } from '../data/types.js';
import type { KernelBuilder } from './builder.js';
import { Place, type Expr } from './expr.js';
import { ACCESS_BYTES, type NumberType } from './ir.js';
import { LayoutBuilder, type Layout } from './memory/layout.js';
import { hasNullFlag, numberTypeOf, Value } from './value.js';

/** Where a shape lies: in memory at `address + offset`, or without an address in the kernel's variables. */
export interface Location {
  readonly k: KernelBuilder;
  readonly address?: Expr;
  readonly offset: number;
}

export interface Shape<View> extends Layout {
  at(location: Location): View;
}

export type ViewOf<S> = S extends Shape<infer View> ? View : never;

export function inMemory<View>(shape: Shape<View>, address: Expr, offset = 0): View {
  return shape.at({ k: address.k, address, offset });
}

/** A zeroed, temporary instance of a shape that has no growable part. */
export function inVariables<View>(k: KernelBuilder, shape: Shape<View>): View {
  return shape.at({ k, offset: 0 });
}

function numberShape(type: NumberType): Shape<Place> {
  const size = ACCESS_BYTES[type];
  return {
    ...{ size, align: size, signature: type, handles: [], blocks: [] },
    at: ({ k, address, offset }) => (address ? k.memory(type, address, offset) : k.variable(k.constant(type, 0))),
  };
}

export const I32 = numberShape('i32');
export const I64 = numberShape('i64');
export const F64 = numberShape('f64');
export const HANDLE: Shape<Place> = { ...I32, signature: 'handle', handles: [0] };
export const NUMBER: Readonly<Record<NumberType, Shape<Place>>> = { i32: I32, i64: I64, f64: F64 };

export function struct<Members extends Record<string, Shape<unknown>>>(
  members: Members,
): Shape<{ readonly [Name in keyof Members]: ViewOf<Members[Name]> }> {
  const layout = new LayoutBuilder();
  // Wide members first, so that no padding lies between them.
  const placed = Object.entries(members)
    .sort(([, a], [, b]) => b.align - a.align)
    .map(([name, shape]) => ({ name, shape, start: layout.add(name, shape) }));
  return viewAs(layout, (location) => {
    const views = placed.map(({ name, shape, start }) => [
      name,
      shape.at({ ...location, offset: location.offset + start }),
    ]);
    return Object.fromEntries(views) as never;
  });
}

/** A fixed list of shapes, each reached by a position that is known when the kernel is written. */
export function tuple<View>(members: readonly Shape<View>[]): Shape<View[]> {
  const named = struct(Object.fromEntries(members.entries()));
  return viewAs(named, (location) => Object.values(named.at(location)));
}

/** A shape with that layout and another view. */
export function viewAs<View>(layout: Layout, at: (location: Location) => View): Shape<View> {
  const { size, align, signature, handles, blocks } = layout;
  return { size, align, signature, handles, blocks, at };
}

// A floating cell holds its bits flipped by those of NaN, so that zeroed memory reads as null.
const NAN_BITS = 0x7ff8_0000_0000_0000n;

/** Holds one column value. It starts as null. */
export class Cell {
  constructor(
    readonly type: DataType,
    readonly data: Place,
    readonly isPresent?: Place,
  ) {}

  get(): Value {
    const data = this.data.get();
    if (isFloating(this.type)) return Value.of(this.type, data.xor(NAN_BITS).reinterpret());
    return Value.of(this.type, data, this.isPresent?.get().not());
  }

  set(value: Value): void {
    this.data.set(this.bitsOf(value));
    this.isPresent?.set(value.isValid);
  }

  /** Makes no branch, for a condition that the processor could not predict. */
  setIf(condition: Expr, value: Value): void {
    const { data, isPresent } = this;
    data.set(condition.select(this.bitsOf(value), data.get()));
    isPresent?.set(condition.select(value.isValid, isPresent.get()));
  }

  /** What `data` holds for that value. */
  bitsOf({ data }: Value): Expr {
    return isFloating(this.type) ? data.reinterpret().xor(NAN_BITS) : data;
  }
}

export function cell(type: DataType): Shape<Cell> {
  if (!hasNullFlag(type)) {
    const data = isFixed(type) ? I64 : HANDLE;
    return { ...viewAs(data, (location) => new Cell(type, data.at(location))), signature: type };
  }
  const parts = struct({ data: NUMBER[numberTypeOf(type)], isPresent: I32 });
  const at = (location: Location): Cell => {
    const { data, isPresent } = parts.at(location);
    return new Cell(type, data, isPresent);
  };
  return { ...viewAs(parts, at), signature: type };
}

/** A view whose numbers lead to a block of its own. It can be moved and cleared, but not copied. */
export abstract class BlockOwner {
  abstract readonly places: readonly Place[];
  abstract freeBlock(): void;
}

function partsOf(view: unknown): (Place | BlockOwner)[] {
  if (view instanceof Place || view instanceof BlockOwner) return [view];
  if (view instanceof Cell) return view.isPresent ? [view.data, view.isPresent] : [view.data];
  if (Array.isArray(view) || view?.constructor === Object) return Object.values(view).flatMap(partsOf);
  throw new TypeError('kernel: only numbers, cells, vectors, structs and tuples can be moved or cleared');
}

function placesOf(view: unknown): Place[] {
  return partsOf(view).flatMap((part) => (part instanceof Place ? part : part.places));
}

function assign<View>(target: View, source: View): void {
  const sources = placesOf(source);
  placesOf(target).forEach((place, i) => place.set(sources[i].get()));
}

export function copy<View>(target: View, source: View): void {
  if (partsOf(source).some((part) => part instanceof BlockOwner)) throw new TypeError('kernel: a vector has no copy');
  assign(target, source);
}

/** The target must own no block. The source is left as before any row. */
export function move<View>(target: View, source: View): void {
  assign(target, source);
  for (const place of placesOf(source)) place.set(0);
}

/** Puts a view back to the state before any row. */
export function clear(view: unknown): void {
  for (const part of partsOf(view)) if (part instanceof BlockOwner) part.freeBlock();
  for (const place of placesOf(view)) place.set(0);
}
