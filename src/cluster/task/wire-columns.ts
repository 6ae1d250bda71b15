/** Columns in a message. Numbers go as they lie in memory, and each message has the dictionary entries that it uses. */
import { uninitialised } from '../../data/allocate.js';
import { codedColumn, columnOf, fixedColumn, scalarsOf, type CodedColumn, type Column } from '../../data/column.js';
import { ARRAY_OF, elementOf, isArray, isFixed, type DataType, type Scalar } from '../../data/types.js';
import type { Symbols } from './symbols.js';
import type { WireReader, WireWriter } from './wire.js';

export function writeFlags(writer: WireWriter, flags: Uint8Array | undefined): void {
  writer.number(flags ? 1 : 0);
  if (flags) writer.array(flags);
}

export function readFlags(reader: WireReader, length: number): Uint8Array | undefined {
  return reader.number() ? reader.array(Uint8Array, length) : undefined;
}

export function writeColumn(writer: WireWriter, column: Column): void {
  if (column.kind === 'fixed') {
    writeFlags(writer, column.nulls);
    return writer.array(column.values);
  }
  const { codes, entries } = usedEntries(column);
  writer.packed(codes);
  writer.number(entries.length);
  const sizes = uninitialised(Int32Array, entries.length);
  for (let i = 0; i < sizes.length; i++) sizes[i] = (entries[i] as string).length;
  writer.packed(sizes);
  if (isArray(column.type))
    return writeColumn(writer, columnOf(elementOf(column.type), (entries as Scalar[][]).flat()));
  const bytes =
    column.type === 'BLOB' ? Buffer.concat(entries as Uint8Array[]) : textBytes(writer, entries as string[]);
  writer.number(bytes.length);
  writer.array(bytes);
}

export function readColumn(reader: WireReader, type: DataType, length: number, symbols?: Symbols): Column {
  if (isFixed(type)) {
    const nulls = readFlags(reader, length);
    return fixedColumn(type, reader.array(ARRAY_OF[type] as typeof Int32Array, length), nulls);
  }
  const codes = reader.ints(length);
  const sizes = reader.ints(reader.number());
  const whole = readEntries(reader, type, sizes);
  if (symbols && type === 'SYMBOL') return symbols.column(codes, whole as string, sizes);
  const entries = new Array<Scalar>(sizes.length);
  for (let i = 0, start = 0; i < sizes.length; i++) entries[i] = whole.slice(start, (start += sizes[i]));
  return codedColumn(type, codes, { values: entries, isShared: 2 * entries.length <= length });
}

/** All entries, end to end. */
function readEntries(reader: WireReader, type: DataType, sizes: Int32Array): string | Uint8Array | Scalar[] {
  if (isArray(type)) {
    const count = sizes.reduce((total, size) => total + size, 0);
    return scalarsOf(readColumn(reader, elementOf(type), count));
  }
  const encoding = type !== 'BLOB' && (reader.number() ? 'utf16le' : 'latin1');
  const bytes = reader.array(Uint8Array, reader.number());
  return encoding ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString(encoding) : bytes;
}

/** Not UTF-8, which would change half of a surrogate pair, and so the key that it is part of. */
function textBytes(writer: WireWriter, texts: readonly string[]): Buffer {
  const text = texts.join('');
  const isWide = /[\u0100-\uffff]/.test(text);
  writer.number(Number(isWide));
  return Buffer.from(text, isWide ? 'utf16le' : 'latin1');
}

/** By code, its new code plus one. All 0 between calls. */
let renumbered = new Int32Array();

function usedEntries({ codes: old, dictionary: { values } }: CodedColumn): { codes: Int32Array; entries: Scalar[] } {
  if (renumbered.length < values.length) renumbered = new Int32Array(2 * values.length);
  const codes = uninitialised(Int32Array, old.length);
  const entries: Scalar[] = [];
  for (let row = 0; row < old.length; row++) {
    const code = old[row];
    codes[row] = code < 0 ? -1 : (renumbered[code] ||= entries.push(values[code])) - 1;
  }
  for (let row = 0; row < old.length; row++) if (old[row] >= 0) renumbered[old[row]] = 0;
  return { codes, entries };
}
