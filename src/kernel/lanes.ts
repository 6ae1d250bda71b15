/** A lane is a stretch of the working area that carries one column into or out of a kernel. */
import { MOST_COPIED_ELEMENTS, shortCopy, uninitialised, type ArrayType } from '../data/allocate.js';
import { columnOf, fixedColumn, type CodedColumn, type Column } from '../data/column.js';
import { ARRAY_OF, isFixed, isFloating, widthOf } from '../data/types.js';
import type { DataType, FixedArray, FixedType, Scalar } from '../data/types.js';
import type { KernelBuilder } from './builder.js';
import type { Expr, Place } from './expr.js';
import { ACCESS_BYTES, type Access } from './ir.js';
import { copyArray } from './memory/copy.js';
import type { Heap } from './memory/heap.js';
import { hasNullFlag, Value } from './value.js';

/** The most items in one call of a kernel. Few enough that all its lanes stay in the processor's cache. */
export const LANE_LENGTH = 2048;

// Lanes exactly a power of two apart would compete for the same cache sets.
const PADDING = 64;

/** Bare numbers, such as the addresses of records. */
export class NumberLane {
  readonly offset: number;

  constructor(
    private readonly k: KernelBuilder,
    private readonly access: Access = 'i32',
  ) {
    this.offset = k.reserve(LANE_LENGTH * ACCESS_BYTES[access] + PADDING);
  }

  at(item: Expr): Place {
    const { k, access } = this;
    return k.memory(access, k.frame.add(item.mul(ACCESS_BYTES[access])), this.offset);
  }
}

function accessOf(type: DataType): Access {
  if (!isFixed(type)) return 'i32';
  return `${isFloating(type) ? 'f' : 'i'}${8 * widthOf(type)}` as Access;
}

abstract class ColumnLane {
  protected readonly heap: Heap;
  protected readonly data: NumberLane;
  protected readonly nulls: NumberLane | undefined;
  protected readonly Values: ArrayType<FixedArray>;
  /** The view of the lane, and the memory and working area that it was made for. */
  private view: { readonly bytes: Uint8Array; readonly frame: number; readonly values: FixedArray } | undefined;

  constructor(
    k: KernelBuilder,
    readonly type: DataType,
  ) {
    this.heap = k.heap;
    this.Values = isFixed(type) ? ARRAY_OF[type] : Int32Array;
    this.data = new NumberLane(k, accessOf(type));
    this.nulls = hasNullFlag(type) ? new NumberLane(k, 'i8') : undefined;
  }

  protected values(frame: number): FixedArray {
    const { bytes } = this.heap;
    if (this.view?.bytes !== bytes || this.view.frame !== frame) {
      this.view = { bytes, frame, values: new this.Values(bytes.buffer, frame + this.data.offset, LANE_LENGTH) };
    }
    return this.view.values;
  }
}

export class InputLane extends ColumnLane {
  read(item: Expr): Value {
    return Value.of(this.type, this.data.at(item).get(), this.nulls?.at(item).get());
  }

  /** Copies rows `[start, end)` in. */
  fill(frame: number, column: Column, start: number, end: number): void {
    const lane = this.values(frame);
    if (column.kind === 'coded') return this.fillHandles(lane as Int32Array, column, start, end);
    copyArray(lane, part(column.values, start, end));
    if (!this.nulls) return;
    const nulls = frame + this.nulls.offset;
    if (column.nulls) this.heap.bytes.set(part(column.nulls, start, end), nulls);
    else if (end - start <= 4) this.heap.words[nulls >>> 2] = 0;
    else this.heap.words.fill(0, nulls >>> 2, (nulls + end - start + 3) >>> 2);
  }

  private fillHandles(lane: Int32Array, { codes, dictionary }: CodedColumn, start: number, end: number): void {
    const { handles } = this.heap;
    const known = handles.dictionaries.of(dictionary);
    for (let row = start; row < end; row++) {
      const code = codes[row];
      if (code < 0) lane[row - start] = 0;
      else if (known) lane[row - start] = known[code] ||= handles.of(dictionary.values[code]);
      else lane[row - start] = handles.of(dictionary.values[code]);
    }
  }
}

function part<Values extends FixedArray | Uint8Array>(values: Values, start: number, end: number): Values {
  return end - start === values.length ? values : (values.subarray(start, end) as Values);
}

/** A column that is being filled from an output lane. */
export interface ColumnCollector {
  /** Copies the lane's first `count` items out, as the rows from `start`. */
  collect(frame: number, start: number, count: number): void;
  finish(): Column;
}

export class OutputLane extends ColumnLane {
  private readonly holdsNumbers = isFixed(this.type);

  write(item: Expr, value: Value): void {
    this.data.at(item).set(this.nulls ? value.or(0) : value.data);
    this.nulls?.at(item).set(value.isNull);
  }

  /** The lane's first `count` items. */
  column(frame: number, count: number, allocate = uninitialised): Column {
    const { type, heap, data, nulls } = this;
    if (count > MOST_COPIED_ELEMENTS || !this.holdsNumbers) {
      const collector = this.collector(count, allocate);
      collector.collect(frame, 0, count);
      return collector.finish();
    }
    const values = shortCopy(this.Values, heap.words, (frame + data.offset) >>> 2, count);
    if (!nulls || isClear(heap, frame + nulls.offset, count)) return fixedColumn(type as FixedType, values);
    return fixedColumn(
      type as FixedType,
      values,
      shortCopy(Uint8Array, heap.words, (frame + nulls.offset) >>> 2, count),
    );
  }

  collector(length: number, allocate = uninitialised): ColumnCollector {
    const { type, heap } = this;
    if (!isFixed(type)) return this.handleCollector(length);
    const values = allocate<FixedArray>(ARRAY_OF[type], length);
    let nulls: Uint8Array | undefined;
    return {
      collect: (frame, start, count) => {
        copyArray(values, part(this.values(frame), 0, count), start);
        if (!this.nulls) return;
        const flags = frame + this.nulls.offset;
        if (isClear(heap, flags, count)) return;
        (nulls ??= new Uint8Array(length)).set(heap.bytes.subarray(flags, flags + count), start);
      },
      finish: () => fixedColumn(type, values, nulls),
    };
  }

  private handleCollector(length: number): ColumnCollector {
    const scalars = new Array<Scalar>(length);
    return {
      collect: (frame, start, count) => {
        const lane = this.values(frame) as Int32Array;
        const { values } = this.heap.handles;
        for (let item = 0; item < count; item++) scalars[start + item] = values[lane[item]] as Scalar;
      },
      finish: () => columnOf(this.type, scalars),
    };
  }
}

/** Whether these bytes, which start at a multiple of four, are all zero. */
function isClear({ bytes, words }: Heap, start: number, length: number): boolean {
  const end = start + length;
  let seen = 0;
  for (let at = start >>> 2; at < end >>> 2; at++) seen |= words[at];
  for (let at = end - (length % 4); at < end; at++) seen |= bytes[at];
  return seen === 0;
}
