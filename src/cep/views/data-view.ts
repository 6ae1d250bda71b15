/** A data view holds the latest row of each key. A call that is refused has changed nothing. */
import { OrcaError, show, within } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { toBatch, type Batch, type BatchInput } from '../../data/batch.js';
import { isNullAt, scalarAt } from '../../data/column.js';
import { parseValue } from '../../data/parse-value.js';
import { columnIndex, type Schema } from '../../data/schema.js';
import type { Scalar } from '../../data/types.js';
import type { Target } from '../output.js';
import { batchOf, type Change, type Operation, type ViewLayout, type ViewRow } from './layout.js';
import type { Views } from './views.js';

/** The latest row of each key, with each change written to a table. */
export class DataViewEngine<S extends Schema = Schema> {
  readonly name: string;
  /** @internal */
  readonly layout: ViewLayout;
  /** @internal In the order in which the keys were added. */
  readonly rows = new Map<string, ViewRow>();
  /** @internal With a throttle: what the table has yet to be told of each key. */
  readonly pending = new Map<string, Change>();
  /** @internal The clock when it was made, from which a throttle counts. */
  origin: number;
  /** @internal When the pending changes are written. */
  due = Infinity;
  readonly #views: Views;
  readonly #target: Target<Change>;

  /** @internal */
  constructor(views: Views, name: string, layout: ViewLayout, target: Target<Change>) {
    this.name = name;
    this.layout = layout;
    this.origin = views.owner.clock;
    this.#views = views;
    this.#target = target;
  }

  /** The number of keys. */
  get size(): number {
    return this.rows.size;
  }

  /** The current rows, in the order in which their keys were added. */
  read(): Batch<S> {
    return batchOf(this.layout.fields, [...this.rows.values()]) as Batch<S>;
  }

  /** Adds rows, or replaces those of their keys. */
  append(data: BatchInput<S>): void {
    this.#change('append', () => {
      const { fields, time, settings } = this.layout;
      const { columns, length } = toBatch(fields, data);
      return Array.from({ length }, (_, row): Change => {
        if (settings.useSystemTime && !isNullAt(columns[time], row)) throw this.#clockedColumn();
        return ['A', this.#timed(columns.map((column) => scalarAt(column, row)))];
      });
    });
  }

  /** Resolves once the table has every change so far, but for those that a throttle holds back. */
  idle(): Promise<void> {
    return this.#views.owner.idle();
  }

  /** @internal */
  update(keys: unknown, valueNames: unknown, newValues: unknown): void {
    this.#change('updateDataViewItems', () => {
      const isList = this.layout.isKeyList(keys);
      const rows = this.#find(keys);
      const names = Array.isArray(valueNames) ? (valueNames as unknown[]) : [valueNames];
      const positions = names.map((name) => this.#changeable(name));
      const valuesByKey = isList ? listOf(newValues, rows.length, 'key') : [newValues];
      return rows.map((old, i): Change => {
        const values = Array.isArray(valueNames) ? listOf(valuesByKey[i], names.length, 'name') : [valuesByKey[i]];
        const row = [...old];
        positions.forEach((position, j) => {
          const { name, type } = this.layout.fields[position];
          row[position] = parseValue(type, values[j], `column ${show(name)}`);
        });
        return ['U', this.#timed(row)];
      });
    });
  }

  /** @internal */
  delete(keys: unknown): void {
    this.#change('deleteDataViewItems', () => [...new Set(this.#find(keys))].map((row): Change => ['D', row]));
  }

  /** @internal Writes what a throttle has held back. */
  flush(): void {
    for (const change of this.pending.values()) this.#write(change);
    this.pending.clear();
    this.due = Infinity;
  }

  /** @internal */
  drop(): void {
    this.#views.drop(this);
  }

  /** @internal */
  belongsTo(views: Views): boolean {
    return this.#views === views;
  }

  /** `plan` checks the whole call, and gives the changes to make. */
  #change(method: string, plan: () => Change[]): void {
    within(`data view ${show(this.name)}, ${method}`, () => {
      this.#views.enter(this);
      for (const [operation, row] of plan()) this.#apply(operation, row);
    });
  }

  #apply(asked: Operation, row: ViewRow): void {
    const key = this.layout.keyOfRow(row);
    const operation = asked === 'A' && this.rows.has(key) ? 'U' : asked;
    if (operation === 'D') this.rows.delete(key);
    else this.rows.set(key, row);
    const { interval } = this.layout;
    if (interval === undefined) return this.#write([operation, row]);
    // The table must be told what the changes add up to.
    const earlier = this.pending.get(key)?.[0];
    if (earlier === 'A' && operation === 'D') this.pending.delete(key);
    else this.pending.set(key, [earlier === 'A' ? 'A' : earlier === 'D' ? 'U' : operation, row]);
    const { clock } = this.#views.owner;
    this.due = Math.min(this.due, clock + interval - ((clock - this.origin) % interval));
  }

  #write(change: Change): void {
    if (change[0] !== 'D' || this.layout.settings.includeOperationType)
      this.#views.owner.outbox.add(this.#target, change);
  }

  #find(keys: unknown): ViewRow[] {
    return (this.layout.isKeyList(keys) ? keys : [keys]).map((key) => {
      const row = this.rows.get(this.layout.keyOfValue(key));
      if (row) return row;
      throw new OrcaError('NOT_FOUND', `it has no row with the key ${show(key)}`);
    });
  }

  #changeable(name: unknown): number {
    const { fields, keys, time, settings } = this.layout;
    const position = columnIndex(fields, name as string);
    requireOption(!keys.includes(position), `${show(name)} is a key column. Delete the row and append another`);
    if (position === time && settings.useSystemTime) throw this.#clockedColumn();
    return position;
  }

  #timed(row: Scalar[]): ViewRow {
    const { fields, time, settings } = this.layout;
    if (settings.useSystemTime)
      row[time] = parseValue(fields[time].type, new Date(this.#views.owner.clock), 'the clock');
    return row;
  }

  #clockedColumn(): OrcaError {
    const name = show(this.layout.settings.timeColumn);
    return new OrcaError(
      'INVALID_VALUE',
      `the view fills ${name} from the clock. Leave it out, or set useSystemTime: false`,
    );
  }
}

function listOf(values: unknown, length: number, each: string): unknown[] {
  if (Array.isArray(values) && values.length === length) return values as unknown[];
  throw new OrcaError(
    'INVALID_VALUE',
    `expected ${length} new value(s) in an array, one for each ${each}, got ${show(values)}`,
  );
}
