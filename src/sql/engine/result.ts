/** A query's result, read in parts as DuckDB makes it. */
import type { DuckDBResult, DuckDBType } from '@duckdb/node-api';
import { OrcaError } from '../../base/errors.js';
import { concatColumns } from '../../data/column-rows.js';
import type { Column } from '../../data/column.js';
import { checkFields } from '../../data/schema.js';
import type { ScalarType } from '../../data/types.js';
import type { Part } from '../messages.js';
import type { Library } from './library.js';
import { VectorReaders } from './read-vectors.js';
import { ColumnTyper } from './result-types.js';

const PART_BYTES = 8 * 2 ** 20;

export class ResultReader {
  private readonly names: readonly string[];
  private readonly types: readonly DuckDBType[];
  private readonly typers: readonly ColumnTyper[];
  private bytes = 0;

  constructor(
    private readonly library: Library,
    private readonly result: DuckDBResult,
    wishOf: (name: string) => ScalarType | undefined,
    private readonly mostBytes: number,
  ) {
    const types = (this.types = result.columnTypes());
    this.names = distinct(result.columnNames());
    for (const name of this.names) this.spend(name.length);
    this.typers = this.names.map((name, i) => new ColumnTyper(name, this.scalarId(types[i]), wishOf(name)));
  }

  /** The library ends a result that has failed just as it ends a whole one, and this alone tells them apart. */
  get hasFailed(): boolean {
    return this.result.returnType === this.library.api.ResultReturnType.INVALID;
  }

  async next(mostRows: number): Promise<Part> {
    const readers = this.names.map((name, i) => new VectorReaders(this.library, name, this.spend).of(this.types[i]));
    const pieces = readers.map((): Column[] => []);
    const enough = this.bytes + PART_BYTES;
    let [rows, isLast] = [0, false];
    while (rows < mostRows && this.bytes < enough) {
      const chunk = await this.result.fetchChunk();
      isLast = !chunk?.rowCount;
      if (!chunk || isLast) break;
      const length = chunk.rowCount;
      readers.forEach((reader, i) => {
        pieces[i].push(reader.read(this.library.native.data_chunk_get_vector(chunk.chunk, i), length));
      });
      rows += length;
    }
    const columns = readers.map(({ type }, i) => this.typers[i].finish(concatColumns(type, pieces[i])));
    return { fields: checkFields(columns.map(({ type }, i) => ({ name: this.names[i], type }))), columns, isLast };
  }

  private scalarId(type: DuckDBType): string {
    return this.library.api.DuckDBTypeId[('valueType' in type ? type.valueType : type).typeId];
  }

  private readonly spend = (bytes: number): void => {
    if ((this.bytes += bytes) <= this.mostBytes) return;
    const message = `the result is more than the limit of ${this.mostBytes} bytes (limits.sqlResultBytes)`;
    throw new OrcaError('LIMIT_EXCEEDED', `${message}. Ask for fewer rows or columns`);
  };
}

/** A name that comes again gets a number, as in `sym_1`, and never one that another column has. */
function distinct(names: readonly string[]): string[] {
  const given = new Set(names.map((name) => name.toLowerCase()));
  const taken = new Set<string>();
  return names.map((name) => {
    let choice = name;
    const isFree = (): boolean =>
      !taken.has(choice.toLowerCase()) && (choice === name || !given.has(choice.toLowerCase()));
    for (let number = 1; !isFree(); number++) choice = `${name}_${number}`;
    taken.add(choice.toLowerCase());
    return choice;
  });
}
