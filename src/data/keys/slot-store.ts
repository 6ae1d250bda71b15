/** Something held for each key, at the key's slot. A key table keeps its stores in step with itself. */
export interface SlotStore {
  /** Makes room for slots below `capacity`. A new slot holds the store's initial value. */
  reserve(capacity: number): void;
  /** Moves slot `survivors[i]` to slot `i`, for rising survivors, and drops every other slot. */
  compact(survivors: Int32Array, capacity: number): void;
  /** A copy of the first `length` slots, which later changes do not touch. */
  save(length: number): unknown;
  load(saved: unknown, capacity: number): void;
  readonly byteLength: number;
}

type Numbers = Uint8Array | Int32Array | Float64Array | BigInt64Array;

/** One number a key. Read `values` again after adding keys: it is replaced when it grows. */
export class SlotNumbers<Values extends Numbers> implements SlotStore {
  values: Values;

  constructor(
    private readonly ArrayType: new (length: number) => Values,
    private readonly initial?: Values[number],
  ) {
    this.values = new ArrayType(0);
  }

  get byteLength(): number {
    return this.values.byteLength;
  }

  reserve(capacity: number): void {
    this.load(this.values, capacity);
  }

  compact(survivors: Int32Array, capacity: number): void {
    const old = this.values;
    this.values = this.allocate(capacity);
    survivors.forEach((slot, i) => (this.values[i] = old[slot]));
  }

  save(length: number): unknown {
    return this.values.slice(0, length);
  }

  load(saved: unknown, capacity: number): void {
    this.values = this.allocate(capacity);
    this.values.set(saved as never);
  }

  private allocate(capacity: number): Values {
    const values = new this.ArrayType(capacity);
    if (this.initial !== undefined) values.fill(this.initial as never);
    return values;
  }
}
