import { closeSync } from 'node:fs';
import { dirname } from 'node:path';
import { allOrFirstError, ignore } from '../base/promises.js';
import { byteLength, ioError, type Disk } from './disk.js';

/** A file that only grows. What a failed write has left behind is cut off before anything else is written. */
export class AppendFile {
  private file: number | undefined;
  private hasDebris = false;
  private isNameSynced = false;
  /** What an earlier process wrote may not have reached the disk either. */
  private syncedSize = 0;
  private syncing: Promise<unknown> = Promise.resolve();

  /** The file is created by the first write. */
  constructor(
    private readonly disk: Disk,
    readonly path: string,
    public size: number,
  ) {}

  append(parts: readonly Uint8Array[]): void {
    try {
      this.file ??= this.disk.openForWriting(this.path);
      this.clean();
      this.disk.write(this.file, parts, this.size);
      this.size += byteLength(parts);
    } catch (error) {
      this.cutTo(this.size);
      throw ioError('write', this.path, error);
    }
  }

  /** Takes back what was appended after that size. If the disk refuses, the next write tries again. */
  cutTo(size: number): void {
    this.size = size;
    this.syncedSize = Math.min(this.syncedSize, size);
    this.hasDebris = this.file !== undefined;
    try {
      this.clean();
    } catch {
      // `hasDebris` stays set.
    }
  }

  /** Waits until everything appended so far is on the disk. */
  sync(): Promise<void> {
    const done = this.syncing.then(async () => {
      const { size } = this;
      if (size === this.syncedSize) return;
      const name = this.isNameSynced ? [] : [this.disk.syncDirectory(dirname(this.path))];
      await allOrFirstError([this.disk.sync(this.path), ...name]);
      this.isNameSynced = true;
      this.syncedSize = Math.min(size, this.size);
    });
    this.syncing = done.catch(ignore);
    return done;
  }

  /** Throws, and stays open, if the file does not end cleanly. A later write opens it again. */
  seal(): void {
    try {
      this.clean();
    } catch (error) {
      throw ioError('truncate', this.path, error);
    }
    this.close();
  }

  close(): void {
    if (this.file === undefined) return;
    if (this.hasDebris) this.cutTo(this.size);
    closeSync(this.file);
    this.file = undefined;
  }

  private clean(): void {
    if (this.hasDebris && this.file !== undefined) this.disk.calls.truncate(this.file, this.size);
    this.hasDebris &&= this.file === undefined;
  }
}
