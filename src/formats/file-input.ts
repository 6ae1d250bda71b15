/** An open file, as the bytes that a reader takes. */
import { open, stat, type FileHandle } from 'node:fs/promises';
import { resolve } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, OrcaError } from '../base/errors.js';
import { ignore } from '../base/promises.js';
import type { Input } from './reader.js';
import { skipBytes } from './resume.js';

const CHUNK_BYTES = 256 * 1024;
/** With the deflate method, so that a binary record is seldom taken for it. */
export const GZIP_MARK = '1f8b08';

export class FileInput implements Input {
  isCompressed = false;

  private constructor(
    private readonly handle: FileHandle,
    readonly path: string,
    readonly size: number,
    private readonly waitForMore: (() => Promise<void>) | undefined,
  ) {}

  /** `waitForMore` makes it follow the file, and is called whenever the end is reached. */
  static async open(path: string, mayBeGzip: boolean, waitForMore?: () => Promise<void>): Promise<FileInput> {
    // Opening a pipe would wait for its writer.
    const found = await stat(path);
    if (found.isDirectory())
      throw new OrcaError('INVALID_FILE', 'this is a folder. Name its files, as in folder/*.csv.');
    if (!found.isFile()) throw new OrcaError('INVALID_FILE', 'this is a pipe or a device. Save its data to a file.');
    const input = new FileInput(await open(path, 'r'), resolve(path), found.size, waitForMore);
    try {
      input.isCompressed = mayBeGzip && (await input.read(0, 3)).toString('hex') === GZIP_MARK;
      return input;
    } catch (error) {
      await input.close();
      throw error;
    }
  }

  get isGrowing(): boolean {
    return this.waitForMore !== undefined;
  }

  read(offset: number, length: number): Promise<Buffer> {
    return readUpTo(this.handle, length, offset);
  }

  stream(offset: number): AsyncIterable<Buffer> {
    return this.isCompressed ? skipBytes(gunzip(this.stored(0)), offset) : this.stored(offset);
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  private async *stored(offset: number): AsyncGenerator<Buffer> {
    for (;;) {
      const chunk = await this.read(offset, CHUNK_BYTES);
      offset += chunk.length;
      if (chunk.length > 0) yield chunk;
      else if (!this.waitForMore) return;
      else {
        await this.checkStillGrowing(offset);
        await this.waitForMore();
        await this.checkStillGrowing(offset);
      }
    }
  }

  /** A file that was replaced is first read to its end. */
  private async checkStillGrowing(offset: number): Promise<void> {
    const named = await stat(this.path).catch(() => undefined);
    const held = await this.handle.stat();
    if (held.size > offset || (held.size === offset && named?.ino === held.ino)) return;
    const fault = held.size < offset ? 'cut short' : 'replaced or removed';
    throw new OrcaError('INVALID_FILE', `the file was ${fault} while it was followed. A followed file may only grow.`);
  }
}

/** Fewer than `length` bytes only at the end of the file. An offset of null is the file's current position. */
export async function readUpTo(handle: FileHandle, length: number, offset: number | null): Promise<Buffer> {
  const bytes = Buffer.allocUnsafeSlow(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await handle.read(bytes, filled, length - filled, offset === null ? null : offset + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return bytes.subarray(0, filled);
}

export async function* gunzip(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  // A failure on either side reaches the loop below.
  const plain = pipeline(
    Readable.from(chunks, { objectMode: false }),
    createGunzip({ chunkSize: CHUNK_BYTES }),
    ignore,
  );
  try {
    yield* plain as AsyncIterable<Buffer>;
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith('Z_')) throw error;
    throw new OrcaError('INVALID_FILE', `the gzip data is damaged or cut short (${messageOf(error)})`);
  }
}
