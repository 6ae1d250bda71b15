/**
 * The joins in which a result is always an arriving row with a held row of the other side, or with none.
 *
 * An append reads only the other side's rows and writes only its own, so the pairs can be listed first and their
 * columns gathered once at the end.
 */
import { Batch } from '../../data/batch.js';
import { takeColumn } from '../../data/column-rows.js';
import { columnOf, scalarsOf, type Column } from '../../data/column.js';
import { convertColumn } from '../../data/convert-column.js';
import { parserOf } from '../../data/parse-value.js';
import type { Field } from '../../data/schema.js';
import { isInteger, widthOf } from '../../data/types.js';
import { columnsRead } from '../../formula/node.js';
import { RowProgram } from '../../formula/programs/row-program.js';
import type { FunctionRegistry } from '../../formula/registry.js';
import { Causes } from '../common/causes.js';
import { IntList } from '../common/int-list.js';
import type { EngineContext } from '../engine.js';
import { JoinEngine, type JoinPlan } from './join-engine.js';
import { NONE, type KeyedRows } from './keyed-rows.js';
import type { CommonOptions } from './options.js';
import { bindPairMetrics, copied, fieldsOf, nodesOf, type OutputColumn } from './output-columns.js';
import { LEFT, RIGHT, type Sides } from './sides.js';

export interface PairPlan extends JoinPlan {
  /** By side, the positions of the columns that are equal in a pair. The output leads with the arriving row's. */
  readonly matched: readonly (readonly number[])[];
}

/** The output is the matched columns, then `further`, then the metrics. */
export function planPairs(
  options: CommonOptions,
  sides: Sides,
  functions: FunctionRegistry,
  { matched = sides.map(({ keys }) => keys.indexes), further = [] as OutputColumn[] } = {},
): PairPlan {
  const leading = matched[LEFT].map((position, i) => copied(sides[RIGHT].end + i, sides[LEFT].field(position)));
  const columns = [...leading, ...further, ...bindPairMetrics(options.metrics, sides, functions)];
  const { keyExpiryInSecond } = options;
  return { sides, matched, fields: fieldsOf(columns), nodes: nodesOf(columns), keyExpiryInSecond };
}

interface Pairing {
  /** Whether a key may have more than one held row. */
  readonly mayHoldSeveral: boolean;
  readonly isInner: boolean;
}

export abstract class PairJoin extends JoinEngine {
  declare protected readonly plan: PairPlan;
  private readonly program: RowProgram;
  private readonly reads: readonly number[];
  private readonly rows = new IntList();
  private readonly ids = new IntList();
  /** Of the latest output. */
  protected readonly arriving = new Causes();

  constructor(plan: PairPlan, context: EngineContext) {
    super(plan, context);
    this.program = new RowProgram(this.heap, plan.nodes);
    this.reads = columnsRead(plan.nodes);
  }

  /** The slot of each row's key, which is added if it is new. */
  protected assign(batch: Batch, port: number, now: number): Int32Array {
    const slots = this.keys.assign(this.plan.sides[port].keys.of(batch.columns), batch.length);
    this.expiry?.touch(slots, now);
    return slots;
  }

  protected pair(row: number, id: number): void {
    this.rows.push(row);
    this.ids.push(id);
  }

  /** Pairs each row with all that `other` holds for its key. A slot of -1 is a key that is not known. */
  protected emitAll(arriving: readonly Column[], slots: Int32Array, other: KeyedRows, how: Pairing): Batch | undefined {
    const { ids, isComplete } = other.firstOf(slots);
    if (!how.mayHoldSeveral && (isComplete || !how.isInner)) return this.results(arriving, undefined, other, ids);
    const next = other.next.values;
    for (let row = 0; row < ids.length; row++) {
      if (ids[row] === NONE && !how.isInner) this.pair(row, NONE);
      for (let id = ids[row]; id !== NONE; id = next[id]) this.pair(row, id);
    }
    return this.emit(arriving, ids.length, other);
  }

  /** The results of the pairs so far, in the order of their making unless `order` lists them in another. */
  protected emit(arriving: readonly Column[], length: number, other: KeyedRows, order?: Int32Array): Batch | undefined {
    if (this.rows.length === 0) return undefined;
    const [rows, ids] = [this.rows, this.ids].map((list) => (order ? list.inOrder(order) : list.view()));
    this.rows.clear();
    this.ids.clear();
    return this.results(arriving, isEveryRow(rows, length) ? undefined : rows, other, ids);
  }

  /** The results of these arriving rows, or of all in their order, each with the held row of that id. */
  protected results(
    arriving: readonly Column[],
    rows: Int32Array | undefined,
    other: KeyedRows,
    ids: Int32Array,
  ): Batch {
    this.arriving.note(rows ?? ids.length);
    const take = (position: number): Column => (rows ? takeColumn(arriving[position], rows) : arriving[position]);
    const { sides, matched, fields } = this.plan;
    const side = sides[1 - other.side.port];
    const columns: Column[] = [];
    for (const position of side.positionsOf(this.reads)) columns[side.offset + position] = take(position);
    other.gatherInto(columns, this.reads, ids);
    matched[side.port].forEach((position, i) => (columns[sides[RIGHT].end + i] = asKey(take(position), fields[i])));
    return new Batch(fields, this.program.run(columns, ids.length));
  }
}

function isEveryRow(rows: Int32Array, length: number): boolean {
  if (rows.length !== length) return false;
  for (let i = 0; i < length; i++) if (rows[i] !== i) return false;
  return true;
}

/** A key in the left side's type. An unmatched right key that is too large for that is null. */
function asKey(column: Column, field: Field): Column {
  const { type } = field;
  if (!isInteger(type) || !isInteger(column.type) || widthOf(column.type) <= widthOf(type)) {
    return convertColumn(column, field);
  }
  const parse = parserOf(type);
  return columnOf(
    type,
    scalarsOf(column).map((key) => parse(key) ?? null),
  );
}
