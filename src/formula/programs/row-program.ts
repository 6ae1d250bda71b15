/** Scalar and state functions as one fused loop: each row reads its key's record once, and steps every formula. */
import { constantColumn, type Column } from '../../data/column.js';
import { KernelBuilder } from '../../kernel/builder.js';
import { Kernel } from '../../kernel/kernel.js';
import { LANE_LENGTH, OutputLane } from '../../kernel/lanes.js';
import type { Heap } from '../../kernel/memory/heap.js';
import { LayoutBuilder } from '../../kernel/memory/layout.js';
import { Records } from '../../kernel/memory/records.js';
import { RecordLane } from '../../kernel/record-lane.js';
import { inMemory } from '../../kernel/shape.js';
import type { ConstantNode, Node } from '../node.js';
import { ColumnInputs } from './column-inputs.js';
import { RowWriter } from './row-writer.js';

export class RowProgram {
  /** The state of each slot; undefined when no formula has any. Attach it to the engine's keys. */
  readonly state: Records | undefined;
  private readonly kernel: Kernel | undefined;
  private readonly inputs: ColumnInputs;
  private readonly records: RecordLane;
  /** By node. A bare column or constant needs none. */
  private readonly outputs: readonly (OutputLane | undefined)[];

  constructor(
    heap: Heap,
    private readonly nodes: readonly Node[],
  ) {
    const k = new KernelBuilder(heap);
    const layout = new LayoutBuilder();
    this.inputs = new ColumnInputs(k);
    this.records = new RecordLane(k);
    this.outputs = nodes.map((node) => ('inputs' in node ? new OutputLane(k, node.type) : undefined));
    k.forEachItem((row) => {
      const record = this.records.at(row);
      const writer = new RowWriter(
        k,
        (column) => this.inputs.read(column, row),
        (shape) => inMemory(shape, record, layout.add('', shape)),
      );
      this.outputs.forEach((lane, i) => lane?.write(row, writer.evaluate(nodes[i])));
      this.records.fetchAhead(row, layout.size);
    });
    this.kernel = this.outputs.some(Boolean) ? new Kernel(k) : undefined;
    this.state = layout.size > 0 ? new Records(heap, layout) : undefined;
  }

  /** One column for each node. `slots` tells whose state each row steps; without it, all step slot 0. */
  run(columns: readonly Column[], length: number, slots?: ArrayLike<number>): Column[] {
    if (length === 0 || length > LANE_LENGTH) return this.runInParts(columns, length, slots);
    const frame = this.step(columns, slots, 0, length);
    const { nodes, outputs } = this;
    const results = new Array<Column>(nodes.length);
    for (let i = 0; i < nodes.length; i++)
      results[i] = outputs[i]?.column(frame, length) ?? bare(nodes[i], columns, length);
    return results;
  }

  private runInParts(columns: readonly Column[], length: number, slots: ArrayLike<number> | undefined): Column[] {
    const collectors = this.outputs.map((lane) => lane?.collector(length));
    for (let start = 0; start < length; start += LANE_LENGTH) {
      const end = Math.min(length, start + LANE_LENGTH);
      const frame = this.step(columns, slots, start, end);
      for (const collector of collectors) collector?.collect(frame, start, end - start);
    }
    return this.nodes.map((node, i) => collectors[i]?.finish() ?? bare(node, columns, length));
  }

  /** Runs rows `[start, end)`, and gives the working area in which the results lie. */
  private step(columns: readonly Column[], slots: ArrayLike<number> | undefined, start: number, end: number): number {
    const { kernel } = this;
    if (!kernel) return 0;
    const frame = kernel.open();
    if (this.state) this.records.fill(frame, this.state, slots, start, end);
    this.inputs.fill(frame, columns, start, end);
    kernel.run(frame, end - start);
    return frame;
  }
}

/** The result of a node that is just a column or a constant. */
function bare(node: Node, columns: readonly Column[], length: number): Column {
  return node.kind === 'column' ? columns[node.index] : constantColumn(node.type, (node as ConstantNode).value, length);
}
