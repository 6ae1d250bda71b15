/** Copies columns into DuckDB's tables a vector at a time. Only text too long to lie in its vector goes singly. */
import type { DuckDBAppender } from '@duckdb/node-api';
import { sliceColumn } from '../../data/column-rows.js';
import { columnOf, isNullAt, lengthOf, scalarsOf, type CodedColumn, type Column } from '../../data/column.js';
import { elementOf, isArray, isFloating, type ArrayType, type Scalar } from '../../data/types.js';
import { asBuffer } from '../../formats/messages/cells.js';
import type { Library, Native, Vector } from './library.js';
import { STRING } from './read-strings.js';

export function appendColumns({ api, native }: Library, appender: DuckDBAppender, columns: readonly Column[]): void {
  const length = lengthOf(columns[0]);
  const chunk = api.DuckDBDataChunk.create(columns.map((_, i) => appender.columnType(i)));
  const writer = new VectorWriter(native);
  const size = native.vector_size();
  for (let start = 0; start < length; start += size) {
    const end = Math.min(length, start + size);
    chunk.reset();
    chunk.rowCount = end - start;
    columns.forEach((column, i) =>
      writer.write(native.data_chunk_get_vector(chunk.chunk, i), sliceColumn(column, start, end)),
    );
    appender.appendDataChunk(chunk);
  }
  chunk.reset();
}

class VectorWriter {
  private readonly inlined = new WeakMap<object, Int32Array>();

  constructor(private readonly native: Native) {}

  write(vector: Vector, column: Column): void {
    if (column.kind === 'fixed') this.copy(vector, column.values);
    else if (isArray(column.type)) this.writeLists(vector, column, column.type);
    else this.writeStrings(vector, column);
    if (column.kind === 'coded' || column.nulls || isFloating(column.type)) this.writeNulls(vector, column);
  }

  private copy(vector: Vector, { buffer, byteOffset, byteLength }: ArrayBufferView): void {
    if (byteLength > 0) this.native.copy_data_to_vector(vector, 0, buffer as ArrayBuffer, byteOffset, byteLength);
  }

  private writeNulls(vector: Vector, column: Column): void {
    const length = lengthOf(column);
    let bits: Uint8Array<ArrayBuffer> | undefined;
    for (let row = 0; row < length; row++) {
      if (isNullAt(column, row))
        (bits ??= new Uint8Array(8 * Math.ceil(length / 64)).fill(255))[row >> 3] ^= 1 << (row & 7);
    }
    if (!bits) return;
    this.native.vector_ensure_validity_writable(vector);
    this.native.copy_data_to_vector_validity(vector, 0, bits.buffer, 0, bits.length);
  }

  private writeStrings(vector: Vector, { codes, dictionary }: CodedColumn): void {
    const entries = this.inlined.get(dictionary) ?? inline(dictionary.values);
    this.inlined.set(dictionary, entries);
    const words = new Int32Array(4 * codes.length);
    const long: number[] = [];
    for (let row = 0; row < codes.length; row++) {
      const at = 4 * codes[row];
      if (at < 0) continue;
      if (entries[at] > STRING.inline) long.push(row);
      else for (let i = 0; i < 4; i++) words[4 * row + i] = entries[at + i];
    }
    this.copy(vector, words);
    for (const row of long) {
      this.native.vector_assign_string_element_len(vector, row, asBuffer(dictionary.values[codes[row]] as string));
    }
  }

  private writeLists(vector: Vector, column: CodedColumn, type: ArrayType): void {
    const lists = scalarsOf(column) as (readonly Scalar[] | null)[];
    // An offset and a length for each, of 64 bits.
    const entries = new Uint32Array(4 * lists.length);
    const elements: Scalar[] = [];
    lists.forEach((list, row) => {
      entries[4 * row] = elements.length;
      entries[4 * row + 2] = list?.length ?? 0;
      for (const element of list ?? []) elements.push(element);
    });
    this.copy(vector, entries);
    this.native.list_vector_reserve(vector, elements.length);
    this.native.list_vector_set_size(vector, elements.length);
    this.write(this.native.list_vector_get_child(vector), columnOf(elementOf(type), elements));
  }
}

/** Each value as its 16 bytes. Of a long one there is only the length. */
function inline(values: readonly Scalar[]): Int32Array {
  const words = new Int32Array(4 * values.length);
  const bytes = Buffer.from(words.buffer);
  (values as readonly (string | Uint8Array | null)[]).forEach((value, code) => {
    const length = value === null ? 0 : Buffer.byteLength(value);
    words[4 * code] = length;
    if (value === null || length > STRING.inline) return;
    if (typeof value === 'string') bytes.write(value, STRING.bytes * code + 4);
    else bytes.set(value, STRING.bytes * code + 4);
  });
  return words;
}
