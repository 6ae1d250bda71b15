/**
 * Checks that the lengths in Arrow data fit the bytes that are there. The library trusts them, so one damaged length
 * makes it loop or allocate without end, or give values that were never written.
 */
import * as arrow from 'apache-arrow';

/** A flatbuffer table's fields that lead further, by slot: a table, a vector of tables, or one of structs of a size. */
type Shape = Readonly<Record<number, { table: Shape } | { tables: Shape } | { structs: number }>>;

const METADATA = { tables: {} };
const FIELD: Record<number, Shape[number]> = { 6: METADATA };
FIELD[5] = { tables: FIELD };
const SCHEMA: Shape = { 1: { tables: FIELD }, 2: METADATA };
const RECORD_BATCH: Shape = { 1: { structs: 16 }, 2: { structs: 16 }, 4: { structs: 8 } };
const FOOTER: Shape = { 1: { table: SCHEMA }, 2: { structs: 24 }, 3: { structs: 24 }, 4: METADATA };
const HEADERS: Partial<Record<number, Shape>> = {
  [arrow.MessageHeader.Schema]: SCHEMA,
  [arrow.MessageHeader.DictionaryBatch]: { 1: { table: RECORD_BATCH } },
  [arrow.MessageHeader.RecordBatch]: RECORD_BATCH,
};

/** A column of Arrow's Null type takes no bytes. */
const ROWS_WITHOUT_BYTES = 2 ** 20;
const VIEW_BYTES = 16;

function check(condition: unknown): asserts condition {
  if (!condition) throw new Error('it is damaged: a length does not fit the data');
}

/** Where a table has that field, or 0. A read outside the bytes throws. */
function fieldAt(bytes: Buffer, table: number, slot: number): number {
  const layout = table - bytes.readInt32LE(table);
  const entry = 4 + 2 * slot;
  const offset = entry < bytes.readUInt16LE(layout) ? bytes.readUInt16LE(layout + entry) : 0;
  return offset && table + offset;
}

function verifyFlatbuffer(bytes: Buffer, root: Shape): void {
  const follow = (at: number): number => at + bytes.readInt32LE(at);
  let tablesLeft = bytes.length / 4;
  const visit = (table: number, shape: Shape): void => {
    check(--tablesLeft >= 0);
    for (const [slot, kind] of Object.entries(shape)) {
      const field = fieldAt(bytes, table, Number(slot));
      if (!field) continue;
      const target = follow(field);
      if ('table' in kind) visit(target, kind.table);
      else {
        const length = bytes.readUInt32LE(target);
        check(length * ('structs' in kind ? kind.structs : 4) <= bytes.length - target);
        for (let i = 1; 'tables' in kind && i <= length; i++) visit(follow(target + 4 * i), kind.tables);
      }
    }
  };
  visit(follow(0), root);
}

export function verifyFooter(bytes: Buffer): void {
  verifyFlatbuffer(bytes, FOOTER);
}

export function verifyMetadata(bytes: Buffer): void {
  const kind = fieldAt(bytes, bytes.readInt32LE(), 1);
  const header = kind ? HEADERS[bytes[kind]] : undefined;
  check(header);
  verifyFlatbuffer(bytes, { 2: { table: header }, 4: METADATA });
}

/** Checks a message's counts against its body, and gives the size of that body when it is decompressed. */
export function verifiedSize(message: arrow.Message, body: Buffer): number {
  const header = message.isDictionaryBatch() ? message.header().data : message.isRecordBatch() && message.header();
  if (!header) return body.length;
  const { buffers, nodes, compression, variadicBufferCounts } = header;
  check(buffers.every(({ offset, length }) => offset >= 0 && length >= 0 && offset + length <= body.length));
  check(variadicBufferCounts.every((count) => count >= 0 && count <= buffers.length));
  const sizes = buffers.map(({ offset, length }) => (compression && length ? Number(body.readBigInt64LE(offset)) : -1));
  const size = sizes.reduce((total, declared, i) => total + (declared < 0 ? buffers[i].length : declared), 0);
  check([header, ...nodes].every(({ length }) => length >= 0 && length <= Math.max(8 * size, ROWS_WITHOUT_BYTES)));
  check(nodes.length === 0 || nodes[0].length === header.length);
  return size;
}

/** Checks a column as it came from a message, before any slicing. */
export function verifyData(data: arrow.Data<arrow.DataType>): void {
  const { type, length, stride, nullBitmap, children } = data;
  const values = data.values as ArrayLike<unknown> | undefined;
  const offsets = data.valueOffsets as ArrayLike<number | bigint> | undefined;
  if (length === 0 || arrow.DataType.isNull(type)) return;
  check(!nullBitmap?.length || 8 * nullBitmap.length >= length);
  if (offsets) {
    for (let row = 0; row < length; row++) check(offsets[row] <= offsets[row + 1]);
    check(offsets[0] >= 0 && offsets[length] <= (children[0] ?? values).length);
  } else if (children.length > 0) check(children[0].length >= length * stride);
  else {
    const isView = type.typeId === arrow.Type.Utf8View || type.typeId === arrow.Type.BinaryView;
    check(values && values.length >= length * (arrow.DataType.isBool(type) ? 1 / 8 : isView ? VIEW_BYTES : stride));
  }
  for (const part of [...children, ...(data.dictionary?.data ?? [])]) verifyData(part as arrow.Data<arrow.DataType>);
}
