/** The time of each row. Every row that an engine meets is either accepted or dropped here, so the two add up. */
import { show } from '../../../base/errors.js';
import { requireOption } from '../../../base/options.js';
import { takeBatch, type Batch } from '../../../data/batch.js';
import type { Column, FixedColumn } from '../../../data/column.js';
import type { Field, Fields } from '../../../data/schema.js';
import { ticksPerDay, WITH_DATE, type EvenType } from '../../../data/temporal/units.js';
import { isTemporal, type TimeOfDayType } from '../../../data/types.js';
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

/** An append goes: `read`; for each row `isUsable`, then `accept` or `drop`; `finish`. */
export class Arrivals {
  /** The greatest accepted time, over all keys. */
  greatest: Tick;
  readonly jumpLimit: JumpLimit | undefined;
  private now = 0;
  private nulls: Uint8Array | undefined;
  private dropped: number[] = [];

  constructor(
    private readonly input: TimeInput,
    private readonly context: EngineContext,
  ) {
    this.greatest = input.axis.never;
    if (input.maxJump !== undefined) this.jumpLimit = new JumpLimit(input.axis, input.maxJump);
  }

  read(batch: Batch, now: number): Readonly<Ticks> {
    const { axis, columns } = this.input;
    this.now = now;
    if (!columns) return new Float64Array(batch.length).fill(now);
    const parts = columns.of(batch.columns) as FixedColumn[];
    const masks = parts.flatMap(({ nulls }) => (nulls ? [nulls] : []));
    this.nulls = masks.length === 2 ? masks[0].map((flag, row) => flag | masks[1][row]) : masks.at(0);
    return parts.length === 1 ? axis.read(parts[0]) : withDates(axis, parts[0], parts[1]);
  }

  /** False for a row without a time, or too far ahead. */
  isUsable(row: number, time: Tick): boolean {
    if (this.nulls !== undefined && this.nulls[row] === 1) return false;
    return this.jumpLimit === undefined || this.jumpLimit.admits(time, this.now);
  }

  accept(time: Tick): void {
    if (time > this.greatest) this.greatest = time;
  }

  drop(row: number): void {
    this.dropped.push(row);
  }

  finish(batch: Batch): void {
    this.nulls = undefined;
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
}

function withDates(axis: TimeAxis, dates: FixedColumn, timesOfDay: Column): Ticks {
  const day = axis.tick(ticksPerDay(axis.type as EvenType));
  const offsets = axis.read(timesOfDay);
  const ticks: Ticks = typeof day === 'bigint' ? new BigInt64Array(offsets.length) : new Float64Array(offsets.length);
  for (let row = 0; row < ticks.length; row++) ticks[row] = plus(times(day, dates.values[row] as number), offsets[row]);
  return ticks;
}
