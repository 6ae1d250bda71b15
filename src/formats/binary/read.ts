import { OrcaError } from '../../base/errors.js';
import { columnOf, fixedColumn, type Column } from '../../data/column.js';
import { cellPlace, misfit, rangeOf } from '../../data/parse-value.js';
import { namesOf } from '../../data/schema.js';
import { ARRAY_OF, isFixed, isFloating, isText, type FixedType } from '../../data/types.js';
import { decodedColumn, mapRows, type StoredColumn } from '../column-mapper.js';
import { matchColumns } from '../match-columns.js';
import { DEFAULT_BATCH_SIZE, type ByteOrder } from '../options.js';
import type { Reader } from '../reader.js';
import { streamAfter, tailOf } from '../resume.js';
import { checkWholeRecords, nullOf, parseLayout, type RecordField } from './layout.js';
import { paddedText } from './padded-text.js';
import { gather } from './strided.js';

interface Records {
  readonly bytes: Buffer;
  readonly size: number;
  readonly byteOrder: ByteOrder;
}

export const reader: Reader = {
  columns(_, { layout }) {
    if (!layout)
      throw new OrcaError('INVALID_OPTION', 'binary records do not name their columns. Set layout to their fields.');
    return Promise.resolve(parseLayout(layout).fields.map(({ name, type }) => ({ name, type: () => type })));
  },

  async *read(input, { fields, options, cursor }) {
    const { skipBytes = 0, count = Infinity, byteOrder = 'little', batchSize = DEFAULT_BATCH_SIZE } = options;
    const { fields: stored, size } = parseLayout(options.layout ?? fields.map(({ name, type }) => [name, type]));
    const wanted = matchColumns(fields, namesOf(stored), options.allowMissingColumns).map((i) => stored[i]);
    const from = cursor ?? { offset: skipBytes, check: '' };
    let rowsBefore = (from.offset - skipBytes) / size;
    let pending: Buffer = Buffer.alloc(0);
    for await (const chunk of streamAfter((offset) => input.stream(offset), from)) {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length >= size && rowsBefore < count) {
        const length = Math.min(batchSize, Math.floor(pending.length / size), count - rowsBefore);
        const records = { bytes: pending.subarray(0, length * size), size, byteOrder };
        const columns = wanted.map((field) => field && storedField(records, field));
        const mapped = mapRows({ columns, length, rowsBefore }, fields);
        rowsBefore += length;
        yield {
          ...mapped,
          cursor: { offset: skipBytes + rowsBefore * size, check: tailOf(pending, 0, length * size) },
        };
        pending = pending.subarray(length * size);
      }
      if (rowsBefore >= count) return;
    }
    checkWholeRecords(pending.length, size);
  },
};

function storedField(records: Records, field: RecordField): StoredColumn {
  const { bytes, size } = records;
  return decodedColumn((start, end, firstRow) =>
    decodeField({ ...records, bytes: bytes.subarray(start * size, end * size) }, field, firstRow),
  );
}

function decodeField(records: Records, field: RecordField, firstRow: number): Column {
  const { name, type, offset, width } = field;
  if (isFixed(type)) return decodeNumbers(records, field, type, firstRow);
  const cells = Array.from({ length: records.bytes.length / records.size }, (_, row) => {
    const cell = records.bytes.subarray(row * records.size + offset, row * records.size + offset + width);
    return isText(type) ? paddedText(cell, firstRow + row, name) : new Uint8Array(cell);
  });
  return columnOf(type, cells);
}

function decodeNumbers(
  { bytes, size, byteOrder }: Records,
  field: RecordField,
  type: FixedType,
  firstRow: number,
): Column {
  const values = gather(bytes, { ...field, stride: size, byteOrder }, new ARRAY_OF[type](bytes.length / size));
  const nullValue = nullOf(type);
  if (isFloating(type)) {
    return fixedColumn(
      type,
      (values as Float64Array).map((value) => (value === nullValue || !Number.isFinite(value) ? NaN : value)),
    );
  }
  const [least, greatest] = rangeOf(type).map((limit) => (field.width === 8 ? limit : Number(limit)));
  let nulls: Uint8Array | undefined;
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (value === nullValue) (nulls ??= new Uint8Array(values.length))[row] = 1;
    else if (value < least || value > greatest) throw misfit(cellPlace(firstRow + row, field.name), value, type);
    if (value === nullValue) values[row] = field.width === 8 ? 0n : 0;
  }
  return fixedColumn(type, values, nulls);
}
