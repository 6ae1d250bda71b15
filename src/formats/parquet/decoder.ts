/**
 * Talks to the thread that decodes Parquet. On a damaged file parquet-wasm panics outside any promise, which would
 * end the process; on its own thread that is one failed read. The thread also decodes while the graph computes.
 */
import { Worker } from 'node:worker_threads';
import type { ReaderOptions } from 'parquet-wasm';
import { messageOf, OrcaError } from '../../base/errors.js';
import { ignore } from '../../base/promises.js';

/** What the decoder is to see in place of a file's bytes from `start` on. */
export interface Ending {
  readonly start: number;
  readonly bytes: Uint8Array;
}

export type DecoderRequest =
  /** Answered with the schema, as an Arrow IPC stream. */
  | { kind: 'open'; path: string; ending: Ending }
  | { kind: 'scan'; options: ReaderOptions }
  /** Answered with the scan's next rows, as an Arrow IPC stream, or with nothing at its end. */
  | { kind: 'next' }
  | { kind: 'close' };

type Answer = { bytes?: Uint8Array; error?: string };

/** A thread takes some tens of milliseconds to start, so one waits this long for the next file. */
const SPARE_MILLIS = 1000;
let spare: { decoder: Decoder; timer: NodeJS.Timeout } | undefined;

export function damaged(cause: string): OrcaError {
  return new OrcaError('INVALID_FILE', `the Parquet data cannot be read, and may be damaged (${cause})`);
}

export class Decoder {
  private readonly thread = new Worker(new URL('./decoder-thread.js', import.meta.url), { execArgv: [] });
  private readonly waiting: ((answer: Answer) => void)[] = [];
  private fault: string | undefined;

  static take(): Decoder {
    const taken = spare;
    spare = undefined;
    clearTimeout(taken?.timer);
    return taken?.decoder ?? new Decoder();
  }

  private constructor() {
    this.thread.on('message', (answer: Answer) => (answer.error ? this.end(answer.error) : this.settle(answer)));
    this.thread.on('error', (error) => this.end(messageOf(error)));
    this.thread.on('exit', () => this.end('the decoder stopped'));
  }

  /** Requests are answered in order. After one has failed, all do. */
  async ask(request: DecoderRequest): Promise<Uint8Array | undefined> {
    if (this.fault !== undefined) throw damaged(this.fault);
    this.thread.ref();
    this.thread.postMessage(request);
    const { bytes, error } = await new Promise<Answer>((resolve) => this.waiting.push(resolve));
    if (error !== undefined) throw damaged(error);
    return bytes;
  }

  async release(): Promise<void> {
    // Whoever asked has been told of a failure already.
    await this.ask({ kind: 'close' }).catch(ignore);
    if (this.fault !== undefined || spare) return this.end('released');
    const timer = setTimeout(() => Decoder.take().end('released'), SPARE_MILLIS).unref();
    spare = { decoder: this, timer };
  }

  private settle(answer: Answer): void {
    this.waiting.shift()?.(answer);
    if (this.waiting.length === 0) this.thread.unref();
  }

  private end(fault: string): void {
    this.fault ??= fault;
    while (this.waiting.length > 0) this.settle({ error: this.fault });
    void this.thread.terminate();
  }
}
