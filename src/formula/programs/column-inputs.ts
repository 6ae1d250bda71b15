import type { Column } from '../../data/column.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Expr } from '../../kernel/expr.js';
import { InputLane } from '../../kernel/lanes.js';
import type { Value } from '../../kernel/value.js';
import type { ColumnNode } from '../node.js';

/** The lanes of the columns that a kernel reads. Other columns are never copied, and may be missing. */
export class ColumnInputs {
  private readonly lanes: { readonly index: number; readonly lane: InputLane }[] = [];

  constructor(private readonly k: KernelBuilder) {}

  read({ index, type }: ColumnNode, item: Expr): Value {
    let input = this.lanes.find((known) => known.index === index);
    if (!input) this.lanes.push((input = { index, lane: new InputLane(this.k, type) }));
    return input.lane.read(item);
  }

  fill(frame: number, columns: readonly Column[], start: number, end: number): void {
    for (const { index, lane } of this.lanes) lane.fill(frame, columns[index], start, end);
  }
}
