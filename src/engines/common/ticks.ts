/**
 * Event times for an engine's own logic. A tick is a count of the time column's unit: a bigint for NANOTIMESTAMP, whose
 * counts are too large for a number, and a number for every other type. The ticks of one engine are all of one kind,
 * so the comparison operators work on them, `===` too, and the functions here do the arithmetic.
 */
import { fixedColumn, type Column, type FixedColumn } from '../../data/column.js';
import { int64FromNumbers, int64ToNumbers } from '../../data/int64.js';
import { SlotNumbers } from '../../data/keys/slot-store.js';
import { floorDivide, NANOS_PER_MILLI, NANOS_PER_TICK, ticksPerDay } from '../../data/temporal/units.js';
import { isTimeOfDay, isWide, type TemporalType } from '../../data/types.js';

export type Tick = number | bigint;

/** Ticks by row or by slot. */
export interface Ticks {
  [index: number]: Tick;
  readonly length: number;
}

export function plus(a: Tick, b: Tick): Tick {
  return (a as number) + (b as number);
}

export function minus(a: Tick, b: Tick): Tick {
  return (a as number) - (b as number);
}

export function least(a: Tick, b: Tick): Tick {
  return a < b ? a : b;
}

/** `count` is a whole number. */
export function times(span: Tick, count: number): Tick {
  return typeof span === 'number' ? span * count : span * BigInt(count);
}

/** The greatest multiple of `step` that is not above the tick. */
export function floorTo(tick: Tick, step: Tick): Tick {
  if (typeof tick === 'bigint') return floorDivide(tick, step as bigint) * (step as bigint);
  return Math.floor(tick / (step as number)) * (step as number);
}

/** What an engine needs to know of its time column's type. */
export class TimeAxis {
  /** Below every time, for "no time yet". Compare with it, but do not compute with it. */
  readonly never: Tick;
  /** Not below any time, for "no end". Unlike Infinity, it fits wherever a tick is stored. */
  readonly forever: Tick;
  /** How a kernel holds a tick, so that it crosses to TypeScript as one. */
  readonly numberType: 'i64' | 'f64';
  private readonly isBig: boolean;

  constructor(readonly type: TemporalType) {
    this.isBig = type === 'NANOTIMESTAMP';
    this.never = this.isBig ? -(2n ** 63n) : -Infinity;
    this.forever = this.isBig ? 2n ** 63n - 1n : Infinity;
    this.numberType = this.isBig ? 'i64' : 'f64';
  }

  /** A whole count as a tick of this axis. */
  tick(count: number | bigint): Tick {
    return this.isBig ? BigInt(count) : Number(count);
  }

  /** The tick, or `forever` if it lies beyond, as Infinity may. */
  bounded(tick: Tick): Tick {
    return least(tick, this.forever);
  }

  /** The ticks of a column. A null row reads as 0, so ask the column's `nulls` first. */
  read(column: Column): Readonly<Ticks> {
    const { values } = column as FixedColumn;
    return values instanceof BigInt64Array && !this.isBig ? int64ToNumbers(values) : values;
  }

  /** A column of these ticks. A time of day wraps at midnight. */
  column(ticks: ArrayLike<Tick>): Column {
    const { type } = this;
    if (this.isBig) return fixedColumn(type, BigInt64Array.from(ticks as ArrayLike<bigint>));
    let counts = ticks as ArrayLike<number>;
    if (isTimeOfDay(type))
      counts = Array.from(counts, (count) => count - (floorTo(count, ticksPerDay(type)) as number));
    return fixedColumn(type, isWide(type) ? int64FromNumbers(counts) : Int32Array.from(counts));
  }

  /** A store of one tick a key, `never` at first. */
  store(): SlotNumbers<Float64Array | BigInt64Array> & { values: Ticks } {
    return new SlotNumbers<Float64Array | BigInt64Array>(this.isBig ? BigInt64Array : Float64Array, this.never);
  }

  /** How long a span lasts on the clock, rounded up. A month counts as 30 days. */
  toMillis(span: Tick): number {
    const nanosPerTick = this.type === 'MONTH' ? 30 * NANOS_PER_TICK.DATE : NANOS_PER_TICK[this.type];
    return Math.ceil((Number(span) * nanosPerTick) / NANOS_PER_MILLI);
  }
}
