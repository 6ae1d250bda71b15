import { tableToIPC } from 'apache-arrow';
import * as parquet from 'parquet-wasm';
import { emptyBatch, type Batch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import { storedTable, type StoredTypes } from '../arrow/write.js';
import type { Compression } from '../writer.js';

/** Parquet has no unit coarser than the millisecond, and keeps dictionaries of its own. */
const STORED_TYPES: StoredTypes = { MINUTE: 'TIME', SECOND: 'TIME', DATETIME: 'TIMESTAMP', SYMBOL: 'STRING' };

/** The writer holds one row group in memory. */
const ROW_GROUP = { rows: 2 ** 17, bytes: 2 ** 27 };

const CODECS: Record<Compression, parquet.Compression> = {
  none: parquet.Compression.UNCOMPRESSED,
  snappy: parquet.Compression.SNAPPY,
  gzip: parquet.Compression.GZIP,
  zstd: parquet.Compression.ZSTD,
};

export async function* encodeParquet(
  fields: Fields,
  batches: AsyncIterable<Batch>,
  compression: Compression,
): AsyncGenerator<Uint8Array> {
  // The library must never see its input fail, which it answers with a panic.
  const failures: unknown[] = [];
  const input = recordBatches(fields, batches);
  const stream = new ReadableStream<parquet.RecordBatch>({
    async pull(controller) {
      const next = await input.next().catch((error: unknown) => void failures.push(error));
      if (!next || next.done) controller.close();
      else controller.enqueue(next.value);
    },
  });
  const output = (await parquet.transformParquetStream(stream, propertiesOf(compression))).getReader();
  try {
    for (let next; !(next = await output.read()).done && failures.length === 0;) yield next.value as Uint8Array;
  } finally {
    // With its input at an end the library finishes, and frees its memory.
    await input.return(undefined);
    while (!(await output.read()).done);
  }
  if (failures.length > 0) throw failures[0];
}

/** A whole file at one go, which spares a small one the cost of setting up the streams. */
export function encodeSmallParquet(batch: Batch, compression: Compression): Uint8Array {
  return parquet.writeParquet(toTable(batch), propertiesOf(compression));
}

function propertiesOf(compression: Compression): parquet.WriterProperties {
  return new parquet.WriterPropertiesBuilder()
    .setCompression(CODECS[compression])
    .setMaxRowGroupSize(ROW_GROUP.rows)
    .setMaxRowGroupBytes(ROW_GROUP.bytes)
    .build();
}

function toTable(batch: Batch): parquet.Table {
  return parquet.Table.fromIPCStream(tableToIPC(storedTable(batch, STORED_TYPES), 'stream'));
}

async function* recordBatches(fields: Fields, batches: AsyncIterable<Batch>): AsyncGenerator<parquet.RecordBatch> {
  // The first gives the schema, so there must be one.
  yield toRecordBatch(emptyBatch(fields));
  for await (const batch of batches) yield toRecordBatch(batch);
}

function toRecordBatch(batch: Batch): parquet.RecordBatch {
  const table = toTable(batch);
  try {
    return table.recordBatch(0)!;
  } finally {
    table.free();
  }
}
