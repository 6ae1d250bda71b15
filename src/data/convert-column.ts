/** Changes the type of a column where every value stays exactly what it was, and refuses otherwise. */
import { OrcaError, show } from '../base/errors.js';
import { codedColumn, columnOf, fixedColumn, scalarsOf, type Column, type FixedColumn } from './column.js';
import { countsToDoubles, rescaleCounts } from './convert-counts.js';
import { cellPlace, misfit, parserOf, type Parser } from './parse-value.js';
import { jsonPresenter } from './present-value.js';
import type { Field } from './schema.js';
import { exactMoment, toMoment } from './temporal/moment.js';
import { NANOS_PER_TICK } from './temporal/units.js';
import { elementOf, isArray, isDated, isFloating, isInteger, isTemporal, isText } from './types.js';
import type { DataType, Scalar } from './types.js';

/** `firstRow` is the number that a message gives the column's first row. */
export function convertColumn(column: Column, { name, type }: Field, firstRow = 0): Column {
  if (column.type === type) return column;
  if (column.kind === 'coded' && isText(column.type) && isText(type)) {
    return codedColumn(type, column.codes, column.dictionary);
  }
  const whole = column.kind === 'fixed' && convertWhole(column, type);
  if (whole) return whole;
  const scalars = scalarsOf(column);
  const convert = converter(column.type, type);
  if (!convert && scalars.some((scalar) => scalar !== null)) {
    throw new OrcaError('INVALID_SCHEMA', `column ${show(name)} is ${column.type}, which does not convert to ${type}`);
  }
  const converted = scalars.map((scalar, row) => {
    const result = scalar === null ? null : convert!(scalar);
    if (result === undefined) throw misfit(cellPlace(firstRow + row, name), jsonPresenter(column.type)(scalar), type);
    return result;
  });
  return columnOf(type, converted);
}

/** The common conversions, a column at a time. Undefined where the cells must be looked at one by one. */
function convertWhole(column: FixedColumn, to: DataType): Column | undefined {
  const from = column.type;
  if (from === 'FLOAT' && to === 'DOUBLE') return fixedColumn(to, new Float64Array(column.values as Float32Array));
  if (isInteger(from) && to === 'DOUBLE') return countsToDoubles(column);
  if (isInteger(from) && (isInteger(to) || isTemporal(to))) return rescaleCounts(column, to);
  if (!isTemporal(from) || !isTemporal(to) || from === 'MONTH' || to === 'MONTH') return undefined;
  return isDated(from) === isDated(to)
    ? rescaleCounts(column, to, NANOS_PER_TICK[from], NANOS_PER_TICK[to])
    : undefined;
}

function converter(from: DataType, to: DataType): Parser | undefined {
  if (from === to) return (scalar) => scalar as Scalar;
  if (isArray(from) && isArray(to)) {
    const convert = converter(elementOf(from), elementOf(to));
    return convert && ((scalar) => convertElements(scalar as Scalar[], convert));
  }
  const parse = parserOf(to);
  if (isTemporal(from)) {
    if (!isTemporal(to) || isDated(from) !== isDated(to)) return undefined;
    return (count) => {
      const exact = exactMoment(toMoment(from, count as number | bigint), to);
      return exact === undefined ? undefined : parse(exact);
    };
  }
  if (isText(from)) return isText(to) || isTemporal(to) || to === 'LONG' ? parse : undefined;
  if (!isInteger(from) && !isFloating(from)) return undefined;
  if (to === 'FLOAT') return (number) => (Math.fround(Number(number)) === Number(number) ? parse(number) : undefined);
  return to === 'DOUBLE' || isInteger(to) || isTemporal(to) ? parse : undefined;
}

function convertElements(elements: Scalar[], convert: Parser): Scalar | undefined {
  const converted = elements.map((element) => (element === null ? null : convert(element)));
  return converted.includes(undefined) ? undefined : (converted as Scalar[]);
}
