/** Drives a connector. A stream's rows are the same under replay, so an offset means the same row in every run. */
import { ignore, unlessAborted } from '../../base/promises.js';
import type { UserCaller } from '../../catalog/user-calls.js';
import type { Sink, SinkContext, SinkWriter } from '../../connector/sink.js';
import { sliceBatch, type Batch } from '../../data/batch.js';
import type { Json } from '../../data/row-types.js';
import { endsAt, type Operator, type Output, type Step } from './step.js';
import { WriteQueue } from './write-queue.js';

interface Saved {
  readonly streamId: string;
  readonly offset: number;
  readonly position: Json | undefined;
  readonly hasEnded: boolean;
}

export interface SinkSetup extends Pick<SinkContext, 'id' | 'streamId' | 'schema' | 'clock'> {
  readonly sink: Sink;
  readonly tables: readonly string[];
  readonly caller: UserCaller;
  /** Writes the journal, so that recovery makes the same rows in the same order. */
  readonly record: () => void;
  /** Fails the graph, for a write that no step waits for. */
  readonly failed: (error: unknown) => void;
}

export class SinkOperator implements Operator {
  private streamId: string;
  private offset = 0;
  private position: Json | undefined;
  private hasEnded = false;
  private writer: SinkWriter | undefined;
  private signal!: AbortSignal;
  /** The last rows before `offset`, if the sink has yet to write them. */
  private queue = new WriteQueue();

  constructor(private readonly setup: SinkSetup) {
    this.streamId = setup.streamId;
  }

  async open(signal: AbortSignal): Promise<void> {
    this.signal = signal;
    if (!this.hasEnded) await this.openWriter();
  }

  run(step: Step, batch: Output): Output | Promise<Output> {
    const isEnd = endsAt(step, this.setup.tables);
    const rows = batch?.length ? batch : undefined;
    if (isEnd || (rows && !this.writer)) return this.runAtEnd(rows, isEnd);
    return rows && this.write(rows);
  }

  async settle(): Promise<void> {
    if (this.queue.rows > 0) await unlessAborted(this.queue.settle().catch(ignore), this.signal);
    const { writer, signal } = this;
    await writer?.settle?.().catch((error: unknown) => signal.aborted || this.setup.failed(error));
  }

  async flush(): Promise<void> {
    const { writer } = this;
    if (this.queue.rows > 0) await this.queue.settle();
    if (writer) this.position = (await writer.checkpoint?.()) ?? undefined;
  }

  async close(): Promise<void> {
    const { writer } = this;
    this.writer = undefined;
    this.setup.caller.release();
    await writer?.close?.();
  }

  save(): Saved {
    return { streamId: this.streamId, offset: this.offset, position: this.position, hasEnded: this.hasEnded };
  }

  load(saved: Saved): void {
    Object.assign(this, saved);
    this.queue = new WriteQueue();
  }

  private async openWriter(): Promise<void> {
    const { sink, id, schema, clock } = this.setup;
    const { streamId, position, signal } = this;
    const offset = this.offset - this.queue.rows;
    const writer = await sink.open({ id, streamId, schema, offset, position, signal, clock });
    if (signal.aborted) {
      await writer.close?.();
      signal.throwIfAborted();
    }
    this.writer = writer;
    this.hasEnded = false;
    if (writer.maxWaitingRows) this.queue.start((batch) => this.writeBehind(writer, batch, signal), signal);
  }

  /** The step that ends the input, or that brings rows after the end. */
  private async runAtEnd(rows: Output, isEnd: boolean): Promise<undefined> {
    if (rows && !this.writer) await this.openWriter();
    if (rows) await this.write(rows);
    if (!isEnd) return;
    await this.flush();
    await this.close();
    this.hasEnded = true;
  }

  private write(batch: Batch): Promise<undefined> | undefined {
    const { offset, signal, queue } = this;
    const writer = this.writer!;
    const advance = (): undefined => {
      if (!signal.aborted) this.offset = offset + batch.length;
    };
    if (queue.rows === 0 && (writer.heldRows ?? 0) >= offset + batch.length) return advance();
    // The wait comes first, so that a step which is tried again has not queued its rows already.
    if (queue.rows >= (writer.maxWaitingRows || Infinity)) return queue.advance().then(() => this.write(batch));
    this.setup.record();
    this.position = undefined;
    if (writer.maxWaitingRows) {
      this.offset += batch.length;
      return void queue.add(batch);
    }
    const result = this.send(writer, batch, offset);
    return result instanceof Promise ? result.then(advance) : advance();
  }

  private async writeBehind(writer: SinkWriter, batch: Batch, signal: AbortSignal): Promise<void> {
    const offset = this.offset - this.queue.rows;
    // The graph cannot be failed from inside the step that queued the rows.
    await Promise.resolve();
    try {
      if (!signal.aborted) await this.send(writer, batch, offset);
    } catch (error) {
      if (!signal.aborted) this.setup.failed(error);
      throw error;
    }
  }

  /** Leaves out the rows that the destination holds already. */
  private send(writer: SinkWriter, batch: Batch, offset: number): void | Promise<void> {
    const held = Math.max(0, (writer.heldRows ?? 0) - offset);
    if (held < batch.length) return this.setup.caller.call(() => writer.write(sliceBatch(batch, held), offset + held));
  }
}
