import { messageOf, OrcaError, show } from '../../base/errors.js';
import { isThenable } from '../../base/promises.js';
import { sliceBatch, type Batch } from '../../data/batch.js';
import { encodeArrowMessage } from '../arrow/message.js';
import { jsonRowWriter } from '../json/write.js';
import { asBuffer } from './cells.js';
import type { MessageEncoder } from './codec.js';

const SLAB_BYTES = 1 << 16;
const MOST_BYTES_A_CHARACTER = 3;

/** One message for each row. `offset` is that of the first row in its stream, for errors. */
export async function encodeRows(batch: Batch, codec: 'json' | MessageEncoder, offset: number): Promise<Buffer[]> {
  if (codec === 'json') return encodeJson(batch);
  const messages: Buffer[] = [];
  const fault = (what: string, options?: ErrorOptions): OrcaError =>
    new OrcaError('USER_FUNCTION_FAILED', `row ${offset + messages.length} of the stream: encode ${what}`, options);
  for (const row of batch.toRows()) {
    let result: unknown;
    try {
      result = codec.encode(row);
      if (isThenable(result)) result = await result;
    } catch (error) {
      throw fault(`threw: ${messageOf(error)}`, { cause: error });
    }
    if (typeof result !== 'string' && !(result instanceof Uint8Array)) {
      throw fault(`must give bytes or text, and gave ${show(result)}`);
    }
    // A copy, since an encoder may use one buffer again.
    messages.push(Buffer.from(result));
  }
  return messages;
}

/** Each row's text becomes bytes at once, so that it is garbage while that is still cheap. */
function encodeJson(batch: Batch): Buffer[] {
  const textOf = jsonRowWriter(batch);
  let [slab, used] = [Buffer.alloc(0), 0];
  return Array.from({ length: batch.length }, (_, row) => {
    const text = textOf(row);
    const most = MOST_BYTES_A_CHARACTER * text.length;
    if (most > SLAB_BYTES) return Buffer.from(text);
    if (used + most > slab.length)
      [slab, used] = [Buffer.allocUnsafe(Math.min(SLAB_BYTES, most * (batch.length - row))), 0];
    return slab.subarray(used, (used += slab.write(text, used)));
  });
}

/** The rows as Arrow IPC streams, cut so that each is within the limit unless it holds a single row. */
export function encodeArrowMessages(batch: Batch, maxBytes: number): Buffer[] {
  const whole = asBuffer(encodeArrowMessage(batch));
  if (whole.length <= maxBytes || batch.length === 1) return [whole];
  const rows = Math.ceil(batch.length / (Math.ceil(whole.length / Math.max(1, maxBytes)) + 1));
  const starts = Array.from({ length: Math.ceil(batch.length / rows) }, (_, part) => part * rows);
  return starts.flatMap((start) => encodeArrowMessages(sliceBatch(batch, start, start + rows), maxBytes));
}
