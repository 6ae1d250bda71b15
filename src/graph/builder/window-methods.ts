import type { Schema } from '../../data/schema.js';
import type { ColumnName, ColumnNames, ColumnOfType, Columns, Metrics } from '../../engines/option-types.js';
import type { MetricColumns, Picked, TimeColumnName } from '../../engines/option-types.js';
import type { DStream } from './dstream.js';

/** One temporal column, or a DATE column and a time of day. */
type TimeColumn<S extends Schema> =
  TimeColumnName<S> | readonly [date: ColumnOfType<S, 'DATE'>, time: ColumnOfType<S, 'SECOND' | 'TIME' | 'NANOTIME'>];

/** A count of the time column's unit, or a duration such as `'5s'`. */
type Span = number | bigint | string;
type FillMethod = 'null' | 'ffill' | number;
type Texts = string | readonly string[];

interface KeyedOptions<S extends Schema> {
  /** Each key has windows of its own. Without it, all rows share one key. */
  readonly keyColumn?: ColumnNames<S>;
  /** A row further than this ahead of the greatest time so far is diverted as late, unless the pause proves real. */
  readonly maxTimeJump?: Span;
}

interface EventOrSystemTime<S extends Schema> {
  /** Required unless `useSystemTime`. Spans are counts of its unit. */
  readonly timeColumn?: TimeColumn<S>;
  /** A row's time is the clock at its arrival, and the clock closes windows. Default false. */
  readonly useSystemTime?: boolean;
}

interface FixedWindowOptions<S extends Schema> extends KeyedOptions<S> {
  /** The output time is the window's start instead of its end. Default false. */
  readonly useWindowStartTime?: boolean;
  /** The side on which a window includes its boundary. Default `'left'`. */
  readonly closed?: 'left' | 'right';
  /** What an empty window outputs: nothing (the default), or a value for all metrics or for each. */
  readonly fill?: 'none' | FillMethod | readonly FillMethod[];
  /** Forgets the keys that hold no rows, at most this often. Not with `fill`. Default -1, which is never. */
  readonly keyPurgeFreqInSecond?: number;
  /** Forgets a key that has had no row for this long on the clock, once its windows are output. */
  readonly keyExpiryInSecond?: number;
  /** From 1 to 63. Accepted for Orca scripts, and has no effect. */
  readonly parallelism?: number;
}

/** The options of `timeSeriesEngine`. */
export interface TimeSeriesOptions<S extends Schema = Schema> extends FixedWindowOptions<S>, EventOrSystemTime<S> {
  /** A multiple of `step`, or a list of them. */
  readonly windowSize: number | readonly number[];
  /** The distance between the ends of windows. */
  readonly step: number;
  /** Formulas of aggregates and constants. With a list of sizes, one entry for each size. */
  readonly metrics: Metrics | readonly Metrics[];
  /** Reports unfinished windows: after each append (0), or at this divisor of `step`. */
  readonly updateTime?: number;
  /** Lets the grid start on a round span of more than a minute. Default true. */
  readonly roundTime?: boolean;
  /** A row of any key closes the windows of all keys that ended at least this long before it. */
  readonly forceTriggerTime?: number;
  /** Counts only the rows between these offsets from a window's start, and closes at the second. */
  readonly subWindow?: readonly [from: Span, to: Span];
  /** A window waits this long for rows that are out of order. Default 0. */
  readonly acceptedDelay?: number;
}

/** The options of `dailyTimeSeriesEngine`. */
export interface DailyTimeSeriesOptions<S extends Schema = Schema> extends TimeSeriesOptions<S> {
  /** The time of day at which each session begins, such as `'09:30:00'`. */
  readonly sessionBegin: Texts;
  /** One for each begin. By default the next begin, and midnight for the last. */
  readonly sessionEnd?: Texts;
  /** A row exactly at a session's end counts in its last window. Default false. */
  readonly mergeSessionEnd?: boolean;
  /** The clock closes a session's windows this long after its end. */
  readonly forceTriggerSessionEndTime?: number;
  /** A new trading day closes all windows and forgets all keys. Default true. */
  readonly keyPurgeDaily?: boolean;
}

/** The options of `timeBucketEngine`. */
export interface TimeBucketOptions<S extends Schema = Schema> extends FixedWindowOptions<S> {
  /** Rising times of day, all in minutes (`'09:30'`) or all in seconds. Neighbours make a bucket. */
  readonly timeCutPoints: readonly string[];
  /** Formulas of aggregates and constants. */
  readonly metrics: Metrics;
  /** The time of each bar. */
  readonly timeColumn: TimeColumn<S>;
}

/** The options of `sessionWindowEngine`. */
export interface SessionWindowOptions<S extends Schema = Schema> extends KeyedOptions<S>, EventOrSystemTime<S> {
  /** A pause of at least this ends a session. */
  readonly sessionGap: number;
  /** Formulas of aggregates and constants. */
  readonly metrics: Metrics;
  /** Reports unfinished sessions: after each append (0), or at this interval. */
  readonly updateTime?: number;
  /** The output time is the session's first. When false, it is its last plus `sessionGap`. Default true. */
  readonly useSessionStartTime?: boolean;
  /** Closes a session, and forgets its key, once it has had no row for this long on the clock. */
  readonly forceTriggerTime?: number;
}

/** The options of `anomalyDetectionEngine`. */
export interface AnomalyDetectionOptions<S extends Schema = Schema> extends KeyedOptions<S> {
  /** BOOL formulas over a row, over a window's aggregates, or over both. In an object, the names describe them. */
  readonly metrics: Texts | { readonly [description: string]: string };
  /** Spans are counts of its unit. */
  readonly timeColumn: TimeColumnName<S>;
  /** A multiple of `step`. Required when a condition has an aggregate. */
  readonly windowSize?: number;
  /** The distance between the ends of windows. Required when a condition has an aggregate. */
  readonly step?: number;
  /** Accepted for Orca scripts, and has no effect. */
  readonly garbageSize?: number;
  /** Lets the grid start on a round span of more than a minute. Default true. */
  readonly roundTime?: boolean;
  /** One text for each condition, to output in place of its formula. */
  readonly anomalyDescription?: Texts;
  /** Tests the open windows of a key that has had no row for this long on the clock, and forgets it. */
  readonly keyExpiryInSecond?: number;
}

/** The options of `crossSectionalEngine`. */
export interface CrossSectionalOptions<S extends Schema = Schema> {
  /** Formulas over the table of each key's last row. Aggregates and bare columns may mix. */
  readonly metrics: Metrics;
  /** The table has one row for each key. */
  readonly keyColumn: ColumnNames<S>;
  /** When to calculate. Default `'perBatch'`. */
  readonly triggeringPattern?: 'perBatch' | 'perRow' | 'interval' | 'dataInterval' | 'keyCount';
  /**
   * Milliseconds for `'interval'`, the time column's unit for `'dataInterval'`, keys for `'keyCount'`. Default 1000.
   * A pair holds the rows of a newer time back, until so many keys are held or such a duration has passed.
   */
  readonly triggeringInterval?: number | readonly [keys: number, hold: number | string];
  /** The output time is the clock. Default true. */
  readonly useSystemTime?: boolean;
  /** Required when `useSystemTime` is false. */
  readonly timeColumn?: TimeColumnName<S>;
  /** For `'keyCount'`: the table holds only the rows of the newest time. Default false. */
  readonly lastBatchOnly?: boolean;
  /** Calculates each group of equal values by itself. */
  readonly contextByColumn?: ColumnNames<S>;
  /** For `'dataInterval'`: lets the grid start on a round span of more than a minute. Default true. */
  readonly roundTime?: boolean;
  /** A BOOL formula. Only the rows of the table for which it is true take part. */
  readonly keyFilter?: string;
  /** A row further than this ahead of the greatest time so far is diverted as late, unless the pause proves real. */
  readonly maxTimeJump?: Span;
  /** Takes a key out of the table once it has had no row for this long on the clock. */
  readonly keyExpiryInSecond?: number;
}

type WithDate = { SECOND: 'DATETIME'; TIME: 'TIMESTAMP'; NANOTIME: 'NANOTIMESTAMP' };

/** The time column of the output. */
type TimeOutput<S extends Schema, Time, UsesClock> = UsesClock extends true
  ? { time: 'TIMESTAMP' }
  : Time extends readonly [unknown, infer OfDay extends ColumnName<S>]
    ? { concatDateTime: WithDate[S[OfDay] & keyof WithDate] }
    : Picked<S, Time>;

/** The columns of the metrics, which may be given size by size. */
type SizedColumns<S extends Schema, M> = M extends readonly [infer First, ...infer Rest]
  ? MetricColumns<S, First> & (Rest extends readonly [] ? unknown : SizedColumns<S, Rest>)
  : MetricColumns<S, M>;

/** The options from which the output's columns are inferred. */
interface Naming<Time, Key, M, UsesClock = false> {
  readonly timeColumn?: Time;
  readonly keyColumn?: Key;
  readonly metrics: M;
  readonly useSystemTime?: UsesClock;
}

type Output<S extends Schema, Time, Key, M, UsesClock = false> = DStream<
  Columns<TimeOutput<S, Time, UsesClock> & Picked<S, Key> & SizedColumns<S, M>>
>;

/** The window engines, as methods of a stream. */
export interface WindowMethods<S extends Schema> {
  /** Aggregates each key's rows over tumbling or sliding windows. Outputs the time, the keys and the metrics. */
  timeSeriesEngine<
    const M extends Metrics | readonly Metrics[],
    const Time extends TimeColumn<S> | undefined = undefined,
    const Key extends ColumnNames<S> = never,
    UsesClock extends boolean = false,
  >(
    options: TimeSeriesOptions<S> & Naming<Time, Key, M, UsesClock>,
  ): Output<S, Time, Key, M, UsesClock>;

  /** A `timeSeriesEngine` whose windows lie inside the trading sessions of each day. */
  dailyTimeSeriesEngine<
    const M extends Metrics | readonly Metrics[],
    const Time extends TimeColumn<S> | undefined = undefined,
    const Key extends ColumnNames<S> = never,
    UsesClock extends boolean = false,
  >(
    options: DailyTimeSeriesOptions<S> & Naming<Time, Key, M, UsesClock>,
  ): Output<S, Time, Key, M, UsesClock>;

  /** Merges bars into buckets between times of day, and closes a bucket on its last bar. */
  timeBucketEngine<const M extends Metrics, const Time extends TimeColumn<S>, const Key extends ColumnNames<S> = never>(
    options: TimeBucketOptions<S> & Omit<Naming<Time, Key, M>, 'useSystemTime'>,
  ): Output<S, Time, Key, M>;

  /** Aggregates each key's rows over sessions, which a pause ends. Outputs the time, the keys and the metrics. */
  sessionWindowEngine<
    const M extends Metrics,
    const Time extends TimeColumn<S> | undefined = undefined,
    const Key extends ColumnNames<S> = never,
    UsesClock extends boolean = false,
  >(
    options: SessionWindowOptions<S> & Naming<Time, Key, M, UsesClock>,
  ): Output<S, Time, Key, M, UsesClock>;

  /** Outputs a row each time a condition is true: the time, the keys, its position `type` and its text `metric`. */
  anomalyDetectionEngine<const Time extends TimeColumnName<S>, const Key extends ColumnNames<S> = never>(
    options: AnomalyDetectionOptions<S> & { readonly timeColumn: Time; readonly keyColumn?: Key },
  ): DStream<Columns<Picked<S, Time> & Picked<S, Key> & { type: 'INT'; metric: 'STRING' }>>;

  /** Calculates across the last rows of all keys. Outputs the time, the context columns and the metrics. */
  crossSectionalEngine<
    const M extends Metrics,
    const Time extends TimeColumnName<S> | undefined = undefined,
    const Context extends ColumnNames<S> = never,
    UsesClock extends boolean = true,
  >(
    options: CrossSectionalOptions<S> & Naming<Time, unknown, M, UsesClock> & { readonly contextByColumn?: Context },
  ): Output<S, Time, Context, M, UsesClock>;
}
