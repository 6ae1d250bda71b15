/** The objects through which user functions reach shared variables. Values are checked going in and copied going out. */
import { OrcaError, within } from '../../base/errors.js';
import { Batch, toBatch } from '../../data/batch.js';
import { columnOf, scalarAt } from '../../data/column.js';
import { parseValue } from '../../data/parse-value.js';
import { valuePresenter, type Presenter } from '../../data/present-value.js';
import type { Row, Value } from '../../data/row-types.js';
import type { Fields } from '../../data/schema.js';
import type { RowStore, StoredRow } from './row-store.js';
import type { SharedDict, SharedKeyedTable, SharedTable } from './types.js';
import type { VariableDefinition, Variables } from './variables.js';

export type VariableShape = Omit<VariableDefinition, 'handle' | 'initial'>;

export function storedRows(fields: Fields, data: unknown): StoredRow[] {
  const { length, columns } = toBatch(fields, data);
  return Array.from({ length }, (_, row) => columns.map((column) => scalarAt(column, row)));
}

function batchOf(fields: Fields, rows: readonly StoredRow[]): Batch {
  const cellsOf = (position: number): StoredRow => rows.map((row) => row[position]);
  return new Batch(
    fields,
    fields.map(({ type }, position) => columnOf(type, cellsOf(position))),
  );
}

/** A copy of a variable's contents: a batch of a table, a map of a dict. */
export function contentsOf({ handle }: VariableDefinition): Batch | Map<Value, Value> {
  return 'read' in handle ? handle.read() : new Map(handle);
}

const attached = new WeakMap<object, Variables>();

/** Makes the handles of these variables reach them, for a graph that runs in a cluster's task and has no run of its own. */
export function attachVariables(variables: Variables): void {
  for (const { handle } of variables.definitions) attached.set(handle, variables);
}

class Handle {
  readonly name: string;
  protected readonly presenters: Presenter<Value>[];
  private readonly place: string;

  /** `variables` gives those of the graph's current run. */
  constructor(
    protected readonly shape: VariableShape,
    private readonly ofRun: () => Variables,
  ) {
    this.name = shape.name;
    this.place = `${shape.kind} "${shape.name}"`;
    this.presenters = shape.fields.map(({ type }) => valuePresenter(type));
  }

  get size(): number {
    return this.store.size;
  }

  clear(): void {
    this.change((store) => store.clear());
  }

  private variables(): Variables {
    return attached.get(this) ?? this.ofRun();
  }

  protected get store(): RowStore {
    return this.variables().store(this.name);
  }

  protected change<T>(action: (store: RowStore) => T): T {
    return within(this.place, () => action(this.variables().writable(this.name)));
  }

  protected find(key: readonly unknown[]): StoredRow | undefined {
    return this.store.get(within(this.place, () => this.parseKey(key)));
  }

  protected parseKey(key: readonly unknown[]): StoredRow {
    const { fields, keyColumns } = this.shape;
    if (key.length !== keyColumns.length) {
      const names = keyColumns.map((index) => fields[index].name).join(', ');
      throw new OrcaError('INVALID_VALUE', `a key is one value for each of (${names}), but got ${key.length}`);
    }
    return keyColumns.map((index, i) => parseValue(fields[index].type, key[i], fields[index].name));
  }
}

class RowsHandle extends Handle {
  append(data: unknown): void {
    this.change((store) => storedRows(this.shape.fields, data).forEach((row) => store.put(row)));
  }

  read(): Batch {
    return batchOf(this.shape.fields, this.store.all());
  }

  toRows(): Row[] {
    return this.read().toRows();
  }

  [Symbol.iterator](): Iterator<Row> {
    return this.toRows().values();
  }

  protected present(row: StoredRow | undefined): Row | undefined {
    return row && Object.fromEntries(this.shape.fields.map(({ name }, i) => [name, this.presenters[i](row[i])]));
  }
}

export class TableHandle extends RowsHandle implements SharedTable {
  at(index: number): Row | undefined {
    return this.present(this.store.get([index < 0 ? this.size + index : index]));
  }
}

export class KeyedTableHandle extends RowsHandle implements SharedKeyedTable {
  get(...key: unknown[]): Row | undefined {
    return this.present(this.find(key));
  }

  has(...key: unknown[]): boolean {
    return this.find(key) !== undefined;
  }

  delete(...key: unknown[]): boolean {
    return this.change((store) => store.delete(this.parseKey(key)));
  }
}

export class DictHandle extends Handle implements SharedDict {
  get(key: unknown): Value | undefined {
    const row = this.find([key]);
    return row && this.presenters[1](row[1]);
  }

  has(key: unknown): boolean {
    return this.find([key]) !== undefined;
  }

  set(key: unknown, value: unknown): void {
    this.change((store) => store.put(storedEntry(this.shape.fields, [key, value])));
  }

  delete(key: unknown): boolean {
    return this.change((store) => store.delete(this.parseKey([key])));
  }

  *[Symbol.iterator](): Iterator<[Value, Value]> {
    for (const [key, value] of this.store.all()) yield [this.presenters[0](key), this.presenters[1](value)];
  }
}

export function storedEntry(fields: Fields, entry: readonly unknown[]): StoredRow {
  return fields.map(({ name, type }, i) => parseValue(type, entry[i], name));
}
