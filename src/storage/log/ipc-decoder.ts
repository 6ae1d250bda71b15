/** Reads what `IpcEncoder` wrote. The bytes have passed their checksum, and number columns are views of them. */
import { Message, type RecordBatch } from 'apache-arrow/ipc/metadata/message';
import { sliceColumn } from '../../data/column-rows.js';
import { codedColumn, columnOf, fixedColumn, scalarsOf, type Column } from '../../data/column.js';
import type { Fields } from '../../data/schema.js';
import { ARRAY_OF, elementOf, isArray, isFixed, isText, type DataType, type Scalar } from '../../data/types.js';

type ViewType<View> = { new (buffer: ArrayBuffer, offset: number, length: number): View; BYTES_PER_ELEMENT: number };

class BodyReader {
  private nodes = 0;
  private buffers = 0;

  constructor(
    private readonly header: Pick<RecordBatch, 'nodes' | 'buffers'>,
    private readonly body: Buffer,
  ) {}

  column(type: DataType): Column {
    const nulls = this.nulls();
    if (isFixed(type)) return fixedColumn(type, this.view(ARRAY_OF[type] as ViewType<Int32Array>), nulls);
    const offsets = this.view(Int32Array);
    const cell = this.cellReader(type);
    const cells = Array.from(offsets.subarray(1), (end, row) => (nulls?.[row] ? null : cell(offsets[row], end)));
    return columnOf(type, cells);
  }

  /** A null is -1 in the codes themselves. */
  codes(): Int32Array {
    this.nodes++;
    this.buffers++;
    return this.view(Int32Array);
  }

  private cellReader(type: DataType): (start: number, end: number) => Scalar {
    if (isArray(type)) {
      const elements = this.column(elementOf(type));
      return (start, end) => scalarsOf(sliceColumn(elements, start, end));
    }
    const bytes = this.bytes();
    if (type === 'BLOB') return (start, end) => new Uint8Array(bytes.subarray(start, end));
    return (start, end) => bytes.toString('utf8', start, end);
  }

  private nulls(): Uint8Array | undefined {
    const { length, nullCount } = this.header.nodes[this.nodes++];
    const validity = this.bytes();
    return nullCount > 0 ? new Uint8Array(length).map((_, row) => ~(validity[row >> 3] >> (row & 7)) & 1) : undefined;
  }

  private bytes(): Buffer {
    const { offset, length } = this.header.buffers[this.buffers++];
    return this.body.subarray(offset, offset + length);
  }

  private view<View>(Type: ViewType<View>): View {
    const { buffer, byteOffset, length } = this.bytes();
    return new Type(buffer as ArrayBuffer, byteOffset, length / Type.BYTES_PER_ELEMENT);
  }
}

/** Must be shown every frame of a stream, in order, for the sake of the dictionaries. */
export class IpcDecoder {
  private readonly dictionaries: { values: Scalar[]; isShared: true }[] = [];

  constructor(private readonly fields: Fields) {}

  /** Reads a frame's messages. The result makes the columns of its record batch, if it has one. */
  decode(bytes: Buffer): (() => Column[]) | undefined {
    for (let position = 0; position < bytes.length;) {
      const start = position + 8 + bytes.readInt32LE(position + 4);
      const message: Message = Message.decode(bytes.subarray(position + 8, start));
      const body = bytes.subarray(start, (position = start + message.bodyLength));
      if (message.isRecordBatch()) return () => this.columns(new BodyReader(message.header(), body));
      if (!message.isDictionaryBatch()) continue;
      const header = message.header();
      if (!header.isDelta) this.dictionaries[header.id] = { values: [], isShared: true };
      const { values } = this.dictionaries[header.id];
      for (const text of scalarsOf(new BodyReader(header, body).column('STRING'))) values.push(text);
    }
    return undefined;
  }

  private columns(reader: BodyReader): Column[] {
    return this.fields.map(({ type }, id) =>
      isText(type) ? codedColumn(type, reader.codes(), this.dictionaries[id]) : reader.column(type),
    );
  }
}
