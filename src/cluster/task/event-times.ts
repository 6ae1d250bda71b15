import { Batch } from '../../data/batch.js';
import type { FixedColumn } from '../../data/column.js';
import type { Fields } from '../../data/schema.js';
import { daysFromMonth } from '../../data/temporal/calendar.js';
import { floorDivide, NANOS_PER_DAY, NANOS_PER_MILLI, NANOS_PER_TICK } from '../../data/temporal/units.js';
import type { Tick, Ticks, TimeAxis } from '../../engines/common/ticks.js';
import { countsOf, nullsOf, planTime } from '../../engines/window/shared/arrivals.js';

/** Reads the event time of rows as an engine does: from one column, or from a date and a time of day. */
export class EventTimes {
  readonly axis: TimeAxis;

  constructor(
    fields: Fields,
    private readonly columns: readonly number[],
  ) {
    this.axis = planTime(fields, { timeColumn: columns.map((index) => fields[index].name) }).axis;
  }

  /** A row without a time has `axis.never`. */
  read(batch: Batch): Readonly<Ticks> {
    return this.readAlone(this.select(batch));
  }

  /** Just the time columns. */
  select({ fields, columns }: Batch): Batch {
    return new Batch(
      this.columns.map((index) => fields[index]),
      this.columns.map((index) => columns[index]),
    );
  }

  /** Reads what `select` gave. */
  readAlone(batch: Batch): Readonly<Ticks> {
    const parts = batch.columns as readonly FixedColumn[];
    const ticks = parts.length === 1 ? this.axis.read(parts[0]) : countsOf(this.axis, parts);
    const nulls = nullsOf(parts);
    return nulls ? Array.from<Tick, Tick>(ticks, (tick, row) => (nulls[row] ? this.axis.never : tick)) : ticks;
  }

  /** The same instant has the same words in every type. */
  wordsOf(tick: Tick): [millis: number, nanos: number] {
    const { type } = this.axis;
    if (typeof tick === 'bigint') {
      const millis = floorDivide(tick, BigInt(NANOS_PER_MILLI));
      return [Number(millis), Number(tick - millis * BigInt(NANOS_PER_MILLI))];
    }
    if (type === 'MONTH') return [daysFromMonth(tick) * (NANOS_PER_DAY / NANOS_PER_MILLI), 0];
    if (type === 'NANOTIME') return [Math.floor(tick / NANOS_PER_MILLI), tick % NANOS_PER_MILLI];
    return [tick * (NANOS_PER_TICK[type] / NANOS_PER_MILLI), 0];
  }
}
