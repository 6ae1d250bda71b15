/**
 * The two inputs of a join. Formulas see one row of columns: the left's, the left row's arrival time, the right's, and
 * the right row's arrival time. A position in that row is called an index here, and one within a side a position.
 */
import { OrcaError, show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { suggest } from '../../base/suggest.js';
import type { Batch } from '../../data/batch.js';
import { constantColumn, type Column } from '../../data/column.js';
import { findColumn, namesOf, type Field, type Fields } from '../../data/schema.js';
import { isInteger, isTemporal, isText, type DataType, type TemporalType } from '../../data/types.js';
import type { Scope, ScopeColumn } from '../../formula/bind/scope.js';
import { selectColumns, type Selection } from '../common/columns.js';
import type { EngineInput } from '../engine.js';

export const LEFT = 0;
export const RIGHT = 1;
const LABELS = ['left', 'right'];

/** Which time a join gives its rows: that of a column on each side, the clock at their arrival, or none. */
export type TimeSource = readonly [left: string, right: string] | 'clock' | undefined;

const ARRIVAL: Field = { name: 'timestamp', type: 'TIMESTAMP' };

export class Side {
  readonly name: string;
  /** The input's columns. */
  readonly fields: Fields;
  readonly keys: Selection;
  /** The position of the time column, which for the arrival time is one past the input's columns. */
  readonly time: number;
  private readonly usesClock: boolean;

  constructor(
    input: EngineInput,
    readonly port: number,
    /** The index of the first column. */
    readonly offset: number,
    keyNames: readonly string[],
    time: TimeSource,
  ) {
    this.name = input.name;
    this.fields = input.fields;
    this.keys = selectColumns(input.fields, `matchingColumn, ${LABELS[port]} side`, keyNames);
    this.usesClock = time === 'clock';
    this.time = typeof time === 'object' ? this.temporal('timeColumn', time[port]) : input.fields.length;
  }

  /** The index after its last column. */
  get end(): number {
    return this.offset + this.fields.length + 1;
  }

  get timeField(): Field & { readonly type: TemporalType } {
    return this.field(this.time) as Field & { type: TemporalType };
  }

  field(position: number): Field {
    return this.fields[position] ?? ARRIVAL;
  }

  /** The position of a column that must be temporal. */
  temporal(option: string, name: string): number {
    const { indexes, fields } = selectColumns(this.fields, `${option}, ${LABELS[this.port]} side`, [name]);
    requireOption(isTemporal(fields[0].type), `option ${option}: ${describe(fields[0])} is not of a temporal type`);
    return indexes[0];
  }

  /** Its own among these indexes, as positions. */
  positionsOf(indexes: readonly number[]): number[] {
    return indexes.filter((index) => index >= this.offset && index < this.end).map((index) => index - this.offset);
  }

  /** A batch's columns by position. */
  columnsOf(batch: Batch, now: number): readonly Column[] {
    return this.usesClock ? [...batch.columns, constantColumn('TIMESTAMP', BigInt(now), batch.length)] : batch.columns;
  }
}

export type Sides = readonly [left: Side, right: Side];

export function sidesOf(inputs: readonly EngineInput[], keyNames: readonly string[][], time?: TimeSource): Sides {
  const counts = keyNames.map(({ length }) => length);
  requireOption(
    counts[LEFT] === counts[RIGHT],
    `option matchingColumn names ${counts[LEFT]} left and ${counts[RIGHT]} right column(s), which must be equally many`,
  );
  const left = new Side(inputs[LEFT], LEFT, 0, keyNames[LEFT], time);
  const right = new Side(inputs[RIGHT], RIGHT, left.end, keyNames[RIGHT], time);
  left.keys.fields.forEach((field, i) => checkKeyPair(field, right.keys.fields[i]));
  requireOption(
    left.timeField.type === right.timeField.type,
    `option timeColumn: the left ${describe(left.timeField)} and the right ${describe(right.timeField)} must have one type`,
  );
  return [left, right];
}

/** Columns can be matched when they are of one family. */
function keyFamily(type: DataType): string | undefined {
  if (isInteger(type)) return 'integer';
  if (isText(type)) return 'text';
  return isTemporal(type) ? type : undefined;
}

function checkKeyPair(left: Field, right: Field): void {
  for (const field of [left, right]) {
    requireOption(keyFamily(field.type), `option matchingColumn: ${describe(field)} is not an integer, a time or text`);
  }
  requireOption(
    keyFamily(left.type) === keyFamily(right.type),
    `option matchingColumn: the left ${describe(left)} cannot be matched with the right ${describe(right)}. ` +
      'Both must be integers, both text, or both of one temporal type',
  );
}

function describe({ name, type }: Field): string {
  return `${show(name)} (${type})`;
}

/** A bare name is the left's column if it has one. A qualifier is `left`, `right` or the name of a stream. */
export function joinScope(sides: Sides): Scope {
  const searched = (qualifier: string | undefined): readonly Side[] =>
    qualifier === undefined ? sides : [qualified(sides, qualifier)];
  return {
    find: (name, qualifier) => searched(qualifier).flatMap((side) => columnIn(side, name) ?? [])[0],
    names: (qualifier) => [...new Set(searched(qualifier).flatMap(({ fields }) => namesOf(fields)))],
  };
}

function columnIn({ fields, offset }: Side, name: string): ScopeColumn | undefined {
  const position = findColumn(fields, name);
  return position < 0 ? undefined : { index: offset + position, ...fields[position] };
}

function qualified(sides: Sides, qualifier: string): Side {
  const lower = qualifier.toLowerCase();
  if (LABELS.includes(lower)) return sides[LABELS.indexOf(lower)];
  const exact = sides.filter(({ name }) => name === qualifier);
  const fitting = exact.length > 0 ? exact : sides.filter(({ name }) => name.toLowerCase() === lower);
  if (fitting.length === 1) return fitting[0];
  const known = [...new Set([...LABELS, ...sides.map(({ name }) => name)])];
  throw new OrcaError(
    'INVALID_FORMULA',
    fitting.length > 1
      ? `both sides come from ${show(qualifier)}. Write left.x or right.x`
      : `unknown stream ${show(qualifier)}. ${suggest(qualifier, known)}`,
  );
}
