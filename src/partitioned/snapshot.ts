import type { Fields } from '../data/schema.js';
import type { Partition, StoredFile } from './contents.js';

/** Some of a table's partitions as one commit left them. Their files stay until it is released or the table dropped. */
export interface Snapshot {
  readonly fields: Fields;
  /** In the order of their values. */
  readonly partitions: readonly Partition[];
  pathOf(file: StoredFile): string;
  /** Throws if the table has been dropped or closed. */
  checkOpen(): void;
  /** It may be called more than once. */
  release(): void;
}

/** Keeps the files that commits have retired for as long as an earlier snapshot lives. */
export class Pins {
  /** Each entry is a snapshot, or the files of a commit. What comes before the oldest snapshot is needed by none. */
  private readonly queue = new Set<{ readonly retired?: readonly StoredFile[] }>();

  constructor(private readonly discard: (files: readonly StoredFile[]) => void) {}

  /** Gives the function that releases the pin. */
  pin(): () => void {
    const pin = {};
    this.queue.add(pin);
    return () => {
      if (this.queue.delete(pin)) this.sweep();
    };
  }

  retire(retired: readonly StoredFile[]): void {
    if (retired.length > 0) this.queue.add({ retired });
    this.sweep();
  }

  private sweep(): void {
    for (const entry of this.queue) {
      if (!entry.retired) return;
      this.queue.delete(entry);
      this.discard(entry.retired);
    }
  }
}
