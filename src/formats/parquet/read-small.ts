/**
 * Decodes on the calling thread, where a small file costs less than the messages to the decoder's would. A damaged file
 * may end the process here, so this is only for bytes that are known to be as `write.ts` gave them.
 */
import { tableFromIPC } from 'apache-arrow';
import { readParquet } from 'parquet-wasm';
import { columnFromArrow } from '../../data/arrow/from-arrow.js';
import { TextPool } from '../../data/arrow/read-text.js';
import { Batch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import { isText } from '../../data/types.js';

/** `rows` is how many the file holds. */
export function decodeSmallParquet(bytes: Uint8Array, fields: Fields, rows: number): Batch {
  const options = { columns: fields.map(({ name }) => name), batchSize: rows };
  const table = tableFromIPC(readParquet(bytes, options).intoIPCStream());
  const columns = fields.map((field) =>
    columnFromArrow(table.getChild(field.name)!, field, 1, isText(field.type) ? new TextPool() : undefined),
  );
  return new Batch(fields, columns);
}
