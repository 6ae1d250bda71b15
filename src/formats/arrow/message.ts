/** One batch as one self-contained Arrow IPC stream, as a broker's message or a request's body holds it. */
import { tableToIPC } from 'apache-arrow';
import type { Batch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import { asStream } from './footer.js';
import { openArrow } from './stream.js';
import { arrowRows } from './read.js';

export function encodeArrowMessage(batch: Batch): Uint8Array {
  return tableToIPC(batch.toArrow(), 'stream');
}

/** A message starts with a marker and the length of its metadata. A stream ends with those two alone. */
const PREFIX_BYTES = 8;

/** Batches of one schema as one stream, piece by piece. Each brings its own dictionaries, in place of the last one's. */
export function* encodeArrowStream(batches: Iterable<Batch>): Generator<Uint8Array> {
  let end: Uint8Array | undefined;
  for (const batch of batches) {
    const bytes = encodeArrowMessage(batch);
    const schemaBytes = PREFIX_BYTES + new DataView(bytes.buffer, bytes.byteOffset).getInt32(4, true);
    yield bytes.subarray(end ? schemaBytes : 0, -PREFIX_BYTES);
    end = bytes.slice(-PREFIX_BYTES);
  }
  if (end) yield end;
}

/** The rows of IPC bytes in either format, with those that do not fit the fields set aside. */
export async function* decodeArrowMessage(message: Uint8Array, fields: Fields): ReturnType<typeof arrowRows> {
  const bytes = Buffer.from(message.buffer, message.byteOffset, message.length);
  const read = (offset: number, length: number): Promise<Buffer> =>
    Promise.resolve(bytes.subarray(offset, offset + length));
  yield* arrowRows(await openArrow(asStream({ size: bytes.length, read }, [bytes])), fields);
}
