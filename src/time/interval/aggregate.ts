import { concatColumns, takeColumn } from '../../data/column-rows.js';
import type { Column } from '../../data/column.js';
import type { Node } from '../../formula/node.js';
import { GroupProgram } from '../../formula/programs/group-program.js';
import { Heap } from '../../kernel/memory/heap.js';
import type { Window, Windows } from './windows.js';

/** Overlapping windows each get a copy of their rows, so only about this many are laid out at a time. */
const ROWS_AT_A_TIME = 65_536;

/** One value of each metric for each window. Those of an empty window are null. */
export function aggregate(nodes: readonly Node[], columns: readonly Column[], { order, windows }: Windows): Column[] {
  const program = new GroupProgram(new Heap(), nodes, columns.length);
  const taken = (rows: ArrayLike<number>): Column[] => columns.map((column) => takeColumn(column, rows));
  const parts: Column[][] = [];
  for (const run of runsOf(windows.filter(({ start, end }) => start < end))) {
    const bounds = [0];
    for (const { start, end } of run) bounds.push(bounds.at(-1)! + end - start);
    const rows = new Int32Array(bounds.at(-1)!);
    // Sorting brings the rows of a window's several bins back into the order of the input.
    run.forEach(({ start, end }, i) => rows.set(order.slice(start, end).sort(), bounds[i]));
    parts.push(program.perGroup(taken(rows), bounds, taken(run.map(({ groupRow }) => groupRow))));
  }
  let computed = 0;
  const sources = windows.map(({ start, end }) => (start < end ? computed++ : -1));
  return nodes.map(({ type }, i) =>
    takeColumn(
      concatColumns(
        type,
        parts.map((part) => part[i]),
      ),
      sources,
    ),
  );
}

function* runsOf(windows: readonly Window[]): Generator<Window[]> {
  for (let first = 0, next = 0; first < windows.length; first = next) {
    for (let rows = 0; next < windows.length && rows < ROWS_AT_A_TIME; next++) {
      rows += windows[next].end - windows[next].start;
    }
    yield windows.slice(first, next);
  }
}
