/**
 * A join that makes left rows wait gives them key by key, the keys in the order of their oldest released row. To keep
 * that order across tasks, each left row carries its place through the engine in columns that the user never sees.
 */
import { Batch } from '../../data/batch.js';
import { fixedColumn, type FixedColumn } from '../../data/column.js';
import { KeyTable } from '../../data/keys/key-table.js';
import { columnIndex, findColumn, type Fields } from '../../data/schema.js';
import { JOIN_ENGINES } from '../../engines/join/kinds.js';
import type { MetricEntry } from '../../formula/metrics.js';
import { engineInputOf, type NodeOf, type Plan } from '../../graph/plan.js';
import { constantWord, STEP_WORDS, takeKeys, type Keys } from './order.js';
import { stepOfRows, withOrdinals, type Rows } from './rows.js';

interface JoinOptions {
  readonly metrics: readonly MetricEntry[];
  readonly matchingColumn: readonly (readonly string[])[];
  readonly nullFill?: readonly unknown[];
}

export class LeftOrder {
  /** The join with the hidden columns last, in its left input and in its output. */
  readonly node: NodeOf<'engine'>;
  private readonly leftFields: Fields;
  private readonly width: number;
  private readonly keyColumns: readonly number[];

  /** `pathWords` is the most that a left row's path has. */
  constructor(
    plan: Plan,
    private readonly original: NodeOf<'engine'>,
    private readonly pathWords: number,
  ) {
    const [left, right] = original.inputs.map((id) => engineInputOf(plan.nodes[id]));
    const options = original.options as JoinOptions;
    this.width = STEP_WORDS + pathWords + 1;
    const hidden = hiddenFields(this.width, [...left.fields, ...original.fields]);
    this.leftFields = [...left.fields, ...hidden];
    this.keyColumns = options.matchingColumn[0].map((name) => columnIndex(original.fields, name));
    const metrics = [...options.metrics, ...hidden.map(({ name }) => ({ formula: name, name }))];
    const nullFill = options.nullFill && [...options.nullFill, ...hidden.map(() => null)];
    const kind = JOIN_ENGINES.find(({ name }) => name === original.type)!;
    const inputs = [{ ...left, fields: this.leftFields }, right];
    this.node = { ...original, engine: kind.plan({ ...options, metrics, nullFill }, inputs, plan.functions) };
  }

  /** The left rows with their places. */
  add(rows: Rows): Rows {
    const { batch, steps } = rows;
    if (rows.path.length > this.pathWords) throw new TypeError('a path is longer than the plan allows for');
    const path = Array.from({ length: this.pathWords }, (_, word) => rows.path[word] ?? constantWord(0, batch.length));
    const words = [...takeKeys(steps, stepOfRows(rows)), ...withOrdinals({ ...rows, path }).path];
    const columns = [...batch.columns, ...words.map((values) => fixedColumn('DOUBLE', values))];
    return { ...rows, batch: new Batch(this.leftFields, columns, batch.updates) };
  }

  /** Left rows or output rows, as the user knows them. */
  remove({ fields, columns }: Batch): Batch {
    return new Batch(fields.slice(0, -this.width), columns.slice(0, -this.width));
  }

  /** For each output row, the place of the first row of its key among those with its `turn`, which never falls. */
  placesOf(output: Batch, turns: Float64Array): Keys {
    const keys = new KeyTable(this.keyColumns.map((index) => this.original.fields[index].type));
    const slots = keys.assign(
      this.keyColumns.map((index) => output.columns[index]),
      output.length,
    );
    const firstOfSlot = new Int32Array(keys.slotCount).fill(-1);
    const firsts = slots.map((slot, row) =>
      turns[firstOfSlot[slot]] === turns[row] ? firstOfSlot[slot] : (firstOfSlot[slot] = row),
    );
    const words = output.columns.slice(-this.width).map((column) => (column as FixedColumn).values as Float64Array);
    return takeKeys(words, firsts);
  }
}

function hiddenFields(count: number, taken: Fields): Fields {
  return Array.from({ length: count }, (_, word) => {
    let name = `place${word}`;
    while (findColumn(taken, name) >= 0) name += '_';
    return { name, type: 'DOUBLE' };
  });
}
