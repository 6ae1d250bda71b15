import * as arrow from 'apache-arrow';
import { offsetsOf, toArrowTable } from '../../data/arrow/to-arrow.js';
import { emptyBatch, type Batch } from '../../data/batch.js';
import { joinBytes } from '../../data/bytes.js';
import { convertColumn } from '../../data/convert-column.js';
import type { Fields } from '../../data/schema.js';
import { arrayOf, elementOf, isArray, type DataType, type ScalarType } from '../../data/types.js';

export type StoredTypes = Partial<Record<ScalarType, ScalarType>>;

/** A file cannot replace a dictionary, and the batches of a stream have no common one. */
const WITHOUT_DICTIONARIES: StoredTypes = { SYMBOL: 'STRING' };

/** An Arrow table with some types stored as others. Its metadata keeps the types to read them back as. */
export function storedTable({ fields, columns }: Batch, storedTypes: StoredTypes): arrow.Table {
  const stored = (type: DataType): DataType =>
    isArray(type) ? arrayOf(storedTypes[elementOf(type)] ?? elementOf(type)) : (storedTypes[type] ?? type);
  const converted = fields.map(({ name, type }, i) => convertColumn(columns[i], { name, type: stored(type) }));
  return toArrowTable(fields, converted);
}

/** Hands over what a writer has written, so that nothing piles up in it. */
class Outlet extends arrow.AsyncByteQueue {
  private parts: Uint8Array[] = [];

  override write(bytes: Uint8Array): void {
    this.parts.push(bytes);
  }

  take(): Uint8Array {
    const parts = this.parts.splice(0);
    return joinBytes(parts, offsetsOf(parts.map(({ length }) => length)));
  }
}

/** The library leaves out the schema that the format puts first, without which a file cannot be read in one pass. */
class FileWriter extends arrow.RecordBatchFileWriter {
  protected override _writeSchema(schema: arrow.Schema): this {
    return super._writeSchema(schema)._writeMessage(arrow.Message.from(schema));
  }
}

export async function* encodeArrow(
  fields: Fields,
  batches: AsyncIterable<Batch>,
  kind: 'file' | 'stream',
): AsyncGenerator<Uint8Array> {
  const outlet = new Outlet();
  const writer = kind === 'file' ? new FileWriter() : new arrow.RecordBatchStreamWriter();
  writer.reset(outlet, storedTable(emptyBatch(fields), WITHOUT_DICTIONARIES).schema);
  for await (const batch of batches) {
    for (const records of storedTable(batch, WITHOUT_DICTIONARIES).batches) writer.write(records);
    yield outlet.take();
  }
  writer.finish();
  yield outlet.take();
}
