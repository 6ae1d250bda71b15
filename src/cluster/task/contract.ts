/**
 * A task is a state machine that knows nothing of Kafka. Its driver fetches what `reads` asks for, offers it, calls
 * `advance`, and commits what `take` gives together with the journal entries. A snapshot holds no waiting rows: after
 * `load` and `repeat`, the task asks for the same messages again.
 */
import type { OrcaError } from '../../base/errors.js';
import type { Sink } from '../../connector/sink.js';
import type { Batch } from '../../data/batch.js';

export interface Position {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
}

/** Every committed message of one partition from `offset` up to, but without, `next`. There may be none. */
export interface Fetched extends Position {
  readonly messages: readonly { readonly offset: number; readonly bytes: Uint8Array }[];
  readonly next: number;
  /** True when the partition held nothing further. */
  readonly isAtEnd: boolean;
}

/** The messages for one partition must be written in the order given. */
export interface Outgoing {
  readonly topic: string;
  readonly partition: number;
  readonly bytes: Uint8Array;
}

export interface TaskOutput {
  readonly messages: readonly Outgoing[];
  /** Rows for the sinks that are written within the transaction. */
  readonly sinks: readonly { readonly sink: Sink; readonly batch: Batch }[];
}

/** What one `advance` did. Small, and plain JSON. */
export type JournalEntry = { readonly now: number } & Readonly<Record<string, unknown>>;

export interface TaskStatistics {
  readonly rowsIn: number;
  readonly rowsOut: number;
  /** Rows that came after the order had moved past their place. They are handled at once, not dropped. */
  readonly rowsBehind: number;
  readonly waitingRows: number;
  readonly waitingBytes: number;
  /** The event time up to which all input is handled, in milliseconds. */
  readonly eventTime: number | undefined;
  /** The sender that the task waits for, while rows of others wait. */
  readonly waitsFor: { readonly topic: string; readonly partition: number; readonly sender: number } | undefined;
  /** True when every input has ended and is handled. */
  readonly hasEnded: boolean;
  readonly engines: readonly {
    /** Its position in the graph's plan. */
    readonly node: number;
    readonly label: string;
    readonly rowsIn: number;
    readonly rowsOut: number;
    readonly lateRows: number;
    readonly keys: number;
    readonly stateBytes: number;
  }[];
}

export interface TaskSettings {
  /** No message is larger. 900,000 by default. */
  readonly maxMessageBytes?: number;
  /** About how much input may wait for slower senders. 64 MiB by default. */
  readonly bufferBytes?: number;
  /** Told of a fault that does not stop the task: a timer's function that throws, a foreign message, rows behind. */
  readonly warn?: (error: OrcaError) => void;
}

export interface Task {
  /**
   * Where to fetch next. A partition that is not listed is paused. An offset may go back: the task passes over the
   * messages of a sender that is far ahead, and asks for them again. It starts at 0.
   */
  reads(): Position[];
  /**
   * Any range may be offered at any time but during `advance`. What is known already, or not wanted, is passed over.
   */
  offer(fetched: Fetched): void;
  /** The clock time at which `advance` has work even without more input. It may have passed. */
  deadline(): number | undefined;
  /**
   * Handles what can be handled, up to some 100,000 rows or one step, and gives the entry for the journal, or undefined
   * if there is none to write. After a rejection the task is of no further use.
   */
  advance(now: number): Promise<JournalEntry | undefined>;
  /** The output of every `advance` since the last call. Fewer calls make fewer and larger messages. */
  take(): TaskOutput;
  /** For each input partition, the first offset that is not wholly handled. */
  offsets(): Position[];
  /** All state, as data that `v8.serialize` takes and that later calls do not change. Call it after `take`. */
  save(): unknown;
  /** Called on a new task, before anything else. */
  load(saved: unknown): void;
  /**
   * The entries since the snapshot, or since the start. `advance` does them again, with no output, before anything new.
   */
  repeat(entries: readonly JournalEntry[]): void;
  /** True while entries remain to be done again. Do not `save` then. */
  readonly isRepeating: boolean;
  statistics(): TaskStatistics;
}
