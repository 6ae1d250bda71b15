import * as arrow from 'apache-arrow';
import { columnFromArrow, fieldOfArrow } from '../../data/arrow/from-arrow.js';
import type { TextPool } from '../../data/arrow/read-text.js';
import type { Column } from '../../data/column.js';
import type { Field } from '../../data/schema.js';
import { decodedColumn, type StoredColumn } from '../column-mapper.js';

/** An Arrow vector as a column of a file. Its text goes into the pool, where there is one. */
export function storedVector(vector: arrow.Vector, pool: TextPool | undefined): StoredColumn {
  const read = (start: number, end: number, field: Field, firstRow: number): Column =>
    columnFromArrow(end - start === vector.length ? vector : vector.slice(start, end), field, firstRow, pool);
  const natural = (name: string): StoredColumn =>
    decodedColumn((start, end, firstRow) =>
      read(start, end, fieldOfArrow(new arrow.Field(name, vector.type as arrow.DataType)), firstRow),
    );
  return {
    read(start, end, field, firstRow) {
      const mayBeCompactDates = field.type === 'DATE' && arrow.DataType.isInt(vector.type);
      return (mayBeCompactDates ? natural(field.name).read : read)(start, end, field, firstRow);
    },
    show: natural('').show,
  };
}
