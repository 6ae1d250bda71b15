import { join } from 'node:path';
import type { Disk } from '../storage/disk.js';
import { fileName, parseFileName } from '../storage/layout.js';
import { PositionFile } from '../storage/position-file.js';
import type { Positions } from './table.js';

/** The offsets of a table's named subscriptions, a file each. */
export class SavedPositions implements Positions {
  private readonly files = new Map<string, PositionFile>();

  constructor(
    private readonly disk: Disk,
    private readonly directory: string,
    end: number,
  ) {
    for (const name of disk.list(directory).flatMap((file) => parseFileName('cursor', file) ?? [])) {
      const file = this.open(name, true);
      // A crash has lost rows that were handled, and their offsets will go to others.
      if ((file.offset ?? 0) > end) file.set(end);
    }
  }

  get size(): number {
    return this.files.size;
  }

  get(actionName: string): number | undefined {
    return this.files.get(actionName)?.offset;
  }

  set(actionName: string, offset: number): void {
    (this.files.get(actionName) ?? this.open(actionName, false)).set(offset);
  }

  delete(actionName: string): void {
    const file = this.files.get(actionName);
    if (!file) return;
    file.close();
    this.disk.remove(file.path);
    this.files.delete(actionName);
  }

  async close(isKept: boolean): Promise<void> {
    const written = [...this.files.values()].filter((file) => file.close());
    if (!isKept || written.length === 0) return;
    for (const { path } of written) await this.disk.sync(path);
    await this.disk.syncDirectory(this.directory);
  }

  private open(name: string, exists: boolean): PositionFile {
    const file = new PositionFile(this.disk, join(this.directory, fileName('cursor', name)), exists);
    this.files.set(name, file);
    return file;
  }
}
