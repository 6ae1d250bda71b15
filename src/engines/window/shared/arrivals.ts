/** The time of each row. Every row that an engine meets is either accepted or dropped here, so the two add up. */
import { show } from '../../../base/errors.js';
import { requireOption } from '../../../base/options.js';
import { takeBatch, type Batch } from '../../../data/batch.js';
import type { FixedColumn } from '../../../data/column.js';
import { int64At, wordsOf } from '../../../data/int64.js';
import type { Field, Fields } from '../../../data/schema.js';
import { ticksPerDay, WITH_DATE, type EvenType } from '../../../data/temporal/units.js';
import { isTemporal, type FixedArray, type TimeOfDayType } from '../../../data/types.js';
import { numberTypeOf } from '../../../kernel/value.js';
import { selectColumns, type Selection } from '../../common/columns.js';
import { JumpLimit } from '../../common/jump-limit.js';
import { positiveSpanOf } from '../../common/spans.js';
import { plus, TimeAxis, times, type Tick, type Ticks } from '../../common/ticks.js';
import type { EngineContext } from '../../engine.js';
import { refuseWith } from './options.js';

interface TimeOptions {
  readonly timeColumn?: readonly string[] | string;
  readonly useSystemTime?: boolean;
  readonly maxTimeJump?: number | string;
}

/** Where an engine's rows get their time. */
export interface TimeInput {
  /** The time column of the output. */
  readonly field: Field;
  readonly axis: TimeAxis;
  /** One column, or a date and a time of day. Undefined for the clock. */
  readonly columns: Selection | undefined;
  readonly maxJump: Tick | undefined;
}

export function planTime(input: Fields, { timeColumn, useSystemTime, maxTimeJump }: TimeOptions): TimeInput {
  const columns = selectColumns(input, 'timeColumn', [timeColumn ?? []].flat());
  if (useSystemTime) {
    refuseWith('useSystemTime', { maxTimeJump });
    const axis = new TimeAxis('TIMESTAMP');
    return { field: { name: 'time', type: axis.type }, axis, columns: undefined, maxJump: undefined };
  }
  requireOption(timeColumn !== undefined, 'option timeColumn is required, unless useSystemTime is true');
  const field = timeField(columns.fields);
  const { name, type } = field;
  requireOption(isTemporal(type), `option timeColumn: ${show(name)} is ${type}, which is not a temporal type`);
  const axis = new TimeAxis(type);
  const maxJump = positiveSpanOf(axis, 'maxTimeJump', maxTimeJump);
  return { field, axis, columns, maxJump };
}

function timeField(fields: Fields): Field {
  if (fields.length === 1) return fields[0];
  const type = fields.length === 2 && fields[0].type === 'DATE' && WITH_DATE[fields[1].type as TimeOfDayType];
  requireOption(type, 'option timeColumn is one column, or a DATE column and then a SECOND, TIME or NANOTIME column');
  return { name: 'concatDateTime', type };
}

/** An append goes: `read`; for each row that is not usable, or is late, `drop`; `finish`. */
export class Arrivals {
  /** The greatest time, over all keys, that the engine has told to `accept`. */
  greatest: Tick;
  readonly jumpLimit: JumpLimit | undefined;
  /** The kind of the numbers that `read` gives. */
  readonly access: 'i32' | 'i64' | 'f64';
  /** 1 for a row without a time, or too far ahead. May be absent when there is none. */
  unusable: Uint8Array | undefined;
  /** The times of the append. A count of 64 bits that is no bigint tick is read from its words. */
  private values: Readonly<Ticks> = [];
  private words: Int32Array | undefined;
  private dropped: number[] = [];

  constructor(
    private readonly input: TimeInput,
    private readonly context: EngineContext,
  ) {
    const { axis, columns, maxJump } = input;
    this.greatest = axis.never;
    this.access = columns?.fields.length === 1 ? numberTypeOf(axis.type) : axis.numberType;
    if (maxJump !== undefined) this.jumpLimit = new JumpLimit(axis, maxJump);
  }

  /** Gives the times as counts, in which a row that is not usable may hold anything. */
  read(batch: Batch, now: number): FixedArray {
    const { axis, columns } = this.input;
    const parts = columns?.of(batch.columns) as FixedColumn[] | undefined;
    const values = !parts ? new Float64Array(batch.length).fill(now) : countsOf(axis, parts);
    this.values = values;
    this.words = values instanceof BigInt64Array && axis.numberType === 'f64' ? wordsOf(values) : undefined;
    this.unusable = parts && nullsOf(parts);
    if (this.jumpLimit) this.limitJumps(this.jumpLimit, now);
    return values;
  }

  timeAt(row: number): Tick {
    return this.words ? int64At(this.words, row) : this.values[row];
  }

  isUsable(row: number): boolean {
    return this.unusable?.[row] !== 1;
  }

  accept(time: Tick): void {
    if (time > this.greatest) this.greatest = time;
  }

  drop(row: number): void {
    this.dropped.push(row);
  }

  finish(batch: Batch): void {
    this.unusable = this.words = undefined;
    this.values = [];
    if (this.dropped.length === 0) return;
    this.context.late(takeBatch(batch, this.dropped), 0);
    this.dropped = [];
  }

  save(): Tick {
    return this.greatest;
  }

  load(saved: Tick): void {
    this.greatest = saved;
  }

  private limitJumps(limit: JumpLimit, now: number): void {
    const { length } = this.values;
    let unusable = this.unusable?.slice();
    for (let row = 0; row < length; row++) {
      if (this.isUsable(row) && !limit.admits(this.timeAt(row), now)) (unusable ??= new Uint8Array(length))[row] = 1;
    }
    this.unusable = unusable;
  }
}

export function nullsOf(parts: readonly FixedColumn[]): Uint8Array | undefined {
  const [first, second] = [parts[0].nulls, parts.at(1)?.nulls];
  return first && second ? first.map((flag, row) => flag | second[row]) : (first ?? second);
}

export function countsOf(axis: TimeAxis, parts: readonly FixedColumn[]): FixedArray {
  if (parts.length === 1) return parts[0].values;
  const day = axis.tick(ticksPerDay(axis.type as EvenType));
  const [dates, offsets] = [parts[0].values, axis.read(parts[1])];
  const ticks: Ticks = typeof day === 'bigint' ? new BigInt64Array(offsets.length) : new Float64Array(offsets.length);
  for (let row = 0; row < ticks.length; row++) ticks[row] = plus(times(day, dates[row] as number), offsets[row]);
  return ticks as FixedArray;
}
