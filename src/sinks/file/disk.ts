/** The two ways in which a file changes safely: it is replaced in one step, or it grows from a length that is known. */
import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm, stat, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { OrcaError } from '../../base/errors.js';

/** A name beside the file that no glob matches, as it starts with a dot. */
export function hiddenBeside(path: string, suffix: string): string {
  return join(dirname(path), `.${basename(path)}.${suffix}`);
}

export async function sizeOf(path: string): Promise<number | undefined> {
  try {
    return (await stat(path)).size;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

/** Makes a new or changed name durable. Windows cannot open a folder, and has no need to. */
async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await open(dirname(path), 'r');
  await folder.sync().finally(() => folder.close());
}

async function prepare(path: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  if ((await stat(path).catch(() => undefined))?.isFile() === false) {
    throw new OrcaError('INVALID_OPTION', 'this is a folder, a pipe or a device, and not a file');
  }
}

/** Readers see the old content or all of the new, also after a crash. */
export async function replaceFile(
  path: string,
  content: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  draftName: string = randomUUID(),
): Promise<void> {
  await prepare(path);
  const draft = hiddenBeside(path, `${draftName}.tmp`);
  const handle = await open(draft, 'w');
  try {
    try {
      for await (const bytes of content) await handle.writeFile(bytes);
      await handle.datasync();
    } finally {
      await handle.close();
    }
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
  await syncFolder(path);
}

export function lostRows(fault: string): OrcaError {
  const remedy = 'Restore it, or give the sink another path.';
  return new OrcaError('INVALID_STATE', `the file ${fault}, and its rows will not come again. ${remedy}`);
}

export class GrowingFile {
  private constructor(
    private readonly handle: FileHandle,
    public size: number,
  ) {}

  /** Keeps the first `size` bytes. Any after them are of rows that will come again. */
  static async open(path: string, size: number): Promise<GrowingFile> {
    await prepare(path);
    const found = await sizeOf(path);
    if ((found ?? 0) < size)
      throw lostRows(found === undefined ? 'is gone' : `has ${found} of the ${size} bytes written`);
    const handle = await open(path, found === undefined ? 'w' : 'r+');
    try {
      await handle.truncate(size);
      await syncFolder(path);
      return new GrowingFile(handle, size);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  /** Adds all of the bytes or, when the disk is full, none. */
  async append(bytes: Uint8Array): Promise<void> {
    try {
      for (let done = 0; done < bytes.length;) {
        done += (await this.handle.write(bytes, done, bytes.length - done, this.size + done)).bytesWritten;
      }
    } catch (error) {
      await this.handle.truncate(this.size);
      throw error;
    }
    this.size += bytes.length;
  }

  sync(): Promise<void> {
    return this.handle.datasync();
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}
