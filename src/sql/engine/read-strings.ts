/** Reads vectors of text or bytes into one dictionary. A value that has come lately is not decoded again. */
import type { Dictionary } from '../../data/column.js';
import { asBuffer } from '../../formats/messages/cells.js';
import type { Native } from './library.js';

/** A string is 16 bytes: its length, and then itself if it is short, or else a prefix and a pointer. */
export const STRING = { bytes: 16, inline: 12 };

const SLOT_BITS = 14;
/** About what an array of bytes takes beside them. */
const BLOB_BYTES = 128;

export class StringReader {
  private readonly values: (string | Uint8Array)[] = [];
  readonly dictionary: Dictionary = { values: this.values, isShared: false };
  /** The four words of each entry. */
  private readonly keys: number[] = [];
  /** By a hash of those, one more than the code of the latest entry. */
  private readonly slots = new Int32Array(2 ** SLOT_BITS);

  constructor(
    private readonly native: Native,
    private readonly isText: boolean,
    private readonly spend: (bytes: number) => void,
  ) {}

  codesOf(memory: ArrayBuffer, nulls: Uint8Array | undefined): Int32Array {
    const [bytes, words] = [Buffer.from(memory), new Int32Array(memory)];
    const codes = new Int32Array(words.length / 4).fill(-1);
    const { slots } = this;
    const firstOfVector = this.values.length;
    for (let row = 0, at = 0; row < codes.length; row++, at += 4) {
      const size = words[at] >>> 0;
      if (nulls?.[row] || (size === 0 && this.isText)) continue;
      this.spend(this.isText ? size : size + BLOB_BYTES);
      const hash = Math.imul(words[at + 1] ^ Math.imul(words[at + 2] ^ words[at + 3], 0x85ebca6b), 0x9e3779b1);
      const slot = hash >>> (32 - SLOT_BITS);
      // A pointer means the same only within its vector.
      const least = size <= STRING.inline ? 0 : firstOfVector;
      if (slots[slot] <= least || !this.has(slots[slot] - 1, words, at)) {
        this.keys.push(words[at], words[at + 1], words[at + 2], words[at + 3]);
        slots[slot] = this.values.push(this.decode(bytes, 4 * at, size));
      }
      codes[row] = slots[slot] - 1;
    }
    return codes;
  }

  private has(code: number, words: Int32Array, at: number): boolean {
    for (let i = 0; i < 4; i++) if (this.keys[4 * code + i] !== words[at + i]) return false;
    return true;
  }

  private decode(bytes: Buffer<ArrayBuffer>, offset: number, size: number): string | Uint8Array {
    const isInline = size <= STRING.inline;
    const source = isInline ? bytes : asBuffer(this.native.get_data_from_pointer(bytes.buffer, offset + 8, size));
    const start = isInline ? offset + 4 : 0;
    return this.isText
      ? source.toString('utf8', start, start + size)
      : new Uint8Array(source.subarray(start, start + size));
  }
}
