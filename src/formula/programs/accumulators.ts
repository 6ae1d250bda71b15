import type { KernelBuilder } from '../../kernel/builder.js';
import { tuple, type Shape } from '../../kernel/shape.js';
import { anyNull, type Value } from '../../kernel/value.js';
import { NodeIds, type AggregateNode, type ColumnNode } from '../node.js';
import { RowWriter } from './row-writer.js';

/** The state of every aggregate of an accumulator over some rows. Zeroed, it stands for no rows. */
export type Totals = unknown[];

export type ColumnReader = (column: ColumnNode) => Value;

/** Writes the code for several aggregates over the same rows. Where their totals lie is up to the caller. */
export class Accumulator {
  readonly shape: Shape<Totals>;
  /** Aggregates over the same statistic of the same inputs, such as avg and sum, keep it once. */
  private readonly kept: readonly AggregateNode[];
  /** By aggregate: its position in `kept`. */
  private readonly positions: readonly number[];

  constructor(private readonly aggregates: readonly AggregateNode[]) {
    const ids = new NodeIds();
    const keys = aggregates.map(
      ({ aggregate, inputs }) => `${aggregate.statistic.name}(${inputs.map((node) => ids.of(node)).join()})`,
    );
    const distinct = [...new Set(keys)];
    this.kept = distinct.map((key) => aggregates[keys.indexOf(key)]);
    this.positions = keys.map((key) => distinct.indexOf(key));
    this.shape = tuple(this.kept.map(({ aggregate }) => aggregate.statistic.shape));
  }

  /** Whether the totals grow with their rows, as those of a median do. They then cannot be copied. */
  get keepsValues(): boolean {
    return this.shape.blocks.length > 0;
  }

  add(k: KernelBuilder, totals: Totals, read: ColumnReader): void {
    const writer = statelessWriter(k, read);
    const inputs = this.kept.map((node) => node.inputs.map((input) => writer.evaluate(input)));
    const addAll = (values: readonly Value[][]): void =>
      this.kept.forEach(({ aggregate }, i) => aggregate.statistic.add(k, totals[i], values[i]));
    if (inputs.length === 0) return;
    // Most rows have no null, and one test for all the statistics is cheaper than theirs.
    k.if(
      anyNull([...new Set(inputs.flat())]),
      () => addAll(inputs),
      () => addAll(inputs.map((values) => values.map((value) => value.assumeValid()))),
    );
  }

  /** Adds the rows of `later`, which stays as it is, after those of `totals`. */
  merge(k: KernelBuilder, totals: Totals, later: Totals): void {
    this.kept.forEach(({ aggregate }, i) => aggregate.statistic.merge(k, totals[i], later[i]));
  }

  results(k: KernelBuilder, totals: Totals): Value[] {
    return this.aggregates.map(({ aggregate }, i) => aggregate.result(k, totals[this.positions[i]]));
  }
}

/** For formulas in which a state function has been refused. */
export function statelessWriter(k: KernelBuilder, read: ColumnReader): RowWriter {
  return new RowWriter(k, read, () => {
    throw new TypeError('a state function cannot stand here');
  });
}
