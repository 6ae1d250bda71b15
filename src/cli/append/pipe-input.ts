import { setTimeout } from 'node:timers/promises';
import { OrcaError } from '../../base/errors.js';
import { ignore } from '../../base/promises.js';
import { gunzip, GZIP_MARK } from '../../formats/file-input.js';
import type { Input } from '../../formats/reader.js';
import { HEAD_BYTES } from '../../formats/text/encoding.js';

/** A producer that has not filled the head by now is live, and its first rows are not held back for more. */
const PAUSE_MS = 200;
/** Enough for the head in any encoding. */
const KEPT_BYTES = 8 * HEAD_BYTES;

/**
 * A pipe as a reader's input. A reader goes over the first bytes several times to learn their style, so those are kept.
 * The pipe is read a little ahead, so that a quick producer's rows go in large batches and a slow one's at once.
 */
export class PipeInput implements Input {
  readonly path = '';
  readonly size = 0;
  head: Buffer = Buffer.alloc(0);
  isGrowing = true;
  private readonly kept: Buffer[] = [];
  private keptFrom = 0;
  private end = 0;
  private ahead: Promise<void> | undefined;
  private pulling: Promise<void> | undefined;

  private constructor(private readonly chunks: AsyncIterator<Buffer>) {}

  /** Waits for the first bytes. gzip is unpacked. */
  static async open(pipe: AsyncIterable<Buffer>): Promise<PipeInput> {
    const input = new PipeInput(pipe[Symbol.asyncIterator]());
    await input.pull();
    await Promise.race([input.readAhead(HEAD_BYTES), setTimeout(PAUSE_MS, undefined, { ref: false })]);
    input.head = input.from(0);
    return input.head.toString('hex', 0, 3) === GZIP_MARK ? PipeInput.open(gunzip(input.stream(0))) : input;
  }

  read(): Promise<Buffer> {
    return Promise.reject(new OrcaError('INVALID_FILE', 'this format cannot be read from a pipe. Save it to a file.'));
  }

  async *stream(offset: number): AsyncGenerator<Buffer> {
    for (await this.readTo(offset + 1); offset < this.end; await this.readTo(offset + 1)) {
      const bytes = this.from(offset);
      offset += bytes.length;
      void this.readAhead(offset + HEAD_BYTES);
      yield bytes;
    }
  }

  /** All that has arrived from that offset on. */
  private from(offset: number): Buffer {
    const { kept } = this;
    // A reader that has got this far does not come back.
    while (offset > KEPT_BYTES && this.keptFrom + kept[0].length <= offset) this.keptFrom += kept.shift()!.length;
    let [index, start] = [kept.length, this.end];
    while (start > offset) start -= kept[--index].length;
    return Buffer.concat(kept.slice(index)).subarray(offset - start);
  }

  private async readTo(end: number): Promise<void> {
    while (this.isGrowing && this.end < end) await this.pull();
  }

  /** One loop at a time, however often it is asked for. A fault is met again by the read that needs those bytes. */
  private readAhead(end: number): Promise<void> {
    return (this.ahead ??= this.readTo(end)
      .catch(ignore)
      .finally(() => (this.ahead = undefined)));
  }

  private pull(): Promise<void> {
    return (this.pulling ??= this.chunks.next().then((next) => {
      this.pulling = undefined;
      if (next.done) this.isGrowing = false;
      else this.end += this.kept[this.kept.push(next.value) - 1].length;
    }));
  }
}
