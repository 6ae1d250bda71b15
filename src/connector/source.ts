import type { Clock } from '../base/clock.js';
import type { BatchInput } from '../data/batch.js';
import type { Json } from '../data/row-types.js';
import type { DataType } from '../data/types.js';
import type { DeliveryGuarantee } from './guarantee.js';

/** What a source is told when it is opened. */
export interface SourceContext {
  /** The columns of the table that it feeds, in order. */
  readonly schema: readonly (readonly [name: string, type: DataType])[];
  /** The position of the last chunk that the table took, or undefined at the first start. */
  readonly position: Json | undefined;
  /** Aborted when the graph stops. A source that waits for data must stop waiting. */
  readonly signal: AbortSignal;
  readonly clock: Clock;
  /**
   * For a source that is pushed rows and could not get them again. Until `delivered` settles, `runtime.idle()` waits
   * and a graph that stops goes on pulling. Settle it once the chunk with those rows has been taken.
   */
  hold(delivered: Promise<unknown>): void;
}

/** A message or line that a source could not read as a row. */
export interface RejectedMessage {
  readonly bytes: Uint8Array;
  /** Where it is, for a person to find it: a file and line, or a topic, partition and offset. */
  readonly position: string;
  readonly reason: string;
}

/** Rows from a source, and where to go on after them. */
export interface SourceChunk {
  /** Appended to the table as one batch. May be empty, to move the position alone. */
  readonly data: BatchInput;
  /** Stored in the same write as the rows, so a crash keeps both or neither. */
  readonly position?: Json;
  /** The bad messages up to `position`. The table's `onBadMessage` option decides what becomes of them. */
  readonly rejected?: readonly RejectedMessage[];
  /**
   * Called once the rows and the position are on the disk (in memory: in the table), before the next chunk is pulled.
   * A crash can come first, so a source that is opened should acknowledge everything up to `context.position`.
   */
  acknowledge?(): void | Promise<void>;
}

/**
 * Feeds a stream table. The runtime pulls one chunk at a time and stops pulling while graphs are behind, so a source
 * needs no queue of its own. A source that goes on exactly after `context.position` delivers each row once.
 * What follows a position, bad messages included, must come in the same order each time: a crash can fall inside a
 * chunk, and the runtime then leaves out as many rows and bad messages as it has stored already.
 */
export interface Source {
  /** Shown in plans and errors, so it must hold no secret. The position is stored under this name. */
  readonly name: string;
  /** Taken as `'at-most-once'` when absent, as for a source that cannot go back. */
  readonly guarantee?: DeliveryGuarantee;
  /** True when the source ends by itself, as a file does. Its end flushes the last windows. */
  readonly bounded: boolean;
  /** Called at each start of the graph. Clean up in a `finally`, but never rely on it: a process can be killed. */
  read(context: SourceContext): AsyncIterable<SourceChunk>;
}
