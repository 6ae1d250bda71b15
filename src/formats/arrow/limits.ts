/** Counts what record batches stand for before they are read, since a few bytes can stand for any number of values. */
import { Type, type Data, type RecordBatch } from 'apache-arrow';
import type { Fields } from '../../data/schema.js';

const VIEW_BYTES = 16;
/** So many bytes of text behind views count as one cell. */
const CELL_BYTES = 8;

/** `check` is told the cells and the rows so far, and throws when they are too many. */
export async function* limited(
  batches: AsyncIterable<RecordBatch>,
  fields: Fields,
  check: (cells: number, rows: number) => void,
): AsyncGenerator<RecordBatch> {
  const dictionaries = new WeakSet<object>();
  let [cells, rows] = [0, 0];
  for await (const batch of batches) {
    cells += Math.max(batch.numRows * fields.length, valueCount(batch.data, dictionaries));
    check(cells, (rows += batch.numRows));
    yield batch;
  }
}

/** With the elements of lists, and the entries of each dictionary once. */
function valueCount(data: Data, seen: WeakSet<object>): number {
  const { length, children, dictionary, typeId } = data;
  const sum = (parts: readonly Data[]): number => parts.reduce((total, part) => total + valueCount(part, seen), 0);
  if (dictionary && !seen.has(dictionary)) {
    seen.add(dictionary);
    return length + sum(dictionary.data as readonly Data[]);
  }
  if (typeId === Type.Utf8View || typeId === Type.BinaryView) return length + viewedBytes(data) / CELL_BYTES;
  return children.length > 0 ? sum(children) : length;
}

/** Any number of views may show the same bytes. */
function viewedBytes(data: Data): number {
  const { buffer, byteOffset, byteLength } = data.values as Uint8Array;
  const views = new DataView(buffer, byteOffset, byteLength);
  let bytes = 0;
  for (let row = 0; row < data.length; row++) if (data.getValid(row)) bytes += views.getUint32(row * VIEW_BYTES, true);
  return bytes;
}
