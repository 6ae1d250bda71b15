import type { Data, RecordBatch } from 'apache-arrow';
import { messageOf, OrcaError } from '../../base/errors.js';
import { concatBatches, emptyBatch, type Batch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import { arrowRows } from '../arrow/read.js';
import { isStream, openArrow, unreadable } from '../arrow/stream.js';
import { atPlace } from '../bad-rows.js';

const MAX_CELLS = 2 ** 26;

/** The rows of a message that holds one Arrow IPC stream. Whatever is wrong with it, the error is an OrcaError. */
export async function readArrowMessage(bytes: Buffer, fields: Fields): Promise<Batch> {
  try {
    if (!isStream(bytes)) throw unreadable('it is not in the IPC streaming format');
    const { schema, batches } = await openArrow([bytes]);
    const parts: Batch[] = [];
    for await (const { batch, badRows } of arrowRows({ schema, batches: limited(batches, fields) }, fields)) {
      if (badRows.length > 0) throw new OrcaError('INVALID_VALUE', atPlace(badRows[0].position, badRows[0].reason));
      parts.push(batch);
    }
    return parts.length > 0 ? concatBatches(fields, parts) : emptyBatch(fields);
  } catch (error) {
    if (error instanceof OrcaError && error.code !== 'INVALID_FILE') throw error;
    const { message } = error instanceof OrcaError ? error : unreadable(messageOf(error));
    throw new OrcaError('INVALID_VALUE', message, { cause: error });
  }
}

async function* limited(batches: AsyncIterable<RecordBatch>, fields: Fields): AsyncGenerator<RecordBatch> {
  let cells = 0;
  for await (const batch of batches) {
    cells += Math.max(batch.numRows * fields.length, valueCount(batch.data));
    if (cells > MAX_CELLS) throw new OrcaError('LIMIT_EXCEEDED', `it has more than the limit of ${MAX_CELLS} cells`);
    yield batch;
  }
}

/** With the elements of lists, since a few bytes can stand for any number of nulls. */
function valueCount({ length, children }: Data): number {
  return children.length > 0 ? children.reduce((total, child) => total + valueCount(child), 0) : length;
}
