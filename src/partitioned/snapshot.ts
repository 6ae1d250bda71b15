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

interface Pin {
  /** How many commits came before it. */
  readonly commits: number;
  /** The retired files of which it is the newest reader. */
  readonly held: StoredFile[];
}

/** Keeps a retired file for as long as a snapshot lives that has it. Files that came later are none of its concern. */
export class Pins {
  /** Oldest first. */
  private readonly pins: Pin[] = [];
  private readonly addedAt = new WeakMap<StoredFile, number>();
  private commits = 0;

  constructor(private readonly discard: (files: readonly StoredFile[]) => void) {}

  /** Gives the function that releases the pin. */
  pin(): () => void {
    const pin = { commits: this.commits, held: [] };
    this.pins.push(pin);
    return () => {
      const at = this.pins.indexOf(pin);
      if (at < 0) return;
      this.pins.splice(at, 1);
      this.handTo(this.pins[at - 1], pin.held);
    };
  }

  /** Notes the files of a commit. */
  admit(files: readonly StoredFile[]): void {
    this.commits++;
    if (this.pins.length > 0) for (const file of files) this.addedAt.set(file, this.commits);
  }

  retire(files: readonly StoredFile[]): void {
    this.handTo(this.pins.at(-1), files);
  }

  private handTo(pin: Pin | undefined, files: readonly StoredFile[]): void {
    for (const file of files) {
      if (pin && (this.addedAt.get(file) ?? 0) <= pin.commits) pin.held.push(file);
      else this.discard([file]);
    }
  }
}
