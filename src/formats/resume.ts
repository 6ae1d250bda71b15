/** Makes sure that a cursor is used only on the content that it came from. */
import { createHash } from 'node:crypto';
import { OrcaError } from '../base/errors.js';
import type { Cursor, Input } from './reader.js';

const TAIL_BYTES = 32;
const DIGEST_BYTES = 4096;

function changed(): OrcaError {
  const remedy = 'Restore it, or drop the graph and its source table to read it from the start.';
  return new OrcaError('INVALID_FILE', `the file has changed since its first rows were read. ${remedy}`);
}

/** The check of a byte cursor: the bytes just before it. What follows them may be mended, or added to. */
export function tailOf(bytes: Buffer, start: number, end: number): string {
  return bytes.toString('base64', Math.max(start, end - TAIL_BYTES), end);
}

/** The bytes after a cursor whose check is a `tailOf`. */
export async function* streamAfter(
  stream: (offset: number) => AsyncIterable<Buffer>,
  { offset, check }: Cursor,
): AsyncGenerator<Buffer> {
  let expected = Buffer.from(check, 'base64');
  for await (const chunk of stream(offset - expected.length)) {
    const overlap = Math.min(expected.length, chunk.length);
    if (chunk.compare(expected, 0, overlap, 0, overlap) !== 0) throw changed();
    expected = expected.subarray(overlap);
    if (overlap < chunk.length) yield chunk.subarray(overlap);
  }
  if (expected.length > 0) throw changed();
}

/** The check of a row cursor, for formats that are written whole: a digest of the size and both ends. */
export async function checkWhole(input: Input, cursor: Cursor | undefined): Promise<string> {
  const hash = createHash('sha256').update(String(input.size));
  for (const offset of [0, Math.max(0, input.size - DIGEST_BYTES)]) hash.update(await input.read(offset, DIGEST_BYTES));
  const check = hash.digest('base64').slice(0, 16);
  if (cursor && cursor.check !== check) throw changed();
  return check;
}

export async function* skipBytes(chunks: AsyncIterable<Buffer>, count: number): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    if (count < chunk.length) yield chunk.subarray(count);
    count = Math.max(0, count - chunk.length);
  }
}
