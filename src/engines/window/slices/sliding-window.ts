/**
 * The slices that a key's last closed window shares with its next. Closing one costs about three merges, however many
 * slices it spans.
 *
 * They lie in two runs. Each slice of the *front* has taken in all the later ones of the front. Those of the *back*
 * hold their own rows, and their total is kept too. So a window is the oldest slice plus that total, and when the front
 * has run out, the back is turned into a new front.
 *
 * Aggregates that keep their values would need quadratic memory for a front, so their slices are merged each time.
 */
import type { Accumulator, Totals } from '../../../formula/programs/accumulators.js';
import type { KernelBuilder } from '../../../kernel/builder.js';
import { queue, type Queue } from '../../../kernel/collections.js';
import type { Expr, Place } from '../../../kernel/expr.js';
import { isFlat } from '../../../kernel/memory/layout.js';
import type { Stretch } from '../../../kernel/prefetch.js';
import { clear, copy, I32, move, NUMBER, struct } from '../../../kernel/shape.js';
import type { Tick } from '../../common/ticks.js';
import type { Field, KeyedKernel } from '../loop/keyed-kernel.js';

interface Runs {
  readonly slices: Queue<{ readonly end: Place; readonly totals: Totals }>;
  /** Positive while there are slices. */
  readonly frontLength: Place;
  readonly back: Totals;
}

/** Writes code, for one window size. */
export class SlidingWindow {
  private readonly k: KernelBuilder;
  private readonly runs: Field<Runs>;
  private readonly sliceSize: number;

  /** `overlap` is how much of a window the next one holds too. */
  constructor(
    kernel: KeyedKernel,
    private readonly accumulator: Accumulator,
    private readonly overlap: Tick,
    step: Tick,
  ) {
    const slice = struct({ end: NUMBER[kernel.axis.numberType], totals: accumulator.shape });
    this.k = kernel.k;
    this.sliceSize = slice.size;
    const slices = queue(slice, Number(overlap) / Number(step) + 1);
    this.runs = kernel.field('runs', struct({ slices, frontLength: I32, back: accumulator.shape }));
  }

  hasSlices(record: Expr): Expr {
    return this.runs.at(record).slices.length.gt(0);
  }

  /** The places that the next close reads and writes. Without any slice yet they lie at address 0. */
  edges(record: Expr): Stretch[] {
    const { slices } = this.runs.at(record);
    return [0, slices.length].map((position) => ({ address: slices.addressAt(position), size: this.sliceSize }));
  }

  /** Moves the totals of a slice to the back. Alone, it is a front. */
  seal(record: Expr, end: Expr, totals: Totals): void {
    const { k, accumulator } = this;
    const { slices, frontLength, back } = this.runs.at(record);
    if (!accumulator.keepsValues) {
      k.if(
        slices.length,
        () => accumulator.merge(k, back, totals),
        () => frontLength.set(1),
      );
    }
    const slice = slices.push();
    slice.end.set(end);
    move(slice.totals, totals);
  }

  /** Puts the rows of all slices into empty totals. */
  addUp(record: Expr, totals: Totals): void {
    const { k, accumulator } = this;
    const { slices, frontLength, back } = this.runs.at(record);
    const { length } = slices;
    if (accumulator.keepsValues) return k.for(0, length, (i) => accumulator.merge(k, totals, slices.at(i).totals));
    k.if(length, () => copy(totals, slices.first.totals));
    k.if(length.gt(frontLength.get()), () => accumulator.merge(k, totals, back));
  }

  /** Frees the slices that the window with this end was the last to hold: all of them, when `isLast`. */
  expire(record: Expr, end: Expr, isLast: Expr): void {
    const { k, accumulator } = this;
    const runs = this.runs.at(record);
    const { slices, frontLength } = runs;
    const before = slices.length;
    k.while(
      () => slices.length,
      () => {
        const { first } = slices;
        k.breakIf(first.end.get().add(this.overlap).gt(end).and(isLast.not()));
        // Bare numbers can stay where they are, which saves writing to memory that is about to go cold.
        if (!isFlat(accumulator.shape)) clear(first.totals);
        slices.popFirst();
      },
    );
    slices.trim();
    if (!accumulator.keepsValues) k.if(frontLength.increase(slices.length.sub(before)).le(0), () => this.turn(runs));
  }

  private turn({ slices, frontLength, back }: Runs): void {
    const { k, accumulator } = this;
    const { length } = slices;
    clear(back);
    frontLength.set(length);
    k.for(1, length, (i) =>
      accumulator.merge(k, slices.at(length.sub(i).sub(1)).totals, slices.at(length.sub(i)).totals),
    );
  }
}
