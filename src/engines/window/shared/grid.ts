import type { TemporalType } from '../../../data/types.js';
import { floorTo, minus, plus, type Tick, type TimeAxis } from '../../common/ticks.js';

/** A cutting of time into slices. A slice is known by its end, and so is the window that ends with it. */
export interface Slicing {
  /** The length of a whole slice. */
  readonly step: Tick;
  /** 1 when right-closed, which is left-closed one tick later, and else 0. */
  readonly lag: Tick;
  /** Whether all slices are whole, and follow each other without a break. */
  readonly isEndless: boolean;
  /** A time up to which that holds of the slices after this one. */
  regularUntil(end: Tick): Tick;
  /** The end of the slice that takes a row of this time, if any does. */
  endOf(time: Tick): Tick | undefined;
  startOf(end: Tick): Tick;
  /** The end of the next slice, if that is known yet. */
  after(end: Tick): Tick | undefined;
  /** Whether a row exactly at the end belongs to the slice. */
  includes(end: Tick): boolean;
  /** Whether later windows leave out this slice and all before it. */
  isLast(end: Tick): boolean;
  save(): unknown;
  load(saved: never): void;
}

const scaled = (unit: number, counts: readonly number[]): number[] => counts.map((count) => count * unit);
const OF_SIXTY = [2, 3, 5, 10, 15, 20, 30, 60];
const OF_THOUSAND = [2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000];

const COARSE = [OF_SIXTY, scaled(60, OF_SIXTY)];
const MILLIS = [[...OF_THOUSAND, ...scaled(1000, OF_SIXTY)], scaled(60_000, OF_SIXTY)];
const NANOS = [OF_THOUSAND, [1e6, 1e7, 1e8, 1e9, ...scaled(1e9, OF_SIXTY)]];

/** The round spans on which a grid may start, and the longer ones that `roundTime` adds. */
const LADDERS: Readonly<Record<TemporalType, readonly (readonly number[])[]>> = {
  MONTH: [[12], []],
  DATE: [[1], []],
  MINUTE: COARSE,
  SECOND: COARSE,
  DATETIME: COARSE,
  TIME: MILLIS,
  TIMESTAMP: MILLIS,
  NANOTIME: NANOS,
  NANOTIMESTAMP: NANOS,
};

/** A grid's origin is a multiple of this. */
export function alignmentOf(type: TemporalType, step: number, roundTime: boolean): number {
  const [short, long] = LADDERS[type];
  const ladder = roundTime ? [...short, ...long] : short;
  return ladder.find((span) => span >= step) ?? ladder.at(-1)!;
}

interface GridOptions {
  readonly step: number;
  readonly roundTime: boolean;
  readonly closed?: 'left' | 'right';
}

/** Slices of one length. The first time that it is asked about fixes the origin for good. */
export class Grid implements Slicing {
  readonly step: Tick;
  readonly lag: Tick;
  readonly isEndless = true;
  private origin: Tick | undefined;
  private readonly alignment: Tick;

  constructor(axis: TimeAxis, { step, roundTime, closed }: GridOptions) {
    this.alignment = axis.tick(alignmentOf(axis.type, step, roundTime));
    this.step = axis.tick(step);
    this.lag = axis.tick(closed === 'right' ? 1 : 0);
  }

  endOf(time: Tick): Tick {
    const origin = (this.origin ??= floorTo(time, this.alignment));
    return plus(plus(origin, floorTo(minus(minus(time, origin), this.lag), this.step)), this.step);
  }

  startOf(end: Tick): Tick {
    return minus(end, this.step);
  }

  after(end: Tick): Tick {
    return plus(end, this.step);
  }

  regularUntil(): Tick {
    return Infinity;
  }

  includes(): boolean {
    return this.lag > 0;
  }

  isLast(): boolean {
    return false;
  }

  save(): Tick | undefined {
    return this.origin;
  }

  load(saved: Tick | undefined): void {
    this.origin = saved;
  }
}
