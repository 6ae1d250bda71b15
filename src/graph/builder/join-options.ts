/** The options of the joins. `S` is the left schema and `R` the right; the other parameters are options as written. */
import type { Schema } from '../../data/schema.js';
import type { IntegerType, TemporalType, TextType } from '../../data/types.js';
import type { ColumnOfType, Metrics, TimeColumnName } from '../../engines/option-types.js';

type KeyName<S extends Schema> = ColumnOfType<S, IntegerType | TemporalType | TextType>;

/** One column or several that both sides have, or the left names and then the right names. */
export type MatchingColumn<S extends Schema, R extends Schema> =
  | (KeyName<S> & KeyName<R>)
  | readonly (KeyName<S> & KeyName<R>)[]
  | readonly [left: readonly KeyName<S>[], right: readonly KeyName<R>[]];

/** A column that both sides have, or the left name and the right name. */
export type JoinTimeColumn<S extends Schema, R extends Schema> =
  (TimeColumnName<S> & TimeColumnName<R>) | readonly [left: TimeColumnName<S>, right: TimeColumnName<R>];

/** A count of the time column's unit, or a duration such as `'3s'`. */
export type Span = number | bigint | string;

interface JoinOptions<K, M> {
  /** The key: only rows with equal values in these columns pair. */
  readonly matchingColumn: K;
  /** The formulas. A bare name is the left column if there is one; `left.x`, `right.x` or a stream's name picks a side. */
  readonly metrics: M;
  /** Forgets a key that has had no row on either side for this long on the clock. Default: never. */
  readonly keyExpiryInSecond?: number;
}

/** The options of `snapshotJoinEngine`. */
export interface SnapshotJoinOptions<
  S extends Schema = Schema,
  R extends Schema = Schema,
  K = MatchingColumn<S, R>,
  M = Metrics,
  T = JoinTimeColumn<S, R>,
> extends JoinOptions<K, M> {
  /** Copied to the output for both sides, and never compared. Default: each row's arrival time, as `timestamp`. */
  readonly timeColumn?: T;
  /** Keeps every left row of a key, not only the last. Default: false. */
  readonly keepLeftDuplicates?: boolean;
  /** Keeps every right row of a key, not only the last. Default: false. */
  readonly keepRightDuplicates?: boolean;
  /** With false, a row without a match is emitted too, with nulls for the other side. Default: true. */
  readonly isInnerJoin?: boolean;
}

/** The options of `lookupJoinEngine`. */
export interface LookupJoinOptions<
  S extends Schema = Schema,
  R extends Schema = Schema,
  K = MatchingColumn<S, R>,
  M = Metrics,
> extends JoinOptions<K, M> {
  /** A right row replaces its key's row only if this column is no earlier. Default: the last to arrive is kept. */
  readonly rightTimeColumn?: TimeColumnName<R>;
  /** A duration or times of day. Accepted so that Orca scripts port, and unused: the right side is always current. */
  readonly checkTimes?: string | readonly string[];
  /** Keeps every right row of a key and emits a result for each, which makes the join inner. Default: false. */
  readonly keepDuplicates?: boolean;
  /** Drops the left rows that have no match. Default: false. */
  readonly isInnerJoin?: boolean;
}

/** The options of `leftSemiJoinEngine`. */
export interface LeftSemiJoinOptions<
  S extends Schema = Schema,
  R extends Schema = Schema,
  K = MatchingColumn<S, R>,
  M = Metrics,
> extends JoinOptions<K, M> {
  /** Accepted so that Orca scripts port, and unused: a row is freed as soon as it is emitted. */
  readonly garbageSize?: number;
  /** With true a key keeps its latest right row, and with false its first. Default: false. */
  readonly updateRightTable?: boolean;
}

/** The options of `equalJoinEngine`. */
export interface EqualJoinOptions<
  S extends Schema = Schema,
  R extends Schema = Schema,
  K = MatchingColumn<S, R>,
  M = Metrics,
  T = JoinTimeColumn<S, R>,
> extends JoinOptions<K, M> {
  /** Only rows of equal time pair. */
  readonly timeColumn: T;
  /** A side that holds more rows than this after an append loses its matched and its old rows. Default: 5000. */
  readonly garbageSize?: number;
  /** An unmatched row is old once it is further than this behind the greatest time. Default: 3 seconds. */
  readonly maxDelayedTime?: Span;
}

interface TimedJoinOptions<K, M, T> extends JoinOptions<K, M> {
  /** Required unless `useSystemTime` is set. A row that is earlier than one of its side and key is late. */
  readonly timeColumn?: T;
  /** Times each row by the clock at its arrival. The output's time column is then `time`. Default: false. */
  readonly useSystemTime?: boolean;
  /** A row further than this ahead of its side's greatest time is late, unless the pause proves real. Default: none. */
  readonly maxTimeJump?: Span;
  /** Accepted so that Orca scripts port, and unused: rows are freed as soon as nothing can need them. */
  readonly garbageSize?: number;
  /** Accepted so that Orca scripts port, and unused. */
  readonly cachedTableCapacity?: number;
}

interface SortedOption {
  /** Each side is in time order over all keys, so any key's right row releases left rows, in order. Default: false. */
  readonly sortByTime?: boolean;
}

interface AggregatingOptions {
  /** A right row of any key that is further than this past a left row's window releases it. Default: 3 seconds. */
  readonly maxDelayedTime?: Span;
  /** What replaces null: one entry for each output column, time and keys included. A null entry fills nothing. */
  readonly nullFill?: readonly unknown[];
}

/** The options of `asofJoinEngine`. */
export interface AsofJoinOptions<
  S extends Schema = Schema,
  R extends Schema = Schema,
  K = MatchingColumn<S, R>,
  M = Metrics,
  T = JoinTimeColumn<S, R>,
>
  extends TimedJoinOptions<K, M, T>, SortedOption {
  /**
   * Releases a left row once its key has a left row more than this later, or once it has waited twice this long on the
   * clock, and at least 2 seconds. Default: it waits for a later right row of its key.
   */
  readonly delayedTime?: Span;
}

/** The options of `windowJoinEngine`. */
export interface WindowJoinOptions<
  S extends Schema = Schema,
  R extends Schema = Schema,
  K = MatchingColumn<S, R>,
  M = Metrics,
  T = JoinTimeColumn<S, R>,
  W = readonly [from: Span, to: Span],
>
  extends TimedJoinOptions<K, M, T>, SortedOption, AggregatingOptions {
  /** The right rows from `t + window[0]` to `t + window[1]`. `[0, 0]` is the gap since the key's previous left row. */
  readonly window: W;
  /** Which end of a gap belongs to it. Default: `'left'`. */
  readonly closed?: 'left' | 'right';
}

/** The options of `nearestJoinEngine`. */
export interface NearestJoinOptions<
  S extends Schema = Schema,
  R extends Schema = Schema,
  K = MatchingColumn<S, R>,
  M = Metrics,
  T = JoinTimeColumn<S, R>,
>
  extends TimedJoinOptions<K, M, T>, AggregatingOptions {
  /** How many right rows at or before a left row make its window. */
  readonly kNearest: number;
}
