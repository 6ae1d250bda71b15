/** Computes the output of released left rows from their windows. Windows overlap, so it takes a few at a time. */
import { Batch, concatBatches } from '../../../data/batch.js';
import { takeColumn } from '../../../data/column-rows.js';
import { columnOf, scalarsOf, type Column } from '../../../data/column.js';
import { arrayOf } from '../../../data/types.js';
import { columnsRead, type Node } from '../../../formula/node.js';
import { GroupProgram } from '../../../formula/programs/group-program.js';
import { RowProgram } from '../../../formula/programs/row-program.js';
import { splitAggregates } from '../../../formula/programs/window-program.js';
import type { Heap } from '../../../kernel/memory/heap.js';
import { IntList } from '../../common/int-list.js';
import { NONE, type KeyedRows } from '../keyed-rows.js';
import { RIGHT } from '../sides.js';
import { fillNulls } from './null-fill.js';
import type { TimedPlan } from './plan.js';
import { looseRightColumn } from './window-metrics.js';

/** A piece ends with the window that takes it to this many pairs. */
const PAIRS_PER_PIECE = 32_768;

/** Some left rows, each with the first id and the row count of its window. */
interface Piece {
  readonly lefts: Int32Array;
  readonly firsts: Int32Array;
  readonly counts: Int32Array;
}

/** Each left row of a piece with each row of its window. Those of left row `i` start at `bounds[i]`. */
interface Pairs {
  readonly lefts: Int32Array;
  readonly rights: Int32Array;
  /** The left row's place in the piece. */
  readonly groups: Int32Array;
  readonly bounds: Int32Array;
}

/** A program, and the indexes of the columns that it reads. */
interface Stage<Program> {
  readonly program: Program;
  readonly reads: readonly number[];
}

export class WindowOutput {
  private readonly lefts = new IntList();
  private readonly firsts = new IntList();
  private readonly counts = new IntList();
  /** Aggregate `i` is read as the column at this index plus `i`. */
  private readonly width: number;
  private readonly aggregates: Stage<GroupProgram> | undefined;
  /** By output column, whether it is computed for each pair, not for each left row. */
  private readonly isPerPair: readonly boolean[];
  private readonly perLeft: Stage<RowProgram>;
  private readonly perPair: Stage<RowProgram> | undefined;
  /** Whether each pair is an output row. */
  private readonly repeatsLeft: boolean;

  constructor(
    private readonly heap: Heap,
    private readonly plan: TimedPlan,
    private readonly left: KeyedRows,
    private readonly right: KeyedRows,
  ) {
    this.width = plan.sides[RIGHT].end;
    const { aggregates, outer } = splitAggregates(plan.nodes, this.width);
    const isLoose = plan.nodes.map((node) => looseRightColumn(node, plan.sides) !== undefined);
    this.repeatsLeft = plan.window.from !== 'gap' && isLoose.includes(true);
    this.isPerPair = isLoose.map((flag) => flag || this.repeatsLeft);
    const stage = (nodes: Node[]): Stage<RowProgram> => ({
      program: new RowProgram(heap, nodes),
      reads: columnsRead(nodes),
    });
    this.perLeft = stage(outer.filter((_, i) => !this.isPerPair[i]));
    if (isLoose.includes(true)) this.perPair = stage(outer.filter((_, i) => this.isPerPair[i]));
    if (aggregates.length > 0) {
      this.aggregates = { program: new GroupProgram(heap, aggregates, this.width), reads: columnsRead(aggregates) };
    }
  }

  get isEmpty(): boolean {
    return this.lefts.length === 0;
  }

  note(left: number, first: number, count: number): void {
    this.lefts.push(left);
    this.firsts.push(first);
    this.counts.push(count);
  }

  /** The output of the rows noted so far. `order` lists them by their places among the calls of `note`. */
  take(order: Int32Array): Batch {
    const lists = [this.lefts, this.firsts, this.counts];
    const parts: Batch[] = [];
    for (let start = 0, end = 0; start < order.length; start = end) {
      for (let pairs = 0; end < order.length && pairs < PAIRS_PER_PIECE; end++) pairs += this.counts.values[order[end]];
      const [lefts, firsts, counts] = lists.map((list) => list.inOrder(order.subarray(start, end)));
      parts.push(this.compute({ lefts, firsts, counts }));
      this.heap.tidy();
    }
    for (const list of lists) list.clear();
    return concatBatches(this.plan.fields, parts);
  }

  private compute(piece: Piece): Batch {
    const { fields, nullFills } = this.plan;
    const aggregated = this.aggregate(piece);
    const ofLefts = this.computePerLeft(piece, aggregated);
    const ofPairs = this.computePerPair(piece, aggregated);
    const columns = this.isPerPair.map((isPerPair, i) =>
      fillNulls((isPerPair ? ofPairs : ofLefts).shift()!, nullFills[i]),
    );
    return new Batch(fields, columns);
  }

  private aggregate(piece: Piece): Column[] {
    if (!this.aggregates) return [];
    const pairs = this.pairsOf(piece, 0);
    return this.aggregates.program.perGroup(this.gather(this.aggregates.reads, pairs), pairs.bounds);
  }

  private computePerLeft({ lefts }: Piece, aggregated: readonly Column[]): Column[] {
    const columns: Column[] = [];
    this.left.gatherInto(columns, this.perLeft.reads, lefts);
    aggregated.forEach((column, i) => (columns[this.width + i] = column));
    return this.perLeft.program.run(columns, lefts.length);
  }

  private computePerPair(piece: Piece, aggregated: readonly Column[]): Column[] {
    if (!this.perPair) return [];
    const { program, reads } = this.perPair;
    const pairs = this.pairsOf(piece, this.repeatsLeft ? 1 : 0);
    const columns = this.gather(reads, pairs);
    for (const index of reads) {
      if (index >= this.width) columns[index] = takeColumn(aggregated[index - this.width], pairs.groups);
    }
    const results = program.run(columns, pairs.lefts.length);
    return this.repeatsLeft ? results : results.map((column) => toArrays(column, pairs.bounds));
  }

  /** A window with fewer than `least` rows is made up with null rows. */
  private pairsOf(piece: Piece, least: number): Pairs {
    const { firsts, counts } = piece;
    const bounds = new Int32Array(counts.length + 1);
    for (let i = 0; i < counts.length; i++) bounds[i + 1] = bounds[i] + Math.max(least, counts[i]);
    const [lefts, rights, groups] = [0, 0, 0].map(() => new Int32Array(bounds[counts.length]));
    const next = this.right.next.values;
    for (let i = 0; i < counts.length; i++) {
      let id = counts[i] === 0 ? NONE : firsts[i];
      for (let pair = bounds[i]; pair < bounds[i + 1]; pair++) {
        lefts[pair] = piece.lefts[i];
        groups[pair] = i;
        rights[pair] = id;
        if (id !== NONE) id = next[id];
      }
    }
    return { lefts, rights, groups, bounds };
  }

  private gather(reads: readonly number[], { lefts, rights }: Pairs): Column[] {
    const columns: Column[] = [];
    this.left.gatherInto(columns, reads, lefts);
    this.right.gatherInto(columns, reads, rights);
    return columns;
  }
}

function toArrays(column: Column, bounds: Int32Array): Column {
  const scalars = scalarsOf(column);
  const arrays = Array.from({ length: bounds.length - 1 }, (_, i) => scalars.slice(bounds[i], bounds[i + 1]));
  return columnOf(arrayOf(column.type as never), arrays);
}
