import { setTimeout } from 'node:timers/promises';
import { OrcaError } from '../../base/errors.js';
import { gunzip, GZIP_MARK } from '../../formats/file-input.js';
import type { Input } from '../../formats/reader.js';
import { HEAD_BYTES } from '../../formats/text/encoding.js';

/** A producer that pauses this long is live, and its first rows are not held back for more. */
const PAUSE_MS = 200;
/** Enough for the head in any encoding. */
const KEPT_BYTES = 8 * HEAD_BYTES;

/** A pipe as a reader's input. A reader goes over the first bytes several times to learn their style, so those are kept. */
export class PipeInput implements Input {
  readonly path = '';
  readonly size = 0;
  head: Buffer = Buffer.alloc(0);
  isGrowing = true;
  private kept: Buffer[] = [];
  private keptFrom = 0;
  private end = 0;
  private pulling: Promise<void> | undefined;

  private constructor(private readonly chunks: AsyncIterator<Buffer>) {}

  /** Waits for the first bytes. gzip is unpacked. */
  static async open(pipe: AsyncIterable<Buffer>): Promise<PipeInput> {
    const input = new PipeInput(pipe[Symbol.asyncIterator]());
    await input.pull();
    const pause = setTimeout(PAUSE_MS, true, { ref: false });
    while (input.isGrowing && input.end < HEAD_BYTES && !(await Promise.race([input.pull(), pause])));
    input.kept = [(input.head = Buffer.concat(input.kept))];
    return input.head.toString('hex', 0, 3) === GZIP_MARK ? PipeInput.open(gunzip(input.stream(0))) : input;
  }

  read(): Promise<Buffer> {
    return Promise.reject(new OrcaError('INVALID_FILE', 'this format cannot be read from a pipe. Save it to a file.'));
  }

  async *stream(offset: number): AsyncGenerator<Buffer> {
    while (offset < this.end || this.isGrowing) {
      if (offset >= this.end) await this.pull();
      else {
        const bytes = this.from(offset);
        offset += bytes.length;
        yield bytes;
      }
    }
  }

  private from(offset: number): Buffer {
    while (this.end - this.keptFrom > KEPT_BYTES && this.keptFrom + this.kept[0].length <= offset) {
      this.keptFrom += this.kept.shift()!.length;
    }
    let [index, start] = [this.kept.length, this.end];
    while (start > offset) start -= this.kept[--index].length;
    return this.kept[index].subarray(offset - start);
  }

  private pull(): Promise<void> {
    return (this.pulling ??= this.chunks.next().then((next) => {
      this.pulling = undefined;
      if (next.done) this.isGrowing = false;
      else this.end += this.kept[this.kept.push(next.value) - 1].length;
    }));
  }
}
