/** Drives a connector. A stream's rows are the same under replay, so an offset means the same row in every run. */
import type { UserCaller } from '../../catalog/user-calls.js';
import type { Sink, SinkContext, SinkWriter } from '../../connector/sink.js';
import { sliceBatch, type Batch } from '../../data/batch.js';
import type { Json } from '../../data/row-types.js';
import { endsAt, type Operator, type Output, type Step } from './step.js';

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
}

export class SinkOperator implements Operator {
  private streamId: string;
  private offset = 0;
  private position: Json | undefined;
  private hasEnded = false;
  private writer: SinkWriter | undefined;
  private signal!: AbortSignal;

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

  async flush(): Promise<void> {
    const { writer } = this;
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
  }

  private async openWriter(): Promise<void> {
    const { sink, id, schema, clock } = this.setup;
    const { streamId, offset, position, signal } = this;
    const writer = await sink.open({ id, streamId, schema, offset, position, signal, clock });
    if (signal.aborted) {
      await writer.close?.();
      signal.throwIfAborted();
    }
    this.writer = writer;
    this.hasEnded = false;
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
    const { offset, signal } = this;
    const writer = this.writer!;
    const advance = (): undefined => {
      if (!signal.aborted) this.offset = offset + batch.length;
    };
    const held = Math.max(0, (writer.heldRows ?? 0) - offset);
    if (held >= batch.length) return advance();
    this.setup.record();
    this.position = undefined;
    const result = this.setup.caller.call(() => writer.write(sliceBatch(batch, held), offset + held));
    return result instanceof Promise ? result.then(advance) : advance();
  }
}
