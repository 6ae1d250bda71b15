/** The input of `interval`. Row objects have no schema, so each column is typed from its values when it is first named. */
import { OrcaError, show } from '../../base/errors.js';
import { isArrowTable } from '../../data/arrow/from-arrow.js';
import { Batch } from '../../data/batch.js';
import { columnOf, type Column } from '../../data/column.js';
import { cellPlace, misfit, parserOf } from '../../data/parse-value.js';
import { jsonPresenter, valuePresenter, type Presenter } from '../../data/present-value.js';
import type { Row } from '../../data/row-types.js';
import { columnIndex, findColumn, namesOf, type Field, type Fields } from '../../data/schema.js';
import { formatTemporal } from '../../data/temporal/text.js';
import { elementOf, isArray, isTemporal, type DataType } from '../../data/types.js';
import { rowsOf } from '../../data/to-rows.js';
import type { Scope, ScopeColumn } from '../../formula/bind/scope.js';
import { momentOf, readTimes } from '../times.js';

/** The columns that have been named, in the order of their first mention. */
export abstract class InputTable implements Scope {
  readonly columns: Column[] = [];
  private readonly named = new Map<number, ScopeColumn>();

  protected constructor(
    private readonly fields: Fields,
    readonly length: number,
  ) {}

  protected abstract load(position: number, field: Field, isAxis: boolean): Column;

  /** The result, in the form of the input. */
  abstract present(result: Batch): Batch | Row[];

  column(name: string, { isAxis = false } = {}): ScopeColumn {
    const position = columnIndex(this.fields, name);
    let column = this.named.get(position);
    if (!column) {
      const values = this.load(position, this.fields[position], isAxis);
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
  private hasDates = false;
  private hasBigints = false;

  constructor(private readonly rows: readonly unknown[]) {
    super(
      keysOf(rows).map((name) => ({ name, type: 'STRING' })),
      rows.length,
    );
  }

  protected load(_: number, { name }: Field, isAxis: boolean): Column {
    const cells = (this.rows as Record<string, unknown>[]).map((row) => (Object.hasOwn(row, name) ? row[name] : null));
    this.hasDates ||= cells.some((cell) => cell instanceof Date);
    this.hasBigints ||= cells.some((cell) => typeof cell === 'bigint');
    const type = typeOfCells(cells, name, isAxis);
    const parse = parserOf(type);
    const scalars = cells.map((cell, row) => {
      const scalar = parse(cell);
      if (scalar === undefined) throw misfit(cellPlace(row, name), cell, type);
      return scalar;
    });
    return columnOf(type, scalars);
  }

  present({ fields, columns, length }: Batch): Row[] {
    const presenterOf = (type: DataType): Presenter<unknown> => {
      const element = isArray(type) ? elementOf(type) : type;
      const isPlain = isTemporal(element) ? !this.hasDates : element === 'LONG' && !this.hasBigints;
      return isPlain ? jsonPresenter(type) : valuePresenter(type);
    };
    return rowsOf(fields, columns, length, presenterOf) as Row[];
  }
}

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
  const present = cells.filter((cell) => cell !== null && cell !== undefined);
  const [first] = present;
  const typeOfTimes = (): DataType => readTimes(cells, (row) => cellPlace(row, name)).type;
  if (first instanceof Date || (isAxis && (first === undefined || typeof first === 'string'))) return typeOfTimes();
  if (typeof first === 'string') return present.every(momentOf) ? (typeOfExactTimes(present) ?? 'STRING') : 'STRING';
  if (typeof first === 'boolean') return 'BOOL';
  if (first instanceof Uint8Array) return 'BLOB';
  if (Array.isArray(first)) return 'DOUBLE[]';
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
