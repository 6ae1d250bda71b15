import type { InputValue, Row } from '../../data/row-types.js';
import type { Schema } from '../../data/schema.js';
import type { IntegerType, TemporalType } from '../../data/types.js';
import type { ColumnName, ColumnNames, ColumnOfType, Columns } from '../../engines/option-types.js';
import type { MetricColumns, Metrics, Picked } from '../../engines/option-types.js';
import type { DStream } from './dstream.js';

type OneOrMore<T> = T | readonly T[];

/** When keys are forgotten. A key that returns starts afresh. */
interface ForgettingOptions {
  /** Seconds on the clock between purge checks. The default, 0, is never. */
  readonly keyPurgeFreqInSecond?: number;
  /** Forgets a key that has had no row for this many seconds on the clock. */
  readonly keyExpiryInSecond?: number;
}

/** The options of `reactiveStateEngine`. */
export interface ReactiveStateOptions<
  S extends Schema = Schema,
  M = Metrics,
  Key = ColumnNames<S>,
> extends ForgettingOptions {
  /** Formulas over the input columns. A state function sees the earlier rows of the row's key. */
  readonly metrics: M;
  /** The columns that say whose row this is. Without them all rows are one group. */
  readonly keyColumn?: Key;
  /** A BOOL formula over the input columns. A row for which it is not true steps the state and is not emitted. */
  readonly filter?: string;
  /** A BOOL formula over the output columns. A key may be purged while it holds for the key's last row. */
  readonly keyPurgeFilter?: string;
  /** Has no effect: the output is always in input order. */
  readonly keepOrder?: boolean;
  /** Has no effect: the state grows as keys arrive. */
  readonly keyCapacity?: number;
  /** From 1 to 63, and has no effect. See `parallelize`. */
  readonly parallelism?: number;
}

/** The options of `narrowReactiveStateEngine`. */
export interface NarrowReactiveStateOptions<
  S extends Schema = Schema,
  Key = ColumnNames<S>,
> extends ReactiveStateOptions<S, Metrics, Key> {
  /** The columns that say whose row this is. */
  readonly keyColumn: Key;
  /** The names of the last entries of `metrics`. The entries before those are carried as columns. */
  readonly metricNames: OneOrMore<string>;
}

/** The options of `dualOwnershipReactiveStateEngine`. */
export interface DualOwnershipOptions<
  S extends Schema = Schema,
  M1 = Metrics,
  M2 = Metrics,
  Key1 = ColumnNames<S>,
  Key2 = ColumnNames<S>,
> extends ForgettingOptions {
  /** The formulas whose state is kept by `keyColumn1`. */
  readonly metrics1: M1;
  /** The formulas whose state is kept by `keyColumn2`. */
  readonly metrics2: M2;
  /** The first grouping. */
  readonly keyColumn1: Key1;
  /** The second grouping. */
  readonly keyColumn2: Key2;
  /** A BOOL formula over the output columns, by which keys of the first grouping are purged. */
  readonly keyPurgeFilter1?: string;
  /** The same for the second grouping. */
  readonly keyPurgeFilter2?: string;
}

/** A rule of `sparseReactiveStateEngine`. It also has a field for each key column, with the value to match. */
export type SparseRule<Key extends Schema = Record<never, never>> = {
  readonly [Name in keyof Key]: Exclude<InputValue<Key[Name]>, undefined>;
} & {
  /** A formula over the input columns that gives a number or BOOL. */
  readonly formula: string;
  /** The rule's name, unique in the engine. */
  readonly outputMetricKey: string;
};

/** The options of `sparseReactiveStateEngine`. */
export interface SparseReactiveStateOptions<
  S extends Schema = Schema,
  Key = ColumnNames<S>,
  Extra = ColumnNames<S>,
  Rule = SparseRuleOf<S, Key>,
> {
  /** The rules. There may be none at first. */
  readonly metrics: readonly Rule[];
  /** The columns that say whose row this is. */
  readonly keyColumn: Key;
  /** Input columns that are copied to the output. */
  readonly extraColumn?: Extra;
}

/** The key fields are checked when the key is written out, and at run time otherwise. */
type SparseRuleOf<S extends Schema, Key> = string extends keyof Picked<S, Key>
  ? SparseRule & { readonly [field: string]: unknown }
  : SparseRule<Columns<Picked<S, Key>>>;

/** A cell of `reactiveStatelessEngine`: its key values joined by `:`, or an array of them. */
type CellId = string | readonly (string | number | bigint | null)[];

/** `[low, high]`, both ends included. */
type Range = readonly number[];

interface CellRule {
  /** A formula without state. Quoted text is the id of a cell. */
  readonly formula: string;
  /** The one cell that fires the rule. By default, any cell that it reads does. */
  readonly triggerOn?: CellId | null;
  /** Only a result in `[low, high]` is emitted. */
  readonly filter?: Range | '' | null;
}

/** A rule of `reactiveStatelessEngine`. Beside `outputName`, every further field binds a variable to a cell. */
export type StatelessRule =
  | (CellRule & { readonly outputMetricKey: CellId })
  | (CellRule & { readonly outputName: CellId; readonly [variable: string]: CellId | null | undefined });

type TimeNames<S extends Schema> = OneOrMore<ColumnOfType<S, TemporalType | IntegerType>>;

/** The options of `reactiveStatelessEngine`. */
export interface ReactiveStatelessOptions<S extends Schema = Schema, Key = ColumnNames<S>, Time = TimeNames<S>> {
  /** The rules, each of which sets one cell. */
  readonly metrics: readonly StatelessRule[];
  /** The columns that name a row's cell; by default the first two. The last other column is its value. */
  readonly keyColumn?: Key;
  /** Time columns to pass on. A rule's row has the greatest time among the cells that fired it. */
  readonly timeColumn?: Time;
  /** `[low, high]`, for the rules that have no filter of their own. */
  readonly filter?: Range;
}

type StatelessColumns<S extends Schema, Key> = [Key] extends [never]
  ? { productName: 'STRING'; metricName: 'STRING'; metricsResults: 'DOUBLE' }
  : Picked<S, Key> & { outputValue: 'DOUBLE' };

type Policy = 'shortcut' | 'all';

type RuleColumns<S extends Schema, Copied, P extends Policy> = Columns<
  Picked<S, Copied> & { rule: P extends 'all' ? 'BOOL[]' : 'INT' }
>;

/** The options of `ruleEngine`. */
export interface RuleEngineOptions<S extends Schema = Schema, Copied = ColumnNames<S>, P extends Policy = Policy> {
  /** BOOL formulas without state, for each value of `ruleSetColumn`. The default set has the key null, and must exist. */
  readonly ruleSets: readonly { readonly key: string | number | bigint | null; readonly rules: OneOrMore<string> }[];
  /** Input columns that are copied to the output. */
  readonly outputColumns: Copied;
  /** `'shortcut'`, the default, gives the index of the first rule that fails; `'all'` gives every rule's result. */
  readonly policy?: P;
  /** The column whose value picks the set. Without it, or without such a set, the default set applies. */
  readonly ruleSetColumn?: ColumnName<S>;
  /** Called with each output row, in order. A promise that it returns is not awaited. */
  readonly callback?: (row: NoInfer<Row<RuleColumns<S, Copied, P>>>) => unknown;
}

/** The options of `deviceEngine`. */
export interface DeviceOptions<S extends Schema = Schema, M = Metrics, Key = ColumnNames<S>> {
  /** Formulas over the input columns. They may look ahead, with `next` or a negative `move`. */
  readonly metrics: M;
  /** The columns that say whose row this is. Without them the batch is one group. */
  readonly keyColumn?: Key;
  /** Keeps the input order. By default each batch comes out sorted by key. */
  readonly keepOrder?: boolean;
}

/** The state engines, as methods of a stream. */
export interface StateMethods<S extends Schema> {
  /** Answers each row with its key and its metrics, which may draw on the earlier rows of that key. */
  reactiveStateEngine<const M extends Metrics, const Key extends ColumnNames<S> = never>(
    options: ReactiveStateOptions<S, M, Key>,
  ): DStream<Columns<Picked<S, Key> & MetricColumns<S, M>>>;

  /** Gives each key its own formulas. A row yields one output row for each rule of its key. */
  sparseReactiveStateEngine<const Key extends ColumnNames<S>, const Extra extends ColumnNames<S> = never>(
    options: SparseReactiveStateOptions<S, Key, Extra, NoInfer<SparseRuleOf<S, Key>>>,
  ): DStream<Columns<Picked<S, Key> & Picked<S, Extra> & { outputMetricKey: 'STRING'; outputValue: 'DOUBLE' }>>;

  /** A reactive state engine that yields one row for each named metric, and can be given more while it runs. */
  narrowReactiveStateEngine<const Key extends ColumnNames<S>>(
    options: NarrowReactiveStateOptions<S, Key>,
  ): DStream<Columns<Picked<S, Key> & { metricName: 'STRING'; metricValue: 'DOUBLE' } & Schema>>;

  /** Answers each row with metrics under two groupings at once, such as by buy order and by sell order. */
  dualOwnershipReactiveStateEngine<
    const M1 extends Metrics,
    const M2 extends Metrics,
    const Key1 extends ColumnNames<S>,
    const Key2 extends ColumnNames<S>,
  >(
    options: DualOwnershipOptions<S, M1, M2, Key1, Key2>,
  ): DStream<Columns<Picked<S, Key1> & Picked<S, Key2> & MetricColumns<S, M1> & MetricColumns<S, M2>>>;

  /** A spreadsheet: rows set cells, and once a batch the rules that depend on them compute further cells. */
  reactiveStatelessEngine<const Key extends ColumnNames<S> = never, const Time extends TimeNames<S> = never>(
    options: ReactiveStatelessOptions<S, Key, Time>,
  ): DStream<Columns<StatelessColumns<S, Key> & Picked<S, Time>>>;

  /** Checks each row against a set of conditions, and adds the verdict as the column `rule`. */
  ruleEngine<const Copied extends ColumnNames<S>, const P extends Policy = 'shortcut'>(
    options: RuleEngineOptions<S, Copied, P>,
  ): DStream<RuleColumns<S, Copied, P>>;

  /** Computes metrics within each batch by itself, so they can look ahead. It runs on the CPU. */
  deviceEngine<const M extends Metrics, const Key extends ColumnNames<S> = never>(
    options: DeviceOptions<S, M, Key>,
  ): DStream<Columns<Picked<S, Key> & MetricColumns<S, M>>>;
}
