import { columnOf, scalarsOf, type Column } from '../../data/column.js';
import { rangeOf } from '../../data/parse-value.js';
import type { Field } from '../../data/schema.js';
import { isFloating, isInteger, isNumeric, isText, type DataType, type Scalar } from '../../data/types.js';
import { convertStored } from '../column-mapper.js';

const GREATEST_FLOAT = 3.4028234663852886e38;

/** Casts as Orca's HDF5 plugin does: a number is rounded, and clamped to its new type. Anything else must be exact. */
export function castColumn(column: Column, field: Field, firstRow: number): Column {
  const cast = column.type !== field.type && isNumeric(column.type) ? numberCast(field.type) : undefined;
  if (!cast) return convertStored(column, field, firstRow);
  return columnOf(
    field.type,
    scalarsOf(column).map((value) => (value === null ? null : cast(value as number | bigint))),
  );
}

function numberCast(type: DataType): ((value: number | bigint) => Scalar) | undefined {
  if (isText(type)) return String;
  if (type === 'BOOL') return (value) => (value ? 1 : 0);
  if (isFloating(type)) {
    const limit = type === 'FLOAT' ? GREATEST_FLOAT : Infinity;
    return (value) => Math.max(-limit, Math.min(limit, Number(value)));
  }
  if (!isInteger(type)) return undefined;
  const [least, greatest] = rangeOf(type);
  return (value) => {
    const whole = typeof value === 'bigint' ? value : BigInt(Math.sign(value) * Math.round(Math.abs(value)));
    const clamped = whole < least ? least : whole > greatest ? greatest : whole;
    return type === 'LONG' ? clamped : Number(clamped);
  };
}
