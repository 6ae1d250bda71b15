/**
 * Writes a step's rows to the graph's tables, once the whole step has succeeded. Each write carries the number of its
 * step, and a table that has that number already is left out: that is what makes replay deliver every row once.
 */
import type { Producer, Table } from '../../catalog/table.js';
import type { PlanNode } from '../plan.js';
import { join } from './engine-operator.js';
import type { Execution } from './execution.js';
import type { Output } from './step.js';

interface Target {
  readonly table: Table;
  /** Positions among the graph's leaves. */
  readonly leaves: number[];
  readonly isBuffer: boolean;
}

/** The key of a graph's marks in the tables that it writes. */
export function writerKey(graphId: string): string {
  return `graph ${graphId}`;
}

export class Outputs {
  private readonly targets: Target[] = [];

  constructor(
    private readonly execution: Execution,
    leaves: readonly PlanNode[],
    private readonly key: string,
    private readonly producer: Producer | undefined,
  ) {
    leaves.forEach((node, position) => {
      if (node.kind !== 'write') return;
      const table = execution.tables.get(node.table);
      const isBuffer = execution.inputs.some((input) => input.table === table);
      const known = this.targets.find((target) => target.table === table);
      if (known) known.leaves.push(position);
      else this.targets.push({ table, leaves: [position], isBuffer });
    });
  }

  get tables(): Table[] {
    return this.targets.map(({ table }) => table);
  }

  /** The last step whose rows the table holds. */
  lastStepIn(table: Table): number {
    return (table.marks.get(this.key)?.value as number | undefined) ?? 0;
  }

  /** Returns a promise if the next step must wait: for a graph downstream, or for rows that it will read itself. */
  write(step: number, outputs: readonly { readonly batch: Output }[]): Promise<unknown> | undefined {
    const { key, producer } = this;
    let waits: Promise<void>[] | undefined;
    for (const { table, leaves, isBuffer } of this.targets) {
      let batch: Output;
      for (const position of leaves) batch = join(batch, outputs[position].batch);
      if (!batch?.length || this.lastStepIn(table) >= step) continue;
      const stored = table.append(batch, { key, value: step, producer });
      if (stored && (isBuffer || table.isBacklogged)) (waits ??= []).push(stored);
      const room = table.readers.room(this.execution.graph);
      if (room) (waits ??= []).push(room);
    }
    return waits && Promise.allSettled(waits);
  }
}
