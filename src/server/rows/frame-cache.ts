const MOST_BYTES = 16 * 2 ** 20;
const MOST_FRAMES = 256;

/** The latest frames, so that subscribers who keep up share one encoding and one copy of its bytes. */
export class FrameCache {
  private readonly frames = new Map<string, Uint8Array>();
  private bytes = 0;

  /** The key must tell the table, the rows, the filter and the form. */
  get(key: string, encode: () => Uint8Array): Uint8Array {
    const known = this.frames.get(key);
    if (known) return known;
    const frame = encode();
    this.frames.set(key, frame);
    this.bytes += frame.length;
    for (const [oldKey, old] of this.frames) {
      if (old === frame || (this.bytes <= MOST_BYTES && this.frames.size <= MOST_FRAMES)) break;
      this.frames.delete(oldKey);
      this.bytes -= old.length;
    }
    return frame;
  }

  clear(): void {
    this.frames.clear();
    this.bytes = 0;
  }
}
