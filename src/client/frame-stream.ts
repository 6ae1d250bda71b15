import { OrcaError } from '../base/errors.js';
import { ignore } from '../base/promises.js';
import { FrameDecoder, MEDIA, type BodyOf, type ReceivedFrame } from '../protocol/index.js';
import type { TableParams } from './pages.js';
import { PassingError, type Site } from './site.js';
import { Watchdog } from './timing.js';

export const MISSED_HEARTBEATS = 3;

type Start = Extract<ReceivedFrame, { type: 'start' }>;

/** One connection of a subscription. It is read only when a frame is asked for, so a slow consumer holds the server back. */
export class FrameStream {
  private readonly watchdog: Watchdog;
  private readonly decoder = new FrameDecoder('arrow');
  private frames: ReceivedFrame[] = [];
  private reader!: ReadableStreamDefaultReader<Uint8Array>;

  /** `patience` is the longest silence, in milliseconds. */
  constructor(
    readonly site: Site,
    private patience: number,
    signal: AbortSignal,
  ) {
    this.watchdog = new Watchdog(signal);
  }

  async open(params: TableParams, body: BodyOf<'subscribe'>): Promise<Start> {
    const request = { body, headers: { accept: MEDIA.frames }, signal: this.watchdog.signal };
    const response = await this.watched(() => this.site.send('subscribe', params, request));
    this.site.expect(response, MEDIA.frames);
    this.reader = response.body!.getReader();
    // Not every `fetch` passes an abort on to a body that is being read.
    request.signal.addEventListener('abort', () => void this.reader.cancel().catch(ignore));
    const start = await this.next();
    if (start.type !== 'start') throw new OrcaError('UNSUPPORTED', `${this.site.url} sent no start frame`);
    this.patience = MISSED_HEARTBEATS * start.heartbeatMs;
    return start;
  }

  async next(): Promise<ReceivedFrame> {
    const { site, watchdog } = this;
    while (this.frames.length === 0) {
      const { value } = await this.watched(() => site.receive(() => this.reader.read(), watchdog.signal));
      watchdog.signal.throwIfAborted();
      if (!value) throw new PassingError('IO_FAILED', `${site.url} closed the connection`);
      this.frames = this.decoder.push(value).reverse();
    }
    return this.frames.pop()!;
  }

  /** Runs a request to the site that must not outlast the connection, or stay unanswered. */
  watched<T>(action: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const { site, watchdog, patience } = this;
    return watchdog.limit(
      patience,
      () => site.silence(patience),
      () => action(watchdog.signal),
    );
  }

  close(): void {
    this.watchdog.release();
  }
}
