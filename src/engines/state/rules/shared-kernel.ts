import { takeColumn } from '../../../data/column-rows.js';
import { columnOf, fixedColumn, type Column, type FixedColumn } from '../../../data/column.js';
import { ARRAY_OF, isFixed, type DataType, type FixedArray, type Scalar } from '../../../data/types.js';
import { RowProgram } from '../../../formula/programs/row-program.js';
import type { Heap } from '../../../kernel/memory/heap.js';
import type { Template } from './template.js';

export interface SavedKernel {
  readonly records: unknown;
  /** The members that had not been released. */
  readonly survivors: Int32Array;
}

/** One constant of each member. */
class Constants {
  private values: FixedArray | Scalar[];

  constructor(private readonly type: DataType) {
    this.values = isFixed(type) ? new ARRAY_OF[type](1) : [];
  }

  append(member: number, value: Scalar): void {
    const { type, values } = this;
    if (isFixed(type) && member === values.length) {
      this.values = new ARRAY_OF[type](2 * member);
      this.values.set(values as never);
    }
    this.values[member] = value;
  }

  take(members: Int32Array): Column {
    const { type, values } = this;
    if (isFixed(type)) return takeColumn(fixedColumn(type, values as FixedArray), members);
    return columnOf(
      type,
      Array.from(members, (member) => values[member]),
    );
  }
}

/** The formulas of one shape, its members. Each has its own constants and state. The code is compiled at first use. */
export class SharedKernel {
  private memberCount = 0;
  private readonly released = new Set<number>();
  private readonly constants: Constants[];
  private compiled: RowProgram | undefined;

  constructor(
    private readonly heap: Heap,
    private readonly template: Template,
  ) {
    this.constants = template.inputs.filter(({ from }) => from === 'constant').map(({ type }) => new Constants(type));
  }

  private get program(): RowProgram {
    return (this.compiled ??= new RowProgram(this.heap, [this.template.node]));
  }

  /** Gives the new member's number. */
  add(constants: readonly Scalar[]): number {
    constants.forEach((value, i) => this.constants[i].append(this.memberCount, value));
    return this.memberCount++;
  }

  has(member: number): boolean {
    return !this.released.has(member);
  }

  release(member: number): void {
    this.released.add(member);
    this.compiled?.state?.release(member);
  }

  /** Steps these members in order. `read` gives one of the engine's columns, with a row for each step. */
  run(members: Int32Array, read: (column: number) => Column): Float64Array {
    const columns = this.template.inputs.map(({ from, index }) =>
      from === 'column' ? read(index) : this.constants[index].take(members),
    );
    const [result] = this.program.run(columns, members.length, members) as FixedColumn[];
    return result.values as Float64Array;
  }

  /** Undefined when there is no state. */
  save(): SavedKernel | undefined {
    const state = this.compiled?.state;
    if (!state) return undefined;
    const members = new Int32Array(this.memberCount).map((_, member) => member);
    return { records: state.save(), survivors: members.filter((member) => this.has(member)) };
  }

  /** The members must be the saved kernel's survivors, in their order. */
  load({ records, survivors }: SavedKernel): void {
    const state = this.program.state!;
    state.load(records);
    state.compact(survivors, survivors.length);
  }
}
