/** Scalar and state functions as one fused loop: each row reads its key's record once, and steps every formula. */
import { constantColumn, type Column } from '../../data/column.js';
import { KernelBuilder, type Routine } from '../../kernel/builder.js';
import { Kernel } from '../../kernel/kernel.js';
import { LANE_LENGTH, NumberLane, OutputLane } from '../../kernel/lanes.js';
import type { Heap } from '../../kernel/memory/heap.js';
import { LayoutBuilder } from '../../kernel/memory/layout.js';
import { Records } from '../../kernel/memory/records.js';
import { touch } from '../../kernel/prefetch.js';
import { inMemory } from '../../kernel/shape.js';
import type { ConstantNode, Node } from '../node.js';
import { ColumnInputs } from './column-inputs.js';
import { RowWriter } from './row-writer.js';

/** Less state than this stays in the processor's cache anyway. */
const LEAST_FETCHED_BYTES = 2 ** 19;
/** A row uses too few of the cache lines of a larger record. */
const LARGEST_FETCHED_RECORD = 512;

export class RowProgram {
  /** The state of each slot; undefined when no formula has any. Attach it to the engine's keys. */
  readonly state: Records | undefined;
  private readonly kernel: Kernel | undefined;
  private readonly inputs: ColumnInputs;
  private readonly addresses: NumberLane;
  private readonly prefetch: Routine | undefined;
  /** By node. A bare column or constant needs none. */
  private readonly outputs: readonly (OutputLane | undefined)[];

  constructor(
    private readonly heap: Heap,
    private readonly nodes: readonly Node[],
  ) {
    const k = new KernelBuilder(heap);
    const layout = new LayoutBuilder();
    this.inputs = new ColumnInputs(k);
    this.addresses = new NumberLane(k);
    this.outputs = nodes.map((node) => ('inputs' in node ? new OutputLane(k, node.type) : undefined));
    k.forEachItem((row) => {
      const record = this.addresses.at(row).get();
      const writer = new RowWriter(
        k,
        (column) => this.inputs.read(column, row),
        (shape) => inMemory(shape, record, layout.add('', shape)),
      );
      this.outputs.forEach((lane, i) => lane?.write(row, writer.evaluate(nodes[i])));
    });
    const { size } = layout;
    if (size > 0 && size <= LARGEST_FETCHED_RECORD) {
      this.prefetch = k.routine(['i32'], (count) =>
        touch(count, (row) => [{ address: this.addresses.at(row).get(), size }]),
      );
    }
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
    const { kernel, prefetch } = this;
    if (!kernel) return 0;
    const frame = kernel.open();
    this.state?.writeAddresses(frame + this.addresses.offset, slots, start, end);
    this.inputs.fill(frame, columns, start, end);
    if (prefetch && end - start > 1 && this.heap.byteLength >= LEAST_FETCHED_BYTES)
      kernel.entries()[prefetch.index](frame, end - start);
    kernel.run(frame, end - start);
    return frame;
  }
}

/** The result of a node that is just a column or a constant. */
function bare(node: Node, columns: readonly Column[], length: number): Column {
  return node.kind === 'column' ? columns[node.index] : constantColumn(node.type, (node as ConstantNode).value, length);
}
