import type { RecordBatch } from 'apache-arrow';
import { messageOf, OrcaError } from '../../base/errors.js';
import { concatBatches, emptyBatch, type Batch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import { arrowRows } from '../arrow/read.js';
import { openArrow } from '../arrow/stream.js';
import { atPlace } from '../bad-rows.js';
import { verifyData, verifyHeaders } from './arrow-verify.js';

const MAX_CELLS = 2 ** 26;

/** The rows of a message that holds one Arrow IPC stream. Whatever is wrong with it, the error is an OrcaError. */
export async function readArrowMessage(bytes: Buffer, fields: Fields): Promise<Batch> {
  try {
    verifyHeaders(bytes);
    const { schema, batches } = await openArrow([bytes]);
    const parts: Batch[] = [];
    for await (const { batch, badRows } of arrowRows({ schema, batches: verified(batches, fields) }, fields)) {
      if (badRows.length > 0) throw new OrcaError('INVALID_VALUE', atPlace(badRows[0].position, badRows[0].reason));
      parts.push(batch);
    }
    return parts.length > 0 ? concatBatches(fields, parts) : emptyBatch(fields);
  } catch (error) {
    if (error instanceof OrcaError) throw error;
    throw new OrcaError('INVALID_VALUE', `the Arrow data cannot be read (${messageOf(error)})`, { cause: error });
  }
}

async function* verified(batches: AsyncIterable<RecordBatch>, fields: Fields): AsyncGenerator<RecordBatch> {
  let cells = 0;
  for await (const batch of batches) {
    cells += batch.numRows * fields.length;
    if (cells > MAX_CELLS) throw new OrcaError('LIMIT_EXCEEDED', `it has more than the limit of ${MAX_CELLS} cells`);
    verifyData(batch.data);
    yield batch;
  }
}
