/** A snapshot is a list of chunks, each named by the hash of its bytes. So a chunk that is found is the right one. */
import { createHash, subtle } from 'node:crypto';
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { constants, deflateRaw, inflateRaw } from 'node:zlib';
import { ioError } from '../../storage/disk.js';
import { stateFrames } from '../../storage/state-file.js';

/** Before compression. It fits a message of 1 MB even if it does not compress. */
const CHUNK_BYTES = 700_000;
const HASH_BYTES = 16;

export interface Chunk {
  readonly hash: string;
  readonly bytes: Buffer;
}

function hashOf(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest().toString('hex', 0, HASH_BYTES);
}

/** On another thread, since a restore waits for hundreds of these. */
export async function isSound({ hash, bytes }: Chunk): Promise<boolean> {
  return Buffer.from(await subtle.digest('SHA-256', bytes)).toString('hex', 0, HASH_BYTES) === hash;
}

/** Each large array starts a chunk, so one that grows leaves the chunks of the others as they were. */
export async function* chunksOf(state: unknown): AsyncGenerator<Chunk> {
  for await (const parts of stateFrames({}, state)) {
    const frame = Buffer.concat(parts);
    for (let start = 0; start < frame.length; start += CHUNK_BYTES) {
      const bytes = frame.subarray(start, start + CHUNK_BYTES);
      yield { hash: hashOf(bytes), bytes };
    }
  }
}

// An output buffer that holds a whole chunk takes one trip to the thread pool, where the default takes dozens.
const ZLIB = { level: constants.Z_BEST_SPEED, chunkSize: CHUNK_BYTES + 1024 };

export function compress(bytes: Buffer): Promise<Buffer> {
  return promisify(deflateRaw)(bytes, ZLIB);
}

export function decompress(bytes: Buffer): Promise<Buffer> {
  return promisify(inflateRaw)(bytes, { ...ZLIB, maxOutputLength: CHUNK_BYTES });
}

/** The chunks of one task on the worker's disk. It only saves fetching them, so no fault here stops the task. */
export class LocalCopy {
  private hasWarned = false;

  constructor(
    private readonly dir: string,
    private readonly warn: (error: unknown) => void,
  ) {}

  async read(hash: string): Promise<Buffer | undefined> {
    const bytes = await readFile(join(this.dir, hash)).catch(() => undefined);
    return bytes && (await isSound({ hash, bytes })) ? bytes : undefined;
  }

  write({ hash, bytes }: Chunk): Promise<void> {
    return this.attempt(async () => {
      await mkdir(this.dir, { recursive: true });
      await writeFile(join(this.dir, hash), bytes);
    });
  }

  keepOnly(hashes: ReadonlySet<string>): Promise<void> {
    const isOutdated = (name: string): boolean => /^[\da-f]{32}$/.test(name) && !hashes.has(name);
    return this.attempt(async () => {
      const outdated = (await readdir(this.dir)).filter(isOutdated);
      await Promise.all(outdated.map((name) => rm(join(this.dir, name), { force: true })));
    });
  }

  private async attempt(action: () => Promise<void>): Promise<void> {
    try {
      await action();
    } catch (error) {
      if (!this.hasWarned) this.warn(ioError('keep a copy of the state in', this.dir, error));
      this.hasWarned = true;
    }
  }
}
