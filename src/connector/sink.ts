import type { Clock } from '../base/clock.js';
import type { Batch } from '../data/batch.js';
import type { Json } from '../data/row-types.js';
import type { Schema } from '../data/schema.js';
import type { DataType } from '../data/types.js';
import type { DeliveryGuarantee } from './guarantee.js';

/** What a sink is told when it is opened. */
export interface SinkContext {
  /** Names this output of this graph. It is made of their names alone, so it is the same in every process. */
  readonly id: string;
  /**
   * Names the sequence of rows that offsets count. It stays while the graph resumes, and is new when the graph starts
   * afresh: in another directory, in memory, or after it was dropped.
   */
  readonly streamId: string;
  /** The columns of the stream, in order. */
  readonly schema: readonly (readonly [name: string, type: DataType])[];
  /** The row at which the stream goes on. After a crash, the rows from here on come again, the same as before. */
  readonly offset: number;
  /** What `checkpoint` returned when the stream stood at `offset`. Undefined if it was not asked there. */
  readonly position: Json | undefined;
  /** Aborted when the graph fails or is dropped. A sink that waits must stop waiting. */
  readonly signal: AbortSignal;
  readonly clock: Clock;
}

/** An open sink. Its methods are called one at a time. */
export interface SinkWriter<S extends Schema = Schema> {
  /** How many rows of this `streamId` the destination holds already. The runtime leaves those out. */
  readonly heldRows?: number;
  /**
   * For a destination where each write has a cost, such as a commit. The graph goes on during a write until this many
   * rows wait, and the next write takes them all as one batch. `runtime.idle()` and checkpoints still wait for them.
   */
  readonly maxWaitingRows?: number;
  /** `offset` counts the rows of the stream before this batch. By default the graph waits for the result. */
  write(batch: Batch<S>, offset: number): void | Promise<void>;
  /**
   * Makes every row written so far durable, since none of them will come again. The result is handed back as
   * `position`. Called at each checkpoint, and before `close` unless the graph has failed or is dropped.
   */
  checkpoint?(): Json | void | Promise<Json | void>;
  /** @internal Shows the rows written so far to readers, for `runtime.idle()`. It may come during another call. */
  settle?(): Promise<void>;
  /** Called when the graph stops, or its input has ended. The sink is opened again if more rows follow. */
  close?(): void | Promise<void>;
}

/**
 * Takes a stream's rows out of the runtime. There are two ways to deliver each row exactly once: store the offset
 * with the rows and report it as `heldRows`, or go back to `context.position` when opened.
 */
export interface Sink<S extends Schema = Schema> {
  /** Shown in plans and errors, so it must hold no secret. It also identifies the sink from one run to the next. */
  readonly name: string;
  /** Taken as `'at-least-once'` when absent. */
  readonly guarantee?: DeliveryGuarantee;
  /** Called at each start of the graph. */
  open(context: SinkContext): SinkWriter<S> | Promise<SinkWriter<S>>;
}
