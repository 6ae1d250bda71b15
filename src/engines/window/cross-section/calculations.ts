/** Evaluates many cross-sections at once: their rows lie one after another, and each is a group for the formulas. */
import { Batch } from '../../../data/batch.js';
import { takeColumn, trueRows } from '../../../data/column-rows.js';
import type { Column } from '../../../data/column.js';
import { KeyTable } from '../../../data/keys/key-table.js';
import { GroupProgram } from '../../../formula/programs/group-program.js';
import type { Heap } from '../../../kernel/memory/heap.js';
import type { Tick } from '../../common/ticks.js';
import type { CrossSectionPlan } from './cross-section-plan.js';

/** Group `g` is the rows from `bounds[g]` up to `bounds[g + 1]`, as of `times[g]`. No group is empty. */
export interface Groups {
  /** By input position. Those that no formula reads are missing. */
  readonly columns: readonly Column[];
  readonly bounds: readonly number[];
  readonly times: readonly Tick[];
}

export class Calculations {
  private readonly metrics: GroupProgram;
  private readonly filter: GroupProgram | undefined;

  constructor(
    heap: Heap,
    private readonly plan: CrossSectionPlan,
  ) {
    this.metrics = new GroupProgram(heap, plan.metrics, plan.input.length);
    this.filter = plan.filter && new GroupProgram(heap, [plan.filter], plan.input.length);
  }

  /** `tables` has one group for each calculation. */
  run(tables: Groups): Batch | undefined {
    const { fields, context, time, isPerRow } = this.plan;
    const filtered = this.filter
      ? keepRows(tables, trueRows(this.filter.perRow(tables.columns, tables.bounds)[0]))
      : tables;
    if (filtered.times.length === 0) return undefined;
    const { columns, bounds, times } = context.fields.length > 0 ? this.splitByContext(filtered) : filtered;
    const timeColumn = time.axis.column(times);
    if (!isPerRow) {
      const contexts = context.of(columns).map((column) => takeColumn(column, bounds.slice(0, -1)));
      return new Batch(fields, [timeColumn, ...contexts, ...this.metrics.perGroup(columns, bounds)]);
    }
    const groups = new Int32Array(bounds.at(-1)!);
    times.forEach((_, group) => groups.fill(group, bounds[group], bounds[group + 1]));
    const leading = [takeColumn(timeColumn, groups), ...context.of(columns)];
    return new Batch(fields, [...leading, ...this.metrics.perRow(columns, bounds)]);
  }

  /** A counting sort of each table by context, in the order of each context's first row. */
  private splitByContext(tables: Groups): Groups {
    const { context } = this.plan;
    const contexts = new KeyTable(context.fields.map(({ type }) => type));
    const slots = contexts.assign(context.of(tables.columns), tables.bounds.at(-1)!);
    const places = new Int32Array(contexts.slotCount);
    const order = new Int32Array(slots.length);
    const bounds = [0];
    const times: Tick[] = [];
    tables.times.forEach((time, table) => {
      const [start, end] = [tables.bounds[table], tables.bounds[table + 1]];
      const present: number[] = [];
      for (let row = start; row < end; row++) if (places[slots[row]]++ === 0) present.push(slots[row]);
      for (const slot of present) {
        const first = bounds.at(-1)!;
        bounds.push(first + places[slot]);
        times.push(time);
        places[slot] = first;
      }
      for (let row = start; row < end; row++) order[places[slots[row]]++] = row;
      for (const slot of present) places[slot] = 0;
    });
    return { columns: tables.columns.map((column) => takeColumn(column, order)), bounds, times };
  }
}

/** `rows` are rising. */
function keepRows(groups: Groups, rows: Int32Array): Groups {
  const bounds = [0];
  let kept = 0;
  const times = groups.times.filter((_, group) => {
    const before = kept;
    while (kept < rows.length && rows[kept] < groups.bounds[group + 1]) kept++;
    if (kept > before) bounds.push(kept);
    return kept > before;
  });
  return { columns: groups.columns.map((column) => takeColumn(column, rows)), bounds, times };
}
