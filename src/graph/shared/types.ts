import type { Batch, BatchInput } from '../../data/batch.js';
import type { InputValue, Row, Value } from '../../data/row-types.js';
import type { Schema } from '../../data/schema.js';
import type { DataType } from '../../data/types.js';

interface SharedRows<S extends Schema> extends Iterable<Row<S>> {
  readonly name: string;
  /** The number of rows. */
  readonly size: number;
  /** Takes all of the rows or none. */
  append(data: BatchInput<S>): void;
  /** A copy of the rows. */
  read(): Batch<S>;
  /** A copy of the rows, as objects. */
  toRows(): Row<S>[];
  clear(): void;
}

/** Rows in append order that a `udfEngine` keeps from one batch to the next. */
export interface SharedTable<S extends Schema = Schema> extends SharedRows<S> {
  /** One row. A negative index counts from the end, so `at(-1)` is the newest. */
  at(index: number): Row<S> | undefined;
}

/** One row a key. Appending a known key overwrites its row in place. A key is given as its values, in order. */
export interface SharedKeyedTable<S extends Schema = Schema> extends SharedRows<S> {
  get(...key: InputValue[]): Row<S> | undefined;
  has(...key: InputValue[]): boolean;
  /** True if the key was there. */
  delete(...key: InputValue[]): boolean;
}

/** A map of typed keys and values. It iterates in insertion order. */
export interface SharedDict<K extends DataType = DataType, V extends DataType = DataType> extends Iterable<
  [Value<K>, Value<V>]
> {
  readonly name: string;
  readonly size: number;
  get(key: InputValue<K>): Value<V> | undefined;
  has(key: InputValue<K>): boolean;
  set(key: InputValue<K>, value: InputValue<V>): void;
  /** True if the key was there. */
  delete(key: InputValue<K>): boolean;
  clear(): void;
}

/** State of a graph that its `udfEngine` functions read and write, and that checkpoints save. */
export type SharedVariable = SharedTable | SharedKeyedTable | SharedDict;

/** The second argument of a `udfEngine` function. */
export interface UdfContext {
  /** The time at which the batch arrived, in milliseconds. Unlike the wall clock, it is the same under recovery. */
  readonly now: number;
  /** The graph's shared variable of that name. The handle that its declaration returns is the same, with its type. */
  orcaObj<Variable = SharedTable & SharedKeyedTable & SharedDict>(name: string): Variable;
}
