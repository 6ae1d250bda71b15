/**
 * The slices of a key that no closed window has held, and that can therefore still get rows. The newest lies in the
 * key's record, where the loop reaches it at no further cost. Mostly it is the only one; others wait in a queue.
 */
import type { Accumulator, ColumnReader, Totals } from '../../../formula/programs/accumulators.js';
import type { KernelBuilder } from '../../../kernel/builder.js';
import { queue, type Queue } from '../../../kernel/collections.js';
import type { Expr, Place } from '../../../kernel/expr.js';
import { clear, inMemory, move, NUMBER, struct, tuple, type Shape } from '../../../kernel/shape.js';
import type { Tick } from '../../common/ticks.js';
import type { Field, KeyedKernel, TickField } from '../loop/keyed-kernel.js';

export interface OpenSlice {
  /** `forever` in place of a slice. */
  readonly end: Place;
  /** By size. */
  readonly totals: Totals[];
}

/** Writes code. A slice is passed about as its address. */
export class OpenSlices {
  /** The end of the newest slice. */
  readonly newestEnd: TickField;
  private readonly k: KernelBuilder;
  private readonly none: Tick;
  private readonly shape: Shape<OpenSlice>;
  private readonly newest: Field<OpenSlice>;
  /** Oldest first. Empty without a newest slice. */
  private readonly waiting: Field<Queue<OpenSlice>>;
  /** For a changelog: the newest slice's last row, kept apart so that an update can take its place. */
  readonly replaceable: Field<OpenSlice> | undefined;

  constructor(
    kernel: KeyedKernel,
    private readonly accumulators: readonly Accumulator[],
    takesUpdates: boolean,
  ) {
    const { axis } = kernel;
    this.k = kernel.k;
    this.none = axis.forever;
    this.shape = struct({ end: NUMBER[axis.numberType], totals: tuple(accumulators.map(({ shape }) => shape)) });
    this.newest = kernel.field('newest', this.shape);
    // A struct keeps the order of members that are aligned alike.
    this.newestEnd = kernel.tickAt(this.newest.offset, this.none);
    this.waiting = kernel.field('waiting', queue(this.shape));
    if (takesUpdates) this.replaceable = kernel.field('replaceable', this.shape);
  }

  at(slice: Expr): OpenSlice {
    return inMemory(this.shape, slice);
  }

  newestOf(record: Expr): Expr {
    return record.add(this.newest.offset);
  }

  oldestOf(record: Expr): Expr {
    const waiting = this.waiting.at(record);
    return waiting.length.select(waiting.addressAt(0), this.newestOf(record));
  }

  add(slice: Expr, read: ColumnReader): void {
    const { totals } = this.at(slice);
    this.accumulators.forEach((accumulator, i) => accumulator.add(this.k, totals[i], read));
  }

  /** Gives the slice with that end, which is made if need be. */
  open(record: Expr, end: Expr): Expr {
    const { k } = this;
    const newest = this.newest.at(record);
    const slice = k.variable(this.newestOf(record));
    const newestEnd = newest.end.get();
    k.if(newestEnd.lt(end), () => move(this.waiting.at(record).push(), newest));
    k.if(
      newestEnd.gt(end).and(newestEnd.ne(this.none)),
      () => slice.set(this.openWaiting(this.waiting.at(record), end)),
      () => newest.end.set(end),
    );
    return slice.get();
  }

  /** The same for the newest slice of a changelog, but it gives the place for one row that may be replaced. */
  openReplaceable(record: Expr, end: Expr, isUpdate: Expr): Expr {
    const replaceable = this.replaceable!;
    this.k.if(
      isUpdate,
      () => clear(replaceable.at(record)),
      () => this.settle(record),
    );
    this.newest.at(record).end.set(end);
    return record.add(replaceable.offset);
  }

  /** Makes the replaceable row a part of its slice. */
  settle(record: Expr): void {
    if (!this.replaceable) return;
    const [newest, row] = [this.newest.at(record), this.replaceable.at(record)];
    this.accumulators.forEach((accumulator, i) => accumulator.merge(this.k, newest.totals[i], row.totals[i]));
    clear(row);
  }

  /** Its totals must have been cleared or moved. */
  dropOldest(record: Expr): void {
    const waiting = this.waiting.at(record);
    this.k.if(
      waiting.length,
      () => waiting.popFirst(),
      () => this.newest.at(record).end.set(this.none),
    );
  }

  private openWaiting(waiting: Queue<OpenSlice>, end: Expr): Expr {
    const { k } = this;
    const position = k.variable(waiting.length);
    k.while(
      () => position.get().gt(0),
      () => {
        k.breakIf(waiting.at(position.get().sub(1)).end.get().lt(end));
        position.increase(-1);
      },
    );
    const [place, length] = [position.get(), waiting.length];
    const isThere = k.variable(k.i32(0));
    k.if(place.lt(length), () => isThere.set(waiting.at(place).end.get().eq(end)));
    k.if(isThere.get().not(), () => {
      waiting.push();
      k.for(0, length.sub(place), (i) => move(waiting.at(length.sub(i)), waiting.at(length.sub(i).sub(1))));
      waiting.at(place).end.set(end);
    });
    return waiting.addressAt(place);
  }
}
