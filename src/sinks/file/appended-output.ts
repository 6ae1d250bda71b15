/** A file that takes its rows as they come. To go back to a mark it is cut to the length that it had there. */
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { RowEncoder } from '../../formats/writer.js';
import { appendFrom } from './disk.js';
import { isGzipName } from './encoders.js';
import type { Mark, Output } from './output.js';

/** A gzip file is a series of members, and small ones would hardly be compressed. */
const MEMBER_BYTES = 2 ** 20;

export async function openAppended(path: string, encoder: RowEncoder, from: Mark | undefined): Promise<Output> {
  const file = await appendFrom(path, from?.bytes ?? 0);
  const isGzip = isGzipName(path);
  const held: Buffer[] = [];
  let heldBytes = 0;
  let rows = from?.rows ?? 0;

  const flush = async (): Promise<void> => {
    if (heldBytes === 0 && file.size > 0) return;
    const bytes = Buffer.concat(held.splice(0));
    heldBytes = 0;
    file.append([isGzip ? await promisify(gzip)(bytes) : bytes]);
  };
  const add = async (content: string | Uint8Array): Promise<void> => {
    const bytes = Buffer.from(content);
    held.push(bytes);
    heldBytes += bytes.length;
    if (!isGzip || heldBytes >= MEMBER_BYTES) await flush();
  };
  const mark = async (): Promise<Mark> => {
    await flush();
    await file.sync();
    return { rows, bytes: file.size };
  };

  if (!from) await add(encoder.head);
  return {
    get rows() {
      return rows;
    },
    async write(batch) {
      await add(encoder.rows(batch, rows));
      rows += batch.length;
    },
    mark,
    async close() {
      await add(encoder.tail)
        .then(mark)
        .finally(() => file.close());
    },
  };
}
