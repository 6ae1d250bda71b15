/**
 * Arrow's JavaScript library trusts every length and offset that it reads. One wrong byte can make it invent rows or
 * fill memory, which would end the process again at each restart. So a message is checked before it is believed.
 */
import { DataType, type Data } from 'apache-arrow';

const CONTINUATION = -1;
const HEADERS = { schema: 1, dictionary: 2, records: 3 };
/** Where the format's FlatBuffers tables keep what is checked. */
const MESSAGE = { headerType: 1, header: 2, bodyLength: 3, metadata: 4 };
const SCHEMA = { fields: 1, metadata: 2 };
const FIELD = { children: 5, metadata: 6 };
const RECORDS = { length: 0, nodes: 1, buffers: 2, variadicCounts: 4 };
const DICTIONARY = { data: 1 };

/** Of one column of a record batch. A few bytes can stand for any number of nulls. */
const MAX_VALUES = 2 ** 24;

function check(condition: boolean, what: string): void {
  if (!condition) throw new Error(what);
}

/** The metadata of one IPC message. Reading outside it throws, as does reading more than it can hold. */
class Metadata {
  private budget: number;

  constructor(private readonly bytes: Buffer) {
    this.budget = bytes.length;
  }

  /** Gives the length of the body that follows. */
  verify(): number {
    const message = this.follow(0);
    const header = this.follow(this.slot(message, MESSAGE.header)!);
    const type = this.bytes[this.slot(message, MESSAGE.headerType)!];
    const bodyLength = this.long(message, MESSAGE.bodyLength);
    check(Object.values(HEADERS).includes(type) && bodyLength >= 0, 'a header is of no known kind');
    this.vector(message, MESSAGE.metadata, 4);
    if (type === HEADERS.schema) this.fields(header, SCHEMA.fields, SCHEMA.metadata);
    else this.records(type === HEADERS.records ? header : this.follow(this.slot(header, DICTIONARY.data)!), bodyLength);
    return bodyLength;
  }

  private fields(parent: number, children: number, metadata: number): void {
    this.vector(parent, metadata, 4);
    for (const at of this.vector(parent, children, 4)) this.fields(this.follow(at), FIELD.children, FIELD.metadata);
  }

  private records(table: number, bodyLength: number): void {
    const [nodes, buffers] = [this.vector(table, RECORDS.nodes, 16), this.vector(table, RECORDS.buffers, 16)];
    const lengths = nodes.map((at) => this.count(at));
    check(this.long(table, RECORDS.length) === (lengths[0] ?? 0), "a batch's length is not that of its columns");
    check(
      lengths.every((length) => length <= MAX_VALUES),
      `a column has more than the limit of ${MAX_VALUES} values`,
    );
    check(
      buffers.every((at) => this.count(at) + this.count(at + 8) <= bodyLength),
      'a buffer lies outside its batch',
    );
    const counts = this.vector(table, RECORDS.variadicCounts, 8);
    check(
      counts.every((at) => this.count(at) <= buffers.length),
      'a column has more buffers than its batch',
    );
  }

  /** Where each element lies. */
  private vector(table: number, field: number, width: number): number[] {
    const slot = this.slot(table, field);
    if (slot === undefined) return [];
    const start = this.follow(slot);
    const length = this.bytes.readUInt32LE(start);
    check((this.budget -= length * width) >= 0, 'a list is longer than its header');
    return Array.from({ length }, (_, i) => start + 4 + i * width);
  }

  /** Undefined for a field that the table leaves out. */
  private slot(table: number, field: number): number | undefined {
    const index = table - this.bytes.readInt32LE(table);
    const offset = 4 + 2 * field < this.bytes.readInt16LE(index) ? this.bytes.readInt16LE(index + 4 + 2 * field) : 0;
    return offset === 0 ? undefined : table + offset;
  }

  private follow(at: number): number {
    return at + this.bytes.readInt32LE(at);
  }

  private long(table: number, field: number): number {
    const slot = this.slot(table, field);
    return slot === undefined ? 0 : this.count(slot);
  }

  private count(at: number): number {
    return Number(this.bytes.readBigUInt64LE(at));
  }
}

/** Checks the headers of an IPC stream, before the library reads them. */
export function verifyHeaders(bytes: Buffer): void {
  check(bytes.length >= 8 && bytes.readInt32LE() === CONTINUATION, 'it is not in the IPC streaming format');
  let at = 0;
  for (let length; at < bytes.length && (length = bytes.readUInt32LE(at + 4)) > 0; at += 8 + length) {
    length += new Metadata(bytes.subarray(at + 8, at + 8 + length)).verify();
    check(at + 8 + length <= bytes.length, 'it was cut short');
  }
  check(at + 8 >= bytes.length, 'bytes follow the mark of its end');
}

/** Checks that the buffers of a column, as the library has loaded it, hold as much as it claims. */
export function verifyData(data: Data): void {
  const { type, length, children } = data;
  // No column is read from one.
  if (DataType.isUnion(type)) return;
  const [values, offsets] = [
    data.values as ArrayLike<unknown> | undefined,
    data.valueOffsets as Int32Array | undefined,
  ];
  const bitmap = data.nullBitmap as Uint8Array | undefined;
  check(!bitmap?.length || 8 * bitmap.length >= length, 'a column is longer than its mask of nulls');
  if (offsets && length > 0) {
    const room = children[0]?.length ?? values?.length ?? 0;
    let isRising = offsets.length > length && offsets[0] >= 0 && offsets[length] <= room;
    for (let row = 0; isRising && row < length; row++) isRising = offsets[row] <= offsets[row + 1];
    check(isRising, 'the offsets of a column lie outside its values');
  } else if (values) {
    check(values.length >= (DataType.isBool(type) ? length / 8 : length * data.stride), 'a column lacks values');
  } else if (children.length > 0) {
    const expected = DataType.isFixedSizeList(type) ? length * data.stride : length;
    check(
      children.every((child) => child.length >= expected),
      'a column lacks values',
    );
  }
  for (const part of [...children, ...(data.dictionary?.data ?? [])] as Data[]) verifyData(part);
}
