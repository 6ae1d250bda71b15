/** The input of `interval`. Row objects have no schema, so each column is typed from its values when it is first named. */
import { OrcaError, show } from '../../base/errors.js';
import { isArrowTable } from '../../data/arrow/from-arrow.js';
import { Batch } from '../../data/batch.js';
import { columnOf, scalarsOf, type Column } from '../../data/column.js';
import { cellPlace, isList, misfit, parserOf, parseValue } from '../../data/parse-value.js';
import { jsonPresenter, valuePresenter, type Presenter } from '../../data/present-value.js';
import type { Row } from '../../data/row-types.js';
import { columnIndex, findColumn, namesOf, type Field, type Fields } from '../../data/schema.js';
import { formatTemporal } from '../../data/temporal/text.js';
import {
  arrayOf,
  isArray,
  isInteger,
  isTemporal,
  scalarTypeOf,
  type DataType,
  type ScalarType,
  type TemporalType,
} from '../../data/types.js';
import { rowsOf } from '../../data/to-rows.js';
import type { Scope, ScopeColumn } from '../../formula/bind/scope.js';
import type { AxisType } from '../grid.js';
import { momentOf, readTimes } from '../times.js';

/** The column that the windows are laid over. */
export interface Axis {
  readonly name: string;
  readonly type: AxisType;
  readonly counts: readonly (bigint | null)[];
  /** The columns whose form its labels take. */
  readonly sources: readonly number[];
  labels(type: AxisType, edges: readonly bigint[]): Column;
}

/** The columns that have been named, in the order of their first mention. */
export abstract class InputTable implements Scope {
  readonly columns: Column[] = [];
  private readonly named = new Map<number, ScopeColumn>();

  protected constructor(
    protected readonly fields: Fields,
    readonly length: number,
  ) {}

  protected abstract load(position: number, field: Field): Column;

  /** The result, in the form of the input. `sources` has, for each of its columns, those that it is made from. */
  abstract present(result: Batch, sources: readonly (readonly number[])[]): Batch | Row[];

  axis(given: string): Axis {
    const { type, name, index } = this.column(given);
    if (!isTemporal(type) && !isInteger(type)) {
      throw new OrcaError('INVALID_OPTION', `timeColumn ${show(name)} is ${type}, but must hold times or integers`);
    }
    const counts = scalarsOf(this.columns[index]).map((count) =>
      count === null ? null : BigInt(count as number | bigint),
    );
    const labels: Axis['labels'] = (labelType, edges) =>
      columnOf(
        labelType,
        edges.map((edge) => parseValue(labelType, edge, "a window's label")),
      );
    return { name, type, counts, sources: [index], labels };
  }

  column(name: string): ScopeColumn {
    const position = columnIndex(this.fields, name);
    let column = this.named.get(position);
    if (!column) {
      const values = this.load(position, this.fields[position]);
      column = { index: this.columns.push(values) - 1, name: this.fields[position].name, type: values.type };
      this.named.set(position, column);
    }
    return column;
  }

  find(name: string, qualifier: string | undefined): ScopeColumn | undefined {
    return qualifier === undefined && findColumn(this.fields, name) >= 0 ? this.column(name) : undefined;
  }

  names(): string[] {
    return namesOf(this.fields);
  }
}

export function inputTableOf(data: unknown): InputTable {
  if (Array.isArray(data)) return new RowTable(data);
  if (data instanceof Batch) return new BatchTable(data as Batch);
  if (isArrowTable(data)) return new BatchTable(Batch.fromArrow(data));
  throw new OrcaError('INVALID_VALUE', `expected an array of rows, a Batch or an Arrow table, got ${show(data)}`);
}

class BatchTable extends InputTable {
  constructor(private readonly batch: Batch) {
    super(batch.fields, batch.length);
  }

  protected load(position: number): Column {
    return this.batch.columns[position];
  }

  present(result: Batch): Batch {
    return result;
  }
}

class RowTable extends InputTable {
  private axisName: string | undefined;
  /** The columns that were given as Dates or bigints, and not as the text or numbers of JSON. */
  private readonly natives = new Set<Column>();

  constructor(private readonly rows: readonly unknown[]) {
    super(
      keysOf(rows).map((name) => ({ name, type: 'STRING' })),
      rows.length,
    );
  }

  /** Text is counted and labelled outside any column, since a DATETIME column ends in 2038. */
  override axis(given: string): Axis {
    const { name } = this.fields[columnIndex(this.fields, given)];
    const cells = this.cellsOf((this.axisName = name));
    if (cells.some((cell) => isPresent(cell) && typeof cell !== 'string')) return super.axis(name);
    const { type, counts } = readTimes(cells, (row) => cellPlace(row, name));
    const labels: Axis['labels'] = (labelType, edges) =>
      columnOf(
        'STRING',
        edges.map((edge) => formatTemporal(labelType as TemporalType, edge)),
      );
    return { name, type, counts, sources: [], labels };
  }

  protected load(_: number, { name }: Field): Column {
    const cells = this.cellsOf(name);
    const type = typeOfCells(cells, name, name === this.axisName);
    const parse = parserOf(type);
    const scalars = cells.map((cell, row) => {
      const scalar = parse(cell);
      if (scalar === undefined) throw misfit(cellPlace(row, name), cell, type);
      return scalar;
    });
    const column = columnOf(type, scalars);
    const values = isArray(type) ? elementsOf(cells) : cells;
    if (values.some((value) => value instanceof Date || typeof value === 'bigint')) this.natives.add(column);
    return column;
  }

  present({ fields, columns, length }: Batch, sources: readonly (readonly number[])[]): Row[] {
    const presenterOf = (type: DataType, position: number): Presenter<unknown> => {
      const form = formOf(type);
      const inputs = sources[position].map((index) => this.columns[index]);
      const isPlain = form && !inputs.some((input) => this.natives.has(input) && formOf(input.type) === form);
      return isPlain ? jsonPresenter(type) : valuePresenter(type);
    };
    return rowsOf(fields, columns, length, presenterOf) as Row[];
  }

  private cellsOf(name: string): unknown[] {
    return (this.rows as Record<string, unknown>[]).map((row) => (Object.hasOwn(row, name) ? row[name] : null));
  }
}

/** What stands for such a value outside JSON. */
function formOf(type: DataType): 'Date' | 'bigint' | undefined {
  const element = scalarTypeOf(type);
  return isTemporal(element) ? 'Date' : element === 'LONG' ? 'bigint' : undefined;
}

const isPresent = (cell: unknown): boolean => cell !== null && cell !== undefined;
const elementsOf = (cells: readonly unknown[]): unknown[] => cells.filter(isList).flatMap((cell) => Array.from(cell));

function keysOf(rows: readonly unknown[]): string[] {
  const keys = new Set<string>();
  for (const [index, row] of rows.entries()) {
    if (typeof row !== 'object' || row === null || Array.isArray(row)) {
      throw new OrcaError(
        'INVALID_VALUE',
        `row ${index}: expected an object with a key for each column, got ${show(row)}`,
      );
    }
    for (const key of Object.keys(row)) keys.add(key);
  }
  return [...keys];
}

/** Numbers are DOUBLE even when whole, so that a formula's meaning does not change with the data. */
function typeOfCells(cells: readonly unknown[], name: string, isAxis: boolean): DataType {
  const present = cells.filter(isPresent);
  const [first] = present;
  const typeOfTimes = (): DataType => readTimes(cells, (row) => cellPlace(row, name)).type;
  if (first instanceof Date || (isAxis && (first === undefined || typeof first === 'string'))) return typeOfTimes();
  if (typeof first === 'string') return present.every(momentOf) ? (typeOfExactTimes(present) ?? 'STRING') : 'STRING';
  if (typeof first === 'boolean') return 'BOOL';
  if (first instanceof Uint8Array) return 'BLOB';
  if (isList(first)) {
    const element = typeOfCells(
      elementsOf(present).filter((value) => !isList(value)),
      name,
      false,
    );
    return arrayOf(element as ScalarType);
  }
  return isAxis || present.some((cell) => typeof cell === 'bigint') ? 'LONG' : 'DOUBLE';
}

/** Text such as "2018.10" reads as a time, but need not be one. It is taken as one only if it comes back the same. */
function typeOfExactTimes(texts: readonly unknown[]): DataType | undefined {
  const { type } = readTimes(texts.slice(0, 1), String);
  const parse = parserOf(type);
  const isExact = (text: unknown): boolean => {
    const count = parse(text) as number | bigint | undefined;
    return count !== undefined && formatTemporal(type, count) === text;
  };
  return texts.every(isExact) ? type : undefined;
}
