import type { Batch } from '../data/batch.js';
import type { DataType } from '../data/types.js';

/** What a sink is told when it is opened. */
export interface SinkContext {
  /** Names this output of this graph, and is the same at every start. */
  readonly id: string;
  /** The columns of the stream, in order. */
  readonly schema: readonly (readonly [name: string, type: DataType])[];
  /** Aborted when the graph fails or is dropped. A sink that waits must stop waiting. */
  readonly signal: AbortSignal;
}

/** An open sink. Its methods are called one at a time. */
export interface SinkWriter {
  /** `offset` counts the rows of the stream before this batch. The graph waits for the result. */
  write(batch: Batch, offset: number): void | Promise<void>;
  /** Called when the graph stops, or its input has ended. */
  close?(): void | Promise<void>;
}

/** Takes a stream's rows out of the runtime. */
export interface Sink {
  /** Shown in plans and errors, so it must hold no secret. */
  readonly name: string;
  /** Called at each start of the graph. */
  open(context: SinkContext): SinkWriter | Promise<SinkWriter>;
}
