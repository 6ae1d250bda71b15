import type { DStream } from 'orcastream';
import type { Shape, Ticks } from './ticks.js';

/** One timed run. */
export interface Result {
  readonly seconds: number;
  /** For each output column, the sum of the values that are not null; for a text column, their number. */
  readonly checksum: readonly number[];
}

export interface Contender {
  readonly name: string;
  /** The least number of untimed runs, 1 unless given. */
  readonly warmUps?: number;
  /** JavaScript in a process of its own, which is warmed up again after a long wait. */
  readonly coolsDown?: boolean;
  run(): Promise<Result>;
  close?(): Promise<void>;
}

/** How our graph is fed. By default it gets batches that share one dictionary, and its tables are bounded. */
export interface Variant {
  readonly name?: string;
  readonly textKeys?: boolean;
  readonly unboundedSink?: boolean;
  /** Row objects go in, this many an append. */
  readonly rowObjects?: number;
  readonly nodeFlags?: readonly string[];
}

export interface Workload {
  /** Starts with the letter of its group. */
  readonly name: string;
  readonly title: string;
  /** What the other programs call this work, if any of them does it. */
  readonly task?: string;
  readonly shape: Shape;
  /** `trades` have no time column. With `two streams`, the appends go to `quotes` and `trades` in turn. */
  readonly input: 'trades' | 'timed trades' | 'two streams';
  readonly variants?: readonly Variant[];
  graph(trades: DStream, quotes: DStream): DStream;
  rxjs(ticks: Ticks): Contender[];
}

/** The default first. */
export function variantsOf({ variants = [] }: Workload): Variant[] {
  return [{}, ...variants];
}
