import { messageOf, OrcaError } from '../../base/errors.js';
import { concatBatches, emptyBatch, type Batch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import { limited } from '../arrow/limits.js';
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
    for await (const { batch, badRows } of arrowRows(
      { schema, batches: limited(batches, fields, checkCells) },
      fields,
    )) {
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

function checkCells(cells: number): void {
  if (cells > MAX_CELLS) throw new OrcaError('LIMIT_EXCEEDED', `it has more than the limit of ${MAX_CELLS} cells`);
}
