/**
 * Every change to the data directory goes through `SystemCalls`, so a test can fail or tear each one in turn.
 *
 * A file is either appended to or replaced by a rename, and both happen on the main thread. The directory at any
 * instant between two synchronous calls is therefore a state that recovery accepts, which is what a backup copies.
 */
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf, OrcaError } from '../base/errors.js';

export interface SystemCalls {
  open(path: string, flags: string | number): number;
  /** May write less than it is given. Returns the number of bytes. */
  write(file: number, parts: readonly Uint8Array[], position: number): number;
  writeAsync(file: number, parts: readonly Uint8Array[], position: number): Promise<number>;
  truncate(file: number, size: number): void;
  sync(file: number): void;
  syncAsync(file: number): Promise<void>;
  rename(from: string, to: string): void;
  /** Gives a file a second name, or on a file system without hard links a copy. */
  link(from: string, to: string): void;
  remove(path: string): void;
  makeDirectory(path: string): void;
}

type Chunks = AsyncIterable<readonly Uint8Array[]> | Iterable<readonly Uint8Array[]>;

const writev = promisify(fs.writev);

export const SYSTEM_CALLS: SystemCalls = {
  open: fs.openSync,
  write: fs.writevSync,
  writeAsync: async (file, parts, position) => (await writev(file, parts, position)).bytesWritten,
  truncate: fs.ftruncateSync,
  sync: fs.fsyncSync,
  syncAsync: promisify(fs.fsync),
  rename: fs.renameSync,
  link(from, to) {
    try {
      fs.linkSync(from, to);
    } catch {
      fs.copyFileSync(from, to, fs.constants.COPYFILE_EXCL | fs.constants.COPYFILE_FICLONE);
    }
  },
  remove: (path) => fs.rmSync(path, { recursive: true, force: true }),
  makeDirectory: (path) => void fs.mkdirSync(path, { recursive: true }),
};

/** Ends the name of whatever is unfinished or half deleted. Opening the directory removes it. */
export const TEMPORARY = '.tmp';

const OPEN_OR_CREATE = fs.constants.O_RDWR | fs.constants.O_CREAT;
/** Windows cannot open a directory, and journals renames by itself. */
const SYNCS_DIRECTORIES = process.platform !== 'win32';

export function ioError(verb: string, path: string, cause: unknown): OrcaError {
  if (cause instanceof OrcaError) return cause;
  return new OrcaError('IO_FAILED', `cannot ${verb} ${path}: ${messageOf(cause)}`, { cause });
}

export function io<T>(verb: string, path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw ioError(verb, path, error);
  }
}

export function sizeOf(path: string): number {
  return io('read', path, () => fs.statSync(path).size);
}

export function isMissing(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === 'ENOENT';
}

export function byteLength(parts: readonly Uint8Array[]): number {
  return parts.reduce((total, part) => total + part.length, 0);
}

/** What is left of the parts after a short write. */
function after(parts: readonly Uint8Array[], written: number): Uint8Array[] {
  return parts.flatMap((part) =>
    (written -= part.length) < 0 ? part.subarray(Math.max(0, part.length + written)) : [],
  );
}

export class Disk {
  constructor(readonly calls: SystemCalls = SYSTEM_CALLS) {}

  /** The names in a directory, sorted. None if it does not exist. */
  list(directory: string): string[] {
    return fs.existsSync(directory) ? io('list', directory, () => fs.readdirSync(directory).sort()) : [];
  }

  /** Lists a directory of ours, after removing what a crash has left unfinished in it. */
  tidy(directory: string, prefix = ''): string[] {
    const names = this.list(directory).filter((name) => name.startsWith(prefix));
    for (const name of names) if (name.endsWith(TEMPORARY)) this.remove(join(directory, name));
    return names.filter((name) => !name.endsWith(TEMPORARY));
  }

  /** Undefined if there is no such file. */
  readJson<T>(path: string): T | undefined {
    if (!fs.existsSync(path)) return undefined;
    const text = io('read', path, () => fs.readFileSync(path, 'utf8'));
    try {
      return JSON.parse(text) as T;
    } catch (cause) {
      throw new OrcaError('INVALID_FILE', `${path} is damaged: ${messageOf(cause)}. Restore it from a backup`, {
        cause,
      });
    }
  }

  /** Replaces a small file, atomically and durably, unless it has this content already. */
  writeJson(path: string, value: unknown): void {
    const bytes = Buffer.from(`${JSON.stringify(value, undefined, 2)}\n`);
    const isSame = io('write', path, () => fs.existsSync(path) && fs.readFileSync(path).equals(bytes));
    if (!isSame) this.writeSmall(path, [bytes]);
  }

  /** Replaces a small file, atomically and durably. */
  writeSmall(path: string, parts: readonly Uint8Array[]): void {
    io('write', path, () => {
      this.withFile(path + TEMPORARY, 'w', (file) => {
        this.write(file, parts, 0);
        this.calls.sync(file);
      });
      this.rename(path + TEMPORARY, path);
    });
  }

  /** Replaces a file of any size, atomically and durably, without holding up the event loop. */
  async writeFile(path: string, chunks: Chunks, beforeRename?: () => void): Promise<void> {
    const temporary = path + TEMPORARY;
    try {
      await this.fill(temporary, chunks);
      beforeRename?.();
      this.calls.rename(temporary, path);
      await this.syncDirectory(dirname(path));
    } catch (error) {
      this.removeIfPossible(temporary);
      throw ioError('write', path, error);
    }
  }

  /** Writes and syncs a file that means nothing until another names it. The caller syncs the directory. */
  async createFile(path: string, chunks: Chunks): Promise<void> {
    try {
      await this.fill(path, chunks);
    } catch (error) {
      this.removeIfPossible(path);
      throw ioError('write', path, error);
    }
  }

  openForWriting(path: string): number {
    return this.calls.open(path, OPEN_OR_CREATE);
  }

  write(file: number, parts: readonly Uint8Array[], position: number): void {
    for (let size = byteLength(parts); size > 0;) {
      const written = this.calls.write(file, parts, position);
      [size, position] = [size - written, position + written];
      if (size > 0) parts = after(parts, written);
    }
  }

  truncate(path: string, size: number): void {
    io('truncate', path, () => this.withFile(path, 'r+', (file) => this.calls.truncate(file, size)));
  }

  /** A file that has been deleted meanwhile needs no sync. */
  async sync(path: string, flags = 'r+'): Promise<void> {
    let file: number | undefined;
    try {
      file = this.calls.open(path, flags);
      await this.calls.syncAsync(file);
    } catch (error) {
      if (!isMissing(error)) throw ioError('sync', path, error);
    } finally {
      if (file !== undefined) fs.closeSync(file);
    }
  }

  async syncDirectory(path: string): Promise<void> {
    if (SYNCS_DIRECTORIES) await this.sync(path, 'r');
  }

  makeDirectory(path: string): void {
    if (fs.existsSync(path)) return;
    io('create', path, () => {
      this.calls.makeDirectory(path);
      this.syncParent(path);
    });
  }

  rename(from: string, to: string): void {
    io('rename', from, () => {
      this.calls.rename(from, to);
      this.syncParent(to);
    });
  }

  remove(path: string): void {
    io('remove', path, () => this.calls.remove(path));
  }

  /** For what the next opening of the directory would remove anyway. */
  removeIfPossible(path: string): boolean {
    try {
      this.calls.remove(path);
      return true;
    } catch {
      return false;
    }
  }

  /** Deletes a directory such that a crash leaves all of it or none. */
  removeDirectory(path: string): void {
    this.remove(path + TEMPORARY);
    this.rename(path, path + TEMPORARY);
    this.removeIfPossible(path + TEMPORARY);
  }

  private async fill(path: string, chunks: Chunks): Promise<void> {
    const file = this.calls.open(path, 'w');
    try {
      let position = 0;
      for await (let parts of chunks) {
        while (byteLength(parts) > 0) {
          const written = await this.calls.writeAsync(file, parts, position);
          position += written;
          parts = after(parts, written);
        }
      }
      await this.calls.syncAsync(file);
    } finally {
      fs.closeSync(file);
    }
  }

  private syncParent(path: string): void {
    if (SYNCS_DIRECTORIES) this.withFile(dirname(path), 'r', (file) => this.calls.sync(file));
  }

  private withFile(path: string, flags: string, action: (file: number) => void): void {
    const file = this.calls.open(path, flags);
    try {
      action(file);
    } finally {
      fs.closeSync(file);
    }
  }
}
