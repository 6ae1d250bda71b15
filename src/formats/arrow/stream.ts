/** Cuts Arrow IPC, as a stream or a file, into whole messages, so that limits hold and data that is cut short is noticed. */
import * as arrow from 'apache-arrow';
import { messageOf, OrcaError } from '../../base/errors.js';
import { checkMessageSize, registerCodecs, verifyCompressed } from './codecs.js';
import { verifiedSize, verifyMetadata } from './verify.js';

/** Met here only in a file that is read in one pass, as one inside gzip is. */
const FILE_MARK = Buffer.from('ARROW1\0\0');
const CONTINUATION = -1;

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface ArrowStream {
  readonly schema: arrow.Schema;
  readonly batches: AsyncIterable<arrow.RecordBatch>;
}

export function unreadable(cause: string): OrcaError {
  return new OrcaError('INVALID_FILE', `the Arrow data cannot be read (${cause})`);
}

export function isStream(bytes: Buffer): boolean {
  return bytes.length >= 8 && bytes.readInt32LE() === CONTINUATION;
}

/** `onSize` is for data that is not trusted. It is told what each message will take once decompressed, and may throw. */
export async function openArrow(chunks: Chunks, onSize?: (bytes: number) => void): Promise<ArrowStream> {
  registerCodecs();
  // Arrow's reader takes a failure of its input for the end of it, so the failure is kept here.
  const failures: unknown[] = [];
  async function* messages(): AsyncGenerator<Uint8Array> {
    try {
      yield* cutMessages(new ByteQueue(chunks), onSize);
    } catch (error) {
      failures.push(error);
    }
  }
  const guarded = async <T>(step: () => Promise<T>): Promise<T> => {
    const result = await step().catch((error: unknown) => void failures.push(error));
    if (failures.length === 0) return result as T;
    const [first] = failures;
    throw first instanceof OrcaError || Object.hasOwn(first as object, 'syscall')
      ? first
      : unreadable(messageOf(first));
  };
  const reader = await guarded(async () => (await arrow.RecordBatchReader.from(messages())).open());
  if (!reader.schema) throw unreadable('it has no schema');
  if (reader.schema.fields.some(({ name }) => typeof name !== 'string')) throw unreadable('a column has no name');
  async function* batches(): AsyncGenerator<arrow.RecordBatch> {
    for (let next; !(next = await guarded(async () => reader.next())).done;) yield next.value;
  }
  return { schema: reader.schema, batches: batches() };
}

async function* cutMessages(queue: ByteQueue, onSize?: (bytes: number) => void): AsyncGenerator<Uint8Array> {
  let prefix = await queue.take(8);
  const isFile = prefix.equals(FILE_MARK);
  // Writers pad the mark to 8 or to 64 bytes.
  while (isFile && (prefix.equals(FILE_MARK) || prefix.readInt32LE() === 0)) prefix = await queue.take(8);
  if (!isStream(prefix)) throw unreadable('it is not Arrow IPC, or Feather of version 2');
  for (let length; (length = prefix.readUInt32LE(4)) > 0; prefix = await queue.take(8)) {
    if (!isStream(prefix)) throw unreadable('a message does not start where the last one ends');
    checkMessageSize(length);
    const metadata = await queue.take(length);
    verifyMetadata(metadata);
    const message = arrow.Message.decode(metadata);
    checkMessageSize(message.bodyLength);
    const body = await queue.take(message.bodyLength);
    const size = verifiedSize(message, body);
    onSize?.(size);
    checkMessageSize(size);
    if (onSize) verifyCompressed(message, body);
    yield* [prefix, metadata, body].filter((bytes) => bytes.length > 0);
    // A stream need not mark its end.
    if (!isFile && (await queue.isAtEnd())) return;
  }
  // Such as a second stream, whose rows would be lost without a word.
  if (!isFile && !(await queue.isAtEnd())) throw unreadable('bytes follow the mark of its end');
}

class ByteQueue {
  private readonly chunks: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  private rest: Uint8Array = new Uint8Array(0);

  constructor(chunks: Chunks) {
    this.chunks = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  }

  async isAtEnd(): Promise<boolean> {
    while (this.rest.length === 0) {
      const next = await this.chunks.next();
      if (next.done) return true;
      this.rest = next.value;
    }
    return false;
  }

  /** Aligned for any type. They are copied only where they are not, or lie in several chunks. */
  async take(count: number): Promise<Buffer> {
    const { buffer, byteOffset, length } = this.rest;
    if (count <= length && byteOffset % 8 === 0) {
      this.rest = this.rest.subarray(count);
      return Buffer.from(buffer, byteOffset, count);
    }
    const bytes = Buffer.allocUnsafeSlow(count);
    for (let filled = 0; filled < count;) {
      if (await this.isAtEnd()) throw unreadable('it was cut short');
      const part = this.rest.subarray(0, count - filled);
      bytes.set(part, filled);
      filled += part.length;
      this.rest = this.rest.subarray(part.length);
    }
    return bytes;
  }
}
