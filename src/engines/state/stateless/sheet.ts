/**
 * The cells and rules of a stateless engine, for one list of rules.
 *
 * Rules are numbered in the order of their visits, and rule `i` sets cell `i`; the cells that only rows set follow.
 * Which rules fire depends on no value, so a batch first follows the touched cells to them and then runs just those.
 */
import { takeColumn } from '../../../data/column-rows.js';
import { codedColumn, columnOf, fixedColumn, isNullAt, type Column, type FixedColumn } from '../../../data/column.js';
import { gather } from '../../../data/gather.js';
import type { Fields } from '../../../data/schema.js';
import type { DataType, Scalar } from '../../../data/types.js';
import type { EngineSize } from '../../engine.js';
import { FormulaPool } from '../rules/formula-pool.js';
import { CellFinder } from './cell-finder.js';
import type { Range } from './cell-rules.js';
import type { OrderedRule } from './order.js';

/** A cell's id, its value and marks, and its lists of rules. */
const BYTES_PER_CELL = 160;

/** One batch, by the part that each column plays. */
export interface CellRows {
  readonly keys: readonly Column[];
  readonly times: readonly FixedColumn[];
  readonly values: Float64Array;
}

export interface SavedCells {
  readonly ids: readonly string[];
  readonly values: Float64Array;
}

export class Sheet {
  private readonly pool = new FormulaPool();
  private readonly cellOfId = new Map<string, number>();
  private readonly finder: CellFinder;
  /** By rule. */
  private readonly reads: readonly number[][];
  private readonly triggers: readonly number[][];
  private readonly levels: Int32Array;
  private readonly filters: readonly (Range | undefined)[];
  private readonly keyColumns: readonly Column[];
  /** By cell. */
  private readonly fires: readonly number[][];
  private readonly values: Float64Array;
  /** Between batches, no cell is touched, no rule has fired, and every time row is -1. */
  private readonly isTouched: Uint8Array;
  private readonly hasFired: Uint8Array;
  private readonly timeRows: Int32Array;

  constructor(ordered: readonly OrderedRule[], inputKey: Fields, outputKey: Fields) {
    const rules = ordered.map(({ rule }) => rule);
    for (const { cell, formula } of rules) this.cellOfId.set(cell, this.pool.add(formula));
    this.reads = rules.map(({ reads }) => reads.map((id) => this.cellOf(id)));
    this.triggers = rules.map(({ triggerOn }, i) =>
      triggerOn === undefined ? this.reads[i] : [this.cellOf(triggerOn)],
    );
    this.levels = Int32Array.from(ordered, ({ level }) => level);
    this.filters = rules.map(({ filter }) => filter);
    this.keyColumns = outputKey.map(({ type }, i) =>
      lastingColumn(
        type,
        rules.map(({ key }) => key[i]),
      ),
    );
    const { size } = this.cellOfId;
    this.fires = Array.from({ length: size }, () => []);
    this.triggers.forEach((cells, rule) => cells.forEach((cell) => this.fires[cell].push(rule)));
    this.values = new Float64Array(size).fill(NaN);
    this.isTouched = new Uint8Array(size);
    this.hasFired = new Uint8Array(rules.length);
    this.timeRows = new Int32Array(size).fill(-1);
    this.finder = new CellFinder(inputKey, this.cellOfId);
  }

  /** The output columns: keys, times and values. Undefined when no row is emitted. */
  update({ keys, times, values }: CellRows): Column[] | undefined {
    const cells = this.finder.find(keys, values.length);
    for (let row = 0; row < cells.length; row++) if (cells[row] >= 0) this.values[cells[row]] = values[row];
    const fired = this.firedBy(cells);
    this.evaluate(fired);
    const emitted = fired.filter((rule) => {
      const filter = this.filters[rule];
      return !filter || (this.values[rule] >= filter[0] && this.values[rule] <= filter[1]);
    });
    if (emitted.length === 0) return undefined;
    return [
      ...this.keyColumns.map((column) => takeColumn(column, emitted)),
      ...times.map((column) => this.timesOf(column, cells, fired, emitted)),
      takeColumn(fixedColumn('DOUBLE', this.values), emitted),
    ];
  }

  size(): EngineSize {
    const keys = this.cellOfId.size;
    return { keys, stateBytes: BYTES_PER_CELL * keys + this.pool.byteLength + this.finder.byteLength };
  }

  save(): SavedCells {
    return { ids: [...this.cellOfId.keys()], values: this.values.slice() };
  }

  /** Takes the values of the cells that it has too, so they may come from a sheet of other rules. */
  load({ ids, values }: SavedCells): void {
    ids.forEach((id, i) => {
      const cell = this.cellOfId.get(id);
      if (cell !== undefined) this.values[cell] = values[i];
    });
  }

  private cellOf(id: string): number {
    if (!this.cellOfId.has(id)) this.cellOfId.set(id, this.cellOfId.size);
    return this.cellOfId.get(id)!;
  }

  /** The rules that rows of these cells fire, in the order of visits. */
  private firedBy(cells: Int32Array): Int32Array {
    const { isTouched, hasFired } = this;
    const touched: number[] = [];
    const fired: number[] = [];
    const touch = (cell: number): void => {
      if (cell < 0 || isTouched[cell]) return;
      isTouched[cell] = 1;
      touched.push(cell);
    };
    cells.forEach(touch);
    for (const cell of touched) {
      for (const rule of this.fires[cell]) {
        if (hasFired[rule]) continue;
        hasFired[rule] = 1;
        fired.push(rule);
        touch(rule);
      }
    }
    for (const cell of touched) isTouched[cell] = 0;
    for (const rule of fired) hasFired[rule] = 0;
    return new Int32Array(fired).sort();
  }

  private evaluate(fired: Int32Array): void {
    const { levels, reads, values } = this;
    const byLevel = new Map<number, number[]>();
    for (const rule of fired) {
      const peers = byLevel.get(levels[rule]);
      if (peers) peers.push(rule);
      else byLevel.set(levels[rule], [rule]);
    }
    for (const [, peers] of [...byLevel].sort(([a], [b]) => a - b)) {
      const rules = new Int32Array(peers);
      const results = this.pool.evaluate(rules, (column, positions) => {
        const read = new Float64Array(positions.length);
        for (let i = 0; i < read.length; i++) read[i] = values[reads[rules[positions[i]]][column]];
        return fixedColumn('DOUBLE', read);
      });
      rules.forEach((rule, i) => (values[rule] = results[i]));
    }
  }

  /** A cell's time is held as the input row that has it. */
  private timesOf(column: FixedColumn, cells: Int32Array, fired: Int32Array, emitted: Int32Array): Column {
    const { timeRows } = this;
    const later = (a: number, b: number): number => (a < 0 || (b >= 0 && column.values[b] > column.values[a]) ? b : a);
    cells.forEach((cell, row) => {
      if (cell >= 0 && !isNullAt(column, row)) timeRows[cell] = later(timeRows[cell], row);
    });
    for (const rule of fired)
      timeRows[rule] = this.triggers[rule].reduce((row, cell) => later(row, timeRows[cell]), -1);
    const times = takeColumn(column, gather(timeRows, emitted));
    for (const cell of cells) if (cell >= 0) timeRows[cell] = -1;
    for (const rule of fired) timeRows[rule] = -1;
    return times;
  }
}

/** A column from which many batches take rows, so that its text is worth sharing. */
function lastingColumn(type: DataType, scalars: readonly Scalar[]): Column {
  const column = columnOf(type, scalars);
  return column.kind === 'coded' ? codedColumn(column.type, column.codes, { values: scalars, isShared: true }) : column;
}
