/** The option `nullFill`. */
import { OrcaError, show } from '../../../base/errors.js';
import { requireOption } from '../../../base/options.js';
import { columnOf, fixedColumn, isNullAt, scalarsOf, type Column } from '../../../data/column.js';
import { misfit, parserOf } from '../../../data/parse-value.js';
import { namesOf, type Fields } from '../../../data/schema.js';
import { isArray, type FixedArray, type Scalar } from '../../../data/types.js';

/** By output column. Null fills nothing. */
export type NullFills = readonly Scalar[];

export function nullFillsOf(given: readonly unknown[] | undefined, fields: Fields): NullFills {
  requireOption(
    !given || given.length === fields.length,
    `option nullFill has ${given?.length} value(s), and needs one for each output column: ${namesOf(fields).join(', ')}`,
  );
  return fields.map(({ name, type }, i) => {
    if (!given || isArray(type)) return null;
    const fill = parserOf(type)(given[i]);
    if (fill !== undefined) return fill;
    throw new OrcaError('INVALID_OPTION', misfit(`option nullFill[${i}], for ${show(name)}`, given[i], type).message);
  });
}

export function fillNulls(column: Column, fill: Scalar): Column {
  if (fill === null) return column;
  if (column.kind === 'coded') {
    if (!column.codes.includes(-1)) return column;
    return columnOf(
      column.type,
      scalarsOf(column).map((scalar) => scalar ?? fill),
    );
  }
  let filled: FixedArray | undefined;
  for (let row = 0; row < column.values.length; row++) {
    if (isNullAt(column, row)) (filled ??= column.values.slice())[row] = fill as never;
  }
  return filled ? fixedColumn(column.type, filled) : column;
}
