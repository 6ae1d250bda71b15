/**
 * Runs formulas over a changelog, in which an update replaces its key's newest row.
 *
 * Between batches, `before` holds each key's state as it was before its newest row. An update goes back to that state
 * and steps from there, so nothing is ever subtracted and the results are exactly those of the revised rows.
 */
import { concatColumns, sliceColumn } from '../../../data/column-rows.js';
import type { Column } from '../../../data/column.js';
import { findNodes, writtenName, type Node } from '../../../formula/node.js';
import type { RowProgram } from '../../../formula/programs/row-program.js';
import { formulaError } from '../../../formula/syntax/origin.js';
import type { Records } from '../../../kernel/memory/records.js';

const REVISABLE = [
  ...['cumsum', 'cumavg', 'cumprod', 'cumcount', 'cumstd', 'cumstdp', 'cumvar', 'cumvarp'],
  ...['msum', 'mavg', 'mcount', 'mstd', 'mstdp', 'mvar', 'mvarp'],
];

export function requireRevisable(nodes: readonly Node[]): void {
  const refused = findNodes(nodes, 'state').find(({ name }) => !REVISABLE.includes(name));
  if (!refused) return;
  const allowed = `The state functions that can: ${REVISABLE.join(', ')}`;
  throw formulaError(refused.origin, `${writtenName(refused)} cannot read a changelog. ${allowed}`);
}

export class Revisions {
  /** Attach it to the keys. */
  readonly before: Records;

  constructor(
    private readonly program: RowProgram,
    private readonly state: Records,
  ) {
    this.before = state.sibling();
  }

  /** Rows run in stretches. One ends where a key's state must be copied while a row of that key is still to run. */
  run(columns: readonly Column[], slots: Int32Array, updates: Uint8Array | undefined): Column[] {
    const mayBeReplaced = replaceableRows(slots, updates);
    const stretches: Column[][] = [];
    const waiting = new Set<number>();
    let start = 0;
    const runUpTo = (end: number): void => {
      const sliced = columns.map((column) => sliceColumn(column, start, end));
      stretches.push(this.program.run(sliced, end - start, slots.subarray(start, end)));
      waiting.clear();
      start = end;
    };
    slots.forEach((slot, row) => {
      const isUpdate = updates?.[row] === 1;
      if ((isUpdate || mayBeReplaced[row]) && waiting.has(slot)) runUpTo(row);
      if (isUpdate) this.state.copyFrom(this.before, slot, slot);
      else if (mayBeReplaced[row]) this.before.copyFrom(this.state, slot, slot);
      waiting.add(slot);
    });
    runUpTo(slots.length);
    return stretches[0].map(({ type }, i) =>
      concatColumns(
        type,
        stretches.map((results) => results[i]),
      ),
    );
  }
}

/** 1 for each row whose key's next row is an update, or is not in this batch. */
function replaceableRows(slots: Int32Array, updates: Uint8Array | undefined): Uint8Array {
  const flags = new Uint8Array(slots.length);
  const nextIsUpdate = new Map<number, number>();
  for (let row = slots.length - 1; row >= 0; row--) {
    flags[row] = nextIsUpdate.get(slots[row]) ?? 1;
    nextIsUpdate.set(slots[row], updates?.[row] ?? 0);
  }
  return flags;
}
