/**
 * Writes a subscription's frames. The table is read only when the socket has taken the last frame, so a client that
 * never reads costs one frame, however the table grows. No frame's `nextOffset` is ahead of the rows sent.
 */
import { OrcaError } from '../../base/errors.js';
import type { Batch } from '../../data/batch.js';
import { MEDIA, type Frame } from '../../protocol/index.js';
import type { Parsed, Place, Portion } from '../backend.js';
import { errorBodyOf } from '../http/refusal.js';
import { plainFrame, portionOf, rowsFrame, type Form } from './encode.js';
import type { Subscriber, Subscribers } from './subscribers.js';
import { weightOf } from '../../data/weight.js';

const FRAME_BYTES = 2 ** 20;
/** Of a frame for which the client has asked to wait with `batchSize`. */
const GATHERED_BYTES = 16 * 2 ** 20;
/** When the server closes, how long a client may go on catching up, and then again how long it has to read the end. */
const LINGER_MS = 500;

type Pacing = Pick<Parsed<'subscribe'>, 'batchSize' | 'throttle' | 'timeTrigger' | 'heartbeatMs'>;
type Ending =
  { type: 'end'; reason: 'shutdown' | 'dropped' | 'replaced' } | { type: 'error'; code: string; message: string };

export class FrameStream {
  private readonly most: Portion;
  /** Before the rows that are held back. */
  private place: Place;
  private held: Batch[] = [];
  private heldRows = 0;
  private heldBytes = 0;
  private lastRowsTime = performance.now();
  private lastFrameTime = this.lastRowsTime;
  private endTime = Infinity;
  private cutOff: NodeJS.Timeout | undefined;

  constructor(
    private readonly subscriber: Subscriber,
    private readonly all: Subscribers,
    private readonly form: Form,
    private readonly pacing: Pacing,
    pageRows: number,
  ) {
    this.place = subscriber.reader.place;
    this.most =
      pacing.batchSize > 0
        ? { rows: pageRows, bytes: GATHERED_BYTES }
        : portionOf(form, subscriber.table.fields, pageRows, FRAME_BYTES);
  }

  async run(): Promise<void> {
    const { exchange, table } = this.subscriber;
    const { response, signal } = exchange;
    const type = this.form === 'arrow' ? MEDIA.frames : MEDIA.jsonLines;
    // The last two keep proxies and compressing middleware from holding frames back.
    exchange.begin(200, { 'content-type': type, 'cache-control': 'no-store, no-transform', 'x-accel-buffering': 'no' });
    response.socket?.setNoDelay(true).setKeepAlive(true, 30_000);
    response.once('close', () => clearTimeout(this.cutOff));
    if (signal.aborted) this.linger();
    else signal.addEventListener('abort', this.linger);
    const { heartbeatMs } = this.pacing;
    this.writePlain({ type: 'start', ...this.position, tableId: table.id, columns: [...table.fields], heartbeatMs });
    const ending = await this.follow().then(() => this.plannedEnd, this.endingOf);
    if (exchange.isOver) return;
    if (this.heldRows > 0 && !this.subscriber.isReplaced) this.writeRows();
    this.writePlain({ ...ending, ...this.position });
    response.end();
    this.linger();
  }

  private get position(): { nextOffset: number; cursor?: string } {
    return { nextOffset: this.place.offset, cursor: this.place.cursor };
  }

  private get plannedEnd(): Ending {
    return { type: 'end', reason: this.subscriber.isReplaced ? 'replaced' : 'shutdown' };
  }

  /** When rows must go out however few they are. */
  private get dueTime(): number {
    const { throttle, timeTrigger } = this.pacing;
    return this.heldRows > 0 || timeTrigger ? this.lastRowsTime + 1000 * throttle : Infinity;
  }

  private get isReady(): boolean {
    return this.heldRows >= Math.max(1, this.pacing.batchSize) || this.heldBytes >= this.most.bytes;
  }

  private async follow(): Promise<void> {
    const { subscriber } = this;
    const { exchange, reader } = subscriber;
    while (!exchange.isOver && !subscriber.isReplaced && performance.now() < this.endTime) {
      const isEnding = this.endTime < Infinity;
      const before = reader.place.offset;
      const beatTime = this.lastFrameTime + this.pacing.heartbeatMs;
      await this.gather(Math.min(beatTime, this.dueTime) - performance.now());
      if (exchange.isOver || subscriber.isReplaced || (isEnding && reader.place.offset === before)) return;
      if (this.isReady || performance.now() >= this.dueTime) this.writeRows();
      else if (performance.now() >= beatTime) this.writePlain({ type: 'heartbeat', ...this.position });
      if (exchange.response.writableNeedDrain) await exchange.drained();
    }
  }

  private async gather(timeoutMs: number): Promise<void> {
    const { subscriber, most } = this;
    const room = { rows: most.rows - this.heldRows, bytes: most.bytes - this.heldBytes };
    for (const batch of await subscriber.next(room, Math.max(0, Math.ceil(timeoutMs)))) {
      this.held.push(batch);
      this.heldRows += batch.length;
      this.heldBytes += weightOf(batch);
    }
    if (this.heldRows === 0) this.place = subscriber.reader.place;
  }

  private writeRows(): void {
    const { table, reader, view } = this.subscriber;
    const { form, held, place: from } = this;
    const { offset, cursor } = reader.place;
    const frame: Frame = { type: 'rows', nextOffset: offset, cursor, count: this.heldRows };
    const encode = (): Uint8Array => rowsFrame(form, frame, table.fields, held);
    const key = `${view} ${form} ${from.cursor ?? from.offset} ${cursor ?? offset}`;
    [this.held, this.heldRows, this.heldBytes] = [[], 0, 0];
    this.write(this.all.count > 1 ? this.all.frames.get(key, encode) : encode());
    this.place = reader.place;
    this.lastRowsTime = this.lastFrameTime;
  }

  private writePlain(frame: Frame): void {
    this.write(plainFrame(this.form, frame));
  }

  private write(bytes: Uint8Array): void {
    this.subscriber.exchange.response.write(bytes);
    this.lastFrameTime = performance.now();
  }

  private readonly endingOf = (error: unknown): Ending => {
    if (error instanceof OrcaError && error.code === 'NOT_FOUND') return { type: 'end', reason: 'dropped' };
    if (error instanceof OrcaError && error.code === 'CLOSED') return this.plannedEnd;
    this.subscriber.exchange.error = error;
    return { type: 'error', ...errorBodyOf(error) };
  };

  /** A client that does not read must not keep a stream that has ended. */
  private readonly linger = (): void => {
    const { response } = this.subscriber.exchange;
    if (this.cutOff || response.destroyed) return;
    this.endTime = performance.now() + LINGER_MS;
    this.cutOff = setTimeout(() => this.subscriber.exchange.cutOff(), 2 * LINGER_MS);
  };
}
