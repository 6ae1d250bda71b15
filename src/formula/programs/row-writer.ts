import { isArray } from '../../data/types.js';
import { freeUnlessKept } from '../../kernel/arrays.js';
import type { KernelBuilder } from '../../kernel/builder.js';
import type { Shape } from '../../kernel/shape.js';
import { Value } from '../../kernel/value.js';
import { NodeIds, type ColumnNode, type Node, type StepContext } from '../node.js';

/** Writes the code that evaluates nodes for one row. What two formulas have in common is evaluated once. */
export class RowWriter implements StepContext {
  private readonly ids = new NodeIds();
  private readonly values = new Map<number, Value>();
  private readonly valueIds = new Map<Value, number>();
  /** For each new array, what stops it from being freed after its row. */
  private readonly keepers = new Map<Value, () => void>();
  private readonly results = new Map<string, unknown>();

  constructor(
    readonly k: KernelBuilder,
    private readonly readColumn: (column: ColumnNode) => Value,
    readonly state: <View>(shape: Shape<View>) => View,
  ) {}

  evaluate(node: Node): Value {
    const value = this.borrow(node);
    this.keepers.get(value)?.();
    return value;
  }

  shared<Result>(key: string, values: readonly Value[], write: () => Result): Result {
    for (const value of values) if (!this.valueIds.has(value)) this.valueIds.set(value, this.valueIds.size);
    const fullKey = `${key}(${values.map((value) => this.valueIds.get(value)).join()})`;
    if (!this.results.has(fullKey)) this.results.set(fullKey, write());
    return this.results.get(fullKey) as Result;
  }

  inline(nodes: readonly Node[], values: readonly Value[]): Value[] {
    const writer = new RowWriter(this.k, ({ index }) => values[index], this.state);
    return nodes.map((node) => writer.evaluate(node));
  }

  /** A value that is used within its row only. */
  private borrow(node: Node): Value {
    const id = this.ids.of(node);
    let value = this.values.get(id);
    if (!value) this.values.set(id, (value = this.write(node)));
    return value;
  }

  private write(node: Node): Value {
    if (node.kind === 'column') return this.readColumn(node);
    if (node.kind === 'constant') return Value.constant(this.k, node.type, node.value);
    if (node.kind === 'aggregate' || node.kind === 'set') throw new TypeError(`${node.name} needs a set of rows`);
    const mayHoldInputs = node.kind === 'state' || (isArray(node.type) && !node.isNew);
    const inputs = node.inputs.map((input) => (mayHoldInputs ? this.evaluate(input) : this.borrow(input)));
    const value = node.step(this, inputs);
    if (value.type !== node.type) throw new TypeError(`${node.name} promised ${node.type} and gave ${value.type}`);
    if (node.isNew && isArray(node.type)) this.keepers.set(value, freeUnlessKept(this.k, value));
    return value;
  }
}
