import { closeSync } from 'node:fs';
import { io, type Disk } from './disk.js';
import { BadFrame, FrameReader, frameOf } from './frames.js';

const SLOT_BYTES = 64;

/** A subscription's saved offset. Writes alternate between two slots, so a torn one leaves the offset before it. */
export class PositionFile {
  offset: number | undefined;
  private version = 0;
  private file: number | undefined;

  constructor(
    private readonly disk: Disk,
    readonly path: string,
    exists: boolean,
  ) {
    for (const slot of exists ? [0, 1] : []) {
      const [version, offset] = this.readSlot(slot) ?? [0];
      if (version > this.version) [this.version, this.offset] = [version, offset];
    }
  }

  set(offset: number): void {
    if (offset === this.offset) return;
    const version = this.version + 1;
    io('write', this.path, () => {
      this.file ??= this.disk.openForWriting(this.path);
      this.disk.write(this.file, frameOf([version, offset]), (version % 2) * SLOT_BYTES);
    });
    [this.version, this.offset] = [version, offset];
  }

  /** True if it has been written to. */
  close(): boolean {
    if (this.file === undefined) return false;
    closeSync(this.file);
    this.file = undefined;
    return true;
  }

  private readSlot(slot: number): [number, number] | undefined {
    const reader = new FrameReader(this.path);
    reader.position = slot * SLOT_BYTES;
    try {
      return reader.next<[number, number]>()?.note;
    } catch (error) {
      if (error instanceof BadFrame) return undefined;
      throw error;
    }
  }
}
