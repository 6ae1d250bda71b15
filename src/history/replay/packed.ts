/** Inputs with different columns share one table as `time, name, row`, with each row as bytes in the form of an event. */
import { OrcaError, show, within } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { Batch, type AnyBatch } from '../../data/batch.js';
import { columnOf, constantColumn, fixedColumn, scalarAt, type Column } from '../../data/column.js';
import { convertColumn } from '../../data/convert-column.js';
import { decodeBlob, encodeBlob } from '../../data/events/blob.js';
import { int64FromNumbers } from '../../data/int64.js';
import type { SchemaOf } from '../../data/row-types.js';
import { columnIndex, parseSchema, type Field, type Fields, type SchemaInput } from '../../data/schema.js';
import { isEvenTime, type Timing } from '../../data/temporal/row-times.js';
import { isText, type Scalar } from '../../data/types.js';
import type { Timed } from '../timeline/timed.js';

export function isPacked([time, name, row]: Fields): boolean {
  return row?.type === 'BLOB' && isEvenTime(time) && isText(name.type);
}

/** Gives rows of the input as rows of the output, whose further columns are copied from the input by name. */
export function pack(name: string, timing: Timing, rows: Timed, output: Fields): Batch {
  const { fields, columns, length } = rows.batch;
  const blobs = Array.from({ length }, (_, row) =>
    encodeBlob(
      fields,
      columns.map((column) => scalarAt(column, row)),
    ),
  );
  const copy = (from: string, field: Field): Column => convertColumn(columns[columnIndex(fields, from)], field);
  return new Batch(output, [
    timing.length === 1 ? copy(timing[0].name, output[0]) : convertColumn(stampsOf(rows), output[0]),
    constantColumn(output[1].type, name, length),
    columnOf('BLOB', blobs),
    ...output.slice(3).map((field) => copy(field.name, field)),
  ]);
}

function stampsOf({ millis, nanos }: Timed): Column {
  const stamps = int64FromNumbers(millis);
  if (!nanos) return fixedColumn('TIMESTAMP', stamps);
  return fixedColumn(
    'NANOTIMESTAMP',
    stamps.map((whole, row) => whole * 1_000_000n + BigInt(nanos[row])),
  );
}

/**
 * The rows of one input, from a batch of a table into which `replay` has merged named inputs. `schema` is that input's,
 * with its columns in their order.
 */
export function decodeReplayed<const Input extends SchemaInput>(
  batch: AnyBatch,
  name: string,
  schema: Input,
): Batch<SchemaOf<Input>> {
  return within(`decodeReplayed of ${show(name)}`, () => {
    requireOption(
      batch instanceof Batch && isPacked(batch.fields),
      'expected a Batch whose columns start with a time, a name and a BLOB',
    );
    const fields = parseSchema(schema);
    const [, names, blobs] = batch.columns;
    const rows: Scalar[][] = [];
    for (let row = 0; row < batch.length; row++) {
      if (scalarAt(names, row) !== name) continue;
      const blob = scalarAt(blobs, row) as Uint8Array | null;
      if (!blob) throw new OrcaError('INVALID_VALUE', `row ${row} has no bytes`);
      rows.push(within(`row ${row}`, () => decodeBlob(fields, blob)));
    }
    return new Batch(
      fields,
      fields.map(({ type }, i) =>
        columnOf(
          type,
          rows.map((row) => row[i]),
        ),
      ),
    );
  });
}
