/**
 * The two forms of a subscription's stream. In JSON a frame is one line. In Arrow it is two little-endian 32-bit
 * lengths, the frame as JSON, and for `rows` a whole Arrow IPC stream. Every part is a multiple of 8 bytes long.
 */
import type { Frame } from './types.js';

const PREFIX_BYTES = 8;
const SPACE = 0x20;
const NEWLINE = 0x0a;

/** A frame as it was read. In the Arrow form a `rows` frame has `arrow` in place of `rows`. */
export type ReceivedFrame = Frame & { readonly arrow?: Uint8Array };

/** What goes before an Arrow body of that length. */
export function frameHead(frame: Frame, bodyLength = 0): Uint8Array {
  const json = new TextEncoder().encode(JSON.stringify(frame));
  const head = new Uint8Array(PREFIX_BYTES + 8 * Math.ceil(json.length / 8)).fill(SPACE);
  const view = new DataView(head.buffer);
  view.setUint32(0, head.length - PREFIX_BYTES, true);
  view.setUint32(4, bodyLength, true);
  head.set(json, PREFIX_BYTES);
  return head;
}

/** Cuts a response into frames, wherever its chunks end. A frame that is cut short is never given. */
export class FrameDecoder {
  private readonly text = new TextDecoder();
  private chunks: Uint8Array[] = [];
  private size = 0;
  private lengths: readonly [head: number, body: number] | undefined;

  constructor(private readonly form: 'arrow' | 'json') {}

  /** The frames that this chunk completes. */
  push(chunk: Uint8Array): ReceivedFrame[] {
    return this.form === 'arrow' ? this.cutFrames(chunk) : this.cutLines(chunk);
  }

  private cutFrames(chunk: Uint8Array): ReceivedFrame[] {
    const frames: ReceivedFrame[] = [];
    this.keep(chunk);
    for (;;) {
      if (!this.lengths && this.size >= PREFIX_BYTES) {
        const view = new DataView(this.take(PREFIX_BYTES).buffer);
        this.lengths = [view.getUint32(0, true), view.getUint32(4, true)];
      }
      if (!this.lengths || this.size < this.lengths[0] + this.lengths[1]) return frames;
      const [head, body] = this.lengths;
      const frame = this.parse(head);
      frames.push(body > 0 ? { ...frame, arrow: this.take(body) } : frame);
      this.lengths = undefined;
    }
  }

  private cutLines(chunk: Uint8Array): ReceivedFrame[] {
    const frames: ReceivedFrame[] = [];
    let start = 0;
    for (let end; (end = chunk.indexOf(NEWLINE, start)) >= 0; start = end + 1) {
      this.keep(chunk.subarray(start, end));
      frames.push(this.parse(this.size));
    }
    this.keep(chunk.subarray(start));
    return frames;
  }

  private keep(chunk: Uint8Array): void {
    if (chunk.length > 0) this.chunks.push(chunk);
    this.size += chunk.length;
  }

  private parse(length: number): Frame {
    return JSON.parse(this.text.decode(this.take(length))) as Frame;
  }

  /** In memory of their own, which is aligned for any type. */
  private take(length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    let used = 0;
    for (let filled = 0; filled < length;) {
      const chunk = this.chunks[used];
      const part = chunk.subarray(0, length - filled);
      bytes.set(part, filled);
      filled += part.length;
      if (part.length < chunk.length) this.chunks[used] = chunk.subarray(part.length);
      else used++;
    }
    this.chunks = this.chunks.slice(used);
    this.size -= length;
    return bytes;
  }
}
