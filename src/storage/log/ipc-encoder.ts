/**
 * Writes batches as an Arrow IPC stream. The body of a message is the columns' own memory, which saves building the
 * library's vectors. Numbers keep their width, whatever they count, and text goes into one dictionary
 * a column, to which each batch adds only what is new.
 */
import * as arrow from 'apache-arrow';
import { BufferRegion, DictionaryBatch, FieldNode, Message, RecordBatch } from 'apache-arrow/ipc/metadata/message';
import { joined } from '../../base/arrays.js';
import { offsetsOf, TYPE_KEY } from '../../data/arrow/to-arrow.js';
import type { Batch } from '../../data/batch.js';
import { columnOf, scalarsOf, type CodedColumn, type Column } from '../../data/column.js';
import type { Fields } from '../../data/schema.js';
import { elementOf, isArray, isFixed, isFloating, isText, widthOf } from '../../data/types.js';
import type { DataType, Scalar } from '../../data/types.js';
import { aligned, bytesOf, paddingFor } from '../frames.js';
import { batchMetadata } from './batch-metadata.js';
import { StreamDictionary } from './stream-dictionary.js';

const NO_BYTES = new Uint8Array();

export function schemaMessage(fields: Fields): Uint8Array[] {
  const arrowFields = fields.map(({ name, type }, id) => {
    const stored = isText(type) ? new arrow.Dictionary(new arrow.Utf8(), new arrow.Int32(), id) : storedType(type);
    return new arrow.Field(name, stored, true, new Map([[TYPE_KEY, type]]));
  });
  return [encodeMetadata(Message.from(new arrow.Schema(arrowFields)))];
}

function storedType(type: DataType): arrow.DataType {
  if (isArray(type)) return new arrow.List(new arrow.Field('item', storedType(elementOf(type)), true));
  if (isFloating(type)) return type === 'FLOAT' ? new arrow.Float32() : new arrow.Float64();
  if (isFixed(type)) return new arrow.Int(true, (8 * widthOf(type)) as 8);
  return type === 'BLOB' ? new arrow.Binary() : new arrow.Utf8();
}

function encodeMetadata(message: Message): Uint8Array {
  const metadata = Message.encode(message);
  const bytes = Buffer.allocUnsafe(8 + aligned(metadata.length)).fill(0);
  bytes.writeInt32LE(-1, 0);
  bytes.writeInt32LE(bytes.length - 8, 4);
  bytes.set(metadata, 8);
  return bytes;
}

function hasNegative(codes: Int32Array): boolean {
  let signs = 0;
  for (let row = 0; row < codes.length; row++) signs |= codes[row];
  return signs < 0;
}

function fromPairs<T>(numbers: readonly number[], Pair: new (first: number, second: number) => T): T[] {
  return Array.from({ length: numbers.length / 2 }, (_, i) => new Pair(numbers[2 * i], numbers[2 * i + 1]));
}

/** The nodes and buffers of one message. */
class Body {
  /** A length and a null count for each. */
  private readonly nodes: number[] = [];
  /** An offset and a length for each. */
  private readonly regions: number[] = [];
  private readonly parts: Uint8Array[] = [];
  private size = 0;

  add(column: Column): void {
    if (column.kind === 'fixed') {
      const { values, nulls } = column;
      this.node(values.length, nulls?.includes(1) ? (row) => nulls[row] === 1 : undefined);
      return this.buffer(bytesOf(values));
    }
    const { type, codes } = column;
    this.codedNode(codes);
    const cells = scalarsOf(column);
    if (isArray(type)) {
      const rows = cells.map((cell) => (cell ?? []) as Scalar[]);
      this.offsets(rows.map(({ length }) => length));
      return this.add(columnOf(elementOf(type), rows.flat()));
    }
    if (type === 'BLOB') return this.pieces(cells.map((cell) => (cell ?? NO_BYTES) as Uint8Array));
    const texts = cells.map((cell) => (cell ?? '') as string);
    const joined = texts.join('');
    // Where every character is one byte, the texts are encoded in one call.
    if (Buffer.byteLength(joined) > joined.length) return this.pieces(texts.map((text) => Buffer.from(text)));
    this.offsets(texts.map(({ length }) => length));
    this.buffer(Buffer.from(joined, 'latin1'));
  }

  addCodes(codes: Int32Array): void {
    this.codedNode(codes);
    this.buffer(bytesOf(codes));
  }

  recordBatch(length: number): Uint8Array[] {
    return [bytesOf(batchMetadata(length, this.nodes, this.regions, this.size)), ...this.parts];
  }

  dictionaryBatch(length: number, id: number, isDelta: boolean): Uint8Array[] {
    const rows = new RecordBatch(length, fromPairs(this.nodes, FieldNode), fromPairs(this.regions, BufferRegion), null);
    return [encodeMetadata(Message.from(new DictionaryBatch(rows, id, isDelta), this.size)), ...this.parts];
  }

  private pieces(pieces: readonly Uint8Array[]): void {
    this.offsets(pieces.map(({ length }) => length));
    this.buffer(Buffer.concat(pieces));
  }

  private codedNode(codes: Int32Array): void {
    this.node(codes.length, hasNegative(codes) ? (row) => codes[row] < 0 : undefined);
  }

  private node(length: number, isNull: ((row: number) => boolean) | undefined): void {
    let nullCount = 0;
    const validity = isNull && new Uint8Array(Math.ceil(length / 8));
    for (let row = 0; isNull && row < length; row++) {
      if (isNull(row)) nullCount++;
      else validity![row >> 3] |= 1 << (row & 7);
    }
    this.nodes.push(length, nullCount);
    this.buffer(validity);
  }

  private offsets(lengths: readonly number[]): void {
    this.buffer(bytesOf(offsetsOf(lengths)));
  }

  private buffer(bytes: Uint8Array | undefined): void {
    this.regions.push(this.size, bytes?.length ?? 0);
    if (!bytes) return;
    this.parts.push(bytes);
    if (bytes.length % 8 !== 0) this.parts.push(paddingFor(bytes.length));
    this.size += aligned(bytes.length);
  }
}

/** A new encoder may go on with an old stream: its first dictionaries replace those before them. */
export class IpcEncoder {
  private readonly dictionaries: (StreamDictionary | undefined)[] = [];

  encode({ columns, length }: Batch): Uint8Array[] {
    const parts: Uint8Array[] = [];
    const body = new Body();
    columns.forEach((column, id) => {
      if (column.kind === 'coded' && isText(column.type)) body.addCodes(this.encodeTexts(column, id, parts));
      else body.add(column);
    });
    return joined(parts, body.recordBatch(length));
  }

  private encodeTexts(column: CodedColumn, id: number, parts: Uint8Array[]): Int32Array {
    const { codes, added, replaces } = (this.dictionaries[id] ??= new StreamDictionary()).encode(column);
    if (added.length > 0 || replaces) {
      const entries = new Body();
      entries.add(columnOf('STRING', added));
      parts.push(...entries.dictionaryBatch(added.length, id, !replaces));
    }
    return codes;
  }
}
