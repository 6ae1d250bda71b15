import type { Clock } from '../base/clock.js';
import type { BatchInput } from '../data/batch.js';
import type { Json } from '../data/row-types.js';
import type { DataType } from '../data/types.js';

/** What a source is told when it is opened. */
export interface SourceContext {
  /** The columns of the table that it feeds, in order. */
  readonly schema: readonly (readonly [name: string, type: DataType])[];
  /** The position of the last chunk that the table took, or undefined at the first start. */
  readonly position: Json | undefined;
  /** Aborted when the graph stops. A source that waits for data must stop waiting. */
  readonly signal: AbortSignal;
  readonly clock: Clock;
}

/** Rows from a source, and where to go on after them. */
export interface SourceChunk {
  /** Appended to the table as one batch. May be empty, to move the position alone. */
  readonly data: BatchInput;
  readonly position?: Json;
}

/**
 * Feeds a stream table. The runtime pulls one chunk at a time and stops pulling while graphs are behind, so a source
 * needs no queue of its own. A source that goes on exactly after `context.position` delivers each row once.
 */
export interface Source {
  /** Shown in plans and errors, so it must hold no secret. */
  readonly name: string;
  /** True when the source ends by itself, as a file does. Its end flushes the last windows. */
  readonly bounded: boolean;
  /** Called at each start of the graph. Clean up in a `finally`, but never rely on it: a process can be killed. */
  read(context: SourceContext): AsyncIterable<SourceChunk>;
}
