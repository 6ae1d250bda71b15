import type { StreamTable } from '../../catalog/stream-table.js';
import type { KeyedTableOptions, LatestKeyedTableOptions, TableOptions } from '../../catalog/table-definition.js';
import type { Sink } from '../../connector/sink.js';
import type { Batch, BatchInput } from '../../data/batch.js';
import type { SchemaOf } from '../../data/row-types.js';
import type { Schema, SchemaInput } from '../../data/schema.js';
import type { ColumnName } from '../../engines/option-types.js';
import type { UdfContext } from '../shared/types.js';
import type { LinkConfig } from './config.js';
import type { JoinMethods } from './join-methods.js';
import type { PredictMethod } from './predict-method.js';
import type { StateMethods } from './state-methods.js';
import type { WindowMethods } from './window-methods.js';

/** What a `map` or `udfEngine` function returns: rows, a batch, an Arrow table or nothing, at once or as a promise. */
type Output<S extends Schema> = BatchInput<S> | undefined | void | PromiseLike<BatchInput<S> | undefined | void>;

/** The options of `parallelize`. */
export interface ParallelizeOptions {
  /**
   * When copies move to worker threads. `'auto'`, the default: while their steps are heavy, if every node can move.
   * `'always'`: from the start, and a node that cannot move is an error. Results are the same in any case.
   */
  readonly threads?: 'auto' | 'always' | 'never';
}

/** A point in a graph. A method describes the next node and returns a new stream; using a stream twice forks it. */
export interface DStream<S extends Schema = Schema>
  extends StateMethods<S>, WindowMethods<S>, JoinMethods<S>, PredictMethod<S> {
  /** The columns at this point, in order. */
  getOutputSchema(): S;

  /** Passes on what a pure function makes of each batch. The columns stay the same unless `schema` is given. */
  map<const Out extends SchemaInput>(
    func: (batch: Batch<S>) => Output<NoInfer<SchemaOf<Out>>>,
    options: { readonly schema: Out },
  ): DStream<SchemaOf<Out>>;
  map(func: (batch: Batch<S>) => Output<S>, options?: { readonly schema?: undefined }): DStream<S>;

  /** Calls a function once a batch, one call at a time. Its state belongs in the graph's shared variables. */
  udfEngine<const Out extends SchemaInput>(
    func: (batch: Batch<S>, context: UdfContext) => Output<NoInfer<SchemaOf<Out>>>,
    options: { readonly schema: Out },
  ): DStream<SchemaOf<Out>>;
  udfEngine(
    func: (batch: Batch<S>, context: UdfContext) => Output<S>,
    options?: { readonly schema?: undefined },
  ): DStream<S>;

  /** Calls `func(...args)` every `interval` seconds while the graph runs. Rows pass through unchanged. */
  timerEngine<Args extends unknown[]>(interval: number, func: (...args: Args) => unknown, ...args: Args): DStream<S>;

  /** Names the engine just declared, for changes at run time, for its figures, and for its state between runs. */
  setEngineName(name: string): DStream<S>;
  /** The input rows that the engine just declared has dropped as late. A join has two sides; the default is left. */
  lateRows(side?: 'left' | 'right'): DStream;

  /** Streams that each get every row. */
  fork(count: number): DStream<S>[];
  /** The nodes up to `sync` exist `count` times, each with its own state. A hash of the column picks the copy. */
  parallelize(columnName: ColumnName<S>, count: number, options?: ParallelizeOptions): DStream<S>;
  /** Merges the copies. Rows with the same partition value keep their order. */
  sync(): DStream<S>;
  /** Overrides the graph's settings for the link from this table to the next node. */
  setLocalConfigOnce(config: LinkConfig): DStream<S>;

  /** Writes to a table, and goes on with the rows that the table accepts, from here or from anyone else. */
  buffer(name: string, options?: TableOptions<S>): TableStream<S>;
  /** A buffer that accepts only the first row of each key. */
  keyedBuffer(name: string, options: KeyedTableOptions<S>): TableStream<S>;
  /** A buffer that accepts a row only if it is later than its key's newest. */
  latestKeyedBuffer(name: string, options: LatestKeyedTableOptions<S>): TableStream<S>;

  /** Writes to a table. */
  sink(name: string, options?: TableOptions<S>): TableStream<S>;
  /** Calls a function with each batch. The graph waits for a promise that it returns. */
  sink(func: (batch: Batch<S>) => unknown): void;
  /** A sink that accepts only the first row of each key. */
  keyedSink(name: string, options: KeyedTableOptions<S>): TableStream<S>;
  /** A sink that accepts a row only if it is later than its key's newest. */
  latestKeyedSink(name: string, options: LatestKeyedTableOptions<S>): TableStream<S>;
  /** A sink in which a key's later rows are updates of its first. */
  changelogSink(name: string, options: KeyedTableOptions<S>): TableStream<S>;
  /** Writes to a connector. */
  to(sink: Sink<S>): void;
  to(sink: Sink): void;
}

/** A stream at a table, which is also a handle on that table once the graph is submitted. */
export interface TableStream<S extends Schema = Schema> extends DStream<S>, StreamTable<S> {}
