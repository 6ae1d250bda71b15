import type { Schema } from '../../data/schema.js';
import type { ArrayType, DataType, ScalarType } from '../../data/types.js';
import type { Columns, MetricColumns, Metrics, Picked } from '../../engines/option-types.js';
import type { DStream } from './dstream.js';
import type {
  AsofJoinOptions,
  EqualJoinOptions,
  JoinTimeColumn,
  LeftSemiJoinOptions,
  LookupJoinOptions,
  MatchingColumn,
  NearestJoinOptions,
  SnapshotJoinOptions,
  Span,
  WindowJoinOptions,
} from './join-options.js';

type Qualified<Side extends string, S> = { [Name in keyof S & string as `${Side}.${Name}`]: S[Name] };

/** The formulas that copy a column, with their types. */
type Copies<S extends Schema, R> = Columns<
  S & { [Name in keyof R as Exclude<Name, keyof S>]: R[Name] } & Qualified<'left', S> & Qualified<'right', R>
>;

type LeftKeys<K> = K extends readonly [infer Names extends readonly string[], unknown] ? Names : K;

/** The time column of the output: the left one, or the clock under that name. */
type LeftTime<S extends Schema, T, Clock extends string> = [T] extends [undefined]
  ? { [Name in Clock]: 'TIMESTAMP' }
  : Picked<S, T extends readonly [infer Name, unknown] ? Name : T>;

/** A right time whose name is taken follows the name of its stream, which the compiler does not know. */
type RightTime<R extends Schema, T> = [T] extends [undefined]
  ? { [name: `${string}_timestamp`]: 'TIMESTAMP' }
  : T extends readonly [infer Left, infer Right]
    ? Right extends Left
      ? RightTime<R, Right>
      : Picked<R, Right>
    : Record<`${string}_${T & string}`, R[T & string]>;

type Zero = 0 | `0${'y' | 'M' | 'w' | 'd' | 'H' | 'm' | 's' | 'ms' | 'us' | 'ns'}`;
type Listed<Type> = Type extends ScalarType ? `${Type}[]` : ArrayType;

/** In a gap window a right column is an array. Where the window is known only at run time it may be either. */
type InWindow<R extends Schema, W extends readonly [unknown, unknown]> = W extends readonly [Zero, Zero]
  ? { [Name in keyof R]: Listed<R[Name]> }
  : [Zero & W[0]] extends [never]
    ? R
    : [Zero & W[1]] extends [never]
      ? R
      : { [Name in keyof R]: R[Name] | Listed<R[Name]> };

type Joined<S extends Schema, R, K, M, Times = Record<never, DataType>> = DStream<
  Columns<Times & Picked<S, LeftKeys<K>> & MetricColumns<Copies<S, R>, M>>
>;

/** The join engines, as methods of the left stream. */
export interface JoinMethods<S extends Schema> {
  /**
   * Pairs each row of either side with the newest row, or all rows, of its key on the other side.
   * Gives the keys, the left time, the right time and the metrics.
   */
  snapshotJoinEngine<
    R extends Schema,
    const K extends MatchingColumn<S, R>,
    const M extends Metrics,
    const T extends JoinTimeColumn<S, R> | undefined = undefined,
  >(
    right: DStream<R>,
    options: SnapshotJoinOptions<S, R, K, M, T>,
  ): Joined<S, R, K, M, LeftTime<S, T, 'timestamp'> & RightTime<R, T>>;

  /**
   * Pairs each left row at once with the newest right row, or all right rows, of its key.
   * Gives the keys and the metrics.
   */
  lookupJoinEngine<R extends Schema, const K extends MatchingColumn<S, R>, const M extends Metrics>(
    right: DStream<R>,
    options: LookupJoinOptions<S, R, K, M>,
  ): Joined<S, R, K, M>;

  /**
   * Pairs each left row with one right row of its key, and waits for that row if need be.
   * Gives the keys and the metrics.
   */
  leftSemiJoinEngine<R extends Schema, const K extends MatchingColumn<S, R>, const M extends Metrics>(
    right: DStream<R>,
    options: LeftSemiJoinOptions<S, R, K, M>,
  ): Joined<S, R, K, M>;

  /**
   * Pairs rows of equal key and time, in whichever order they come.
   * Gives the time, the keys and the metrics.
   */
  equalJoinEngine<
    R extends Schema,
    const K extends MatchingColumn<S, R>,
    const M extends Metrics,
    const T extends JoinTimeColumn<S, R>,
  >(
    right: DStream<R>,
    options: EqualJoinOptions<S, R, K, M, T>,
  ): Joined<S, R, K, M, LeftTime<S, T, 'time'>>;

  /**
   * Pairs each left row with the last right row of its key at or before it, once right time has passed it.
   * Gives the time, the keys and the metrics.
   */
  asofJoinEngine<
    R extends Schema,
    const K extends MatchingColumn<S, R>,
    const M extends Metrics,
    const T extends JoinTimeColumn<S, R> | undefined = undefined,
  >(
    right: DStream<R>,
    options: AsofJoinOptions<S, R, K, M, T>,
  ): Joined<S, R, K, M, LeftTime<S, T, 'time'>>;

  /**
   * Aggregates the right rows of its key in a time range around each left row, once right time has passed the range.
   * Gives the time, the keys and the metrics.
   */
  windowJoinEngine<
    R extends Schema,
    const K extends MatchingColumn<S, R>,
    const M extends Metrics,
    const W extends readonly [Span, Span],
    const T extends JoinTimeColumn<S, R> | undefined = undefined,
  >(
    right: DStream<R>,
    options: WindowJoinOptions<S, R, K, M, T, W>,
  ): Joined<S, InWindow<R, W>, K, M, LeftTime<S, T, 'time'>>;

  /**
   * Aggregates the last `kNearest` right rows of its key at or before each left row, once right time has passed it.
   * Gives the time, the keys and the metrics.
   */
  nearestJoinEngine<
    R extends Schema,
    const K extends MatchingColumn<S, R>,
    const M extends Metrics,
    const T extends JoinTimeColumn<S, R> | undefined = undefined,
  >(
    right: DStream<R>,
    options: NearestJoinOptions<S, R, K, M, T>,
  ): Joined<S, R, K, M, LeftTime<S, T, 'time'>>;
}
