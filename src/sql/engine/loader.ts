/** Puts rows into DuckDB. It has a connection and a database of its own, so they outlast a query that fails. */
import type { DuckDBAppender } from '@duckdb/node-api';
import { columnOf, type Column } from '../../data/column.js';
import type { DataType } from '../../data/types.js';
import type { HistoryShape } from '../messages.js';
import type { Connection, Library } from './library.js';
import { columnList } from './relations.js';
import { fromHeld, heldTypeOf } from './sql-text.js';
import { appendColumns } from './write-rows.js';

export const LOADED = 'loaded_rows';

export class Loader {
  private readonly appenders = new Map<string, DuckDBAppender>();

  constructor(
    private readonly library: Library,
    private readonly connection: Connection,
  ) {}

  /** A table with the columns at these positions. */
  async create(name: string, types: readonly DataType[], positions?: readonly number[]): Promise<void> {
    await this.connection.run(`CREATE TABLE ${LOADED}.${name} (${columnList(types.map(heldTypeOf), positions)})`);
    this.appenders.set(name, await this.connection.createAppender(name, 'main', LOADED));
  }

  append(name: string, columns: readonly Column[]): void {
    const appender = this.appenders.get(name)!;
    appendColumns(this.library, appender, columns);
    appender.flushSync();
  }

  /** Gives a query for the partitions, with the columns that `partitionCondition` reads and their `number`. */
  async partitions(name: string, { fields, levels }: HistoryShape): Promise<string> {
    const named = levels.flatMap(({ position, buckets, lows, highs, nulls }, i): [string, Column][] => {
      const type = buckets ? 'INT' : fields[position].type;
      return [
        [`low${i}`, columnOf(type, lows)],
        [`high${i}`, columnOf(type, highs)],
        [`null${i}`, columnOf('BOOL', nulls)],
      ];
    });
    await this.create(
      name,
      named.map(([, { type }]) => type),
    );
    this.append(
      name,
      named.map(([, column]) => column),
    );
    const columns = named.map(([alias, { type }], i) => `TRY(${fromHeld(type, `c${i}`)}) AS ${alias}`);
    return `SELECT rowid::INTEGER AS number, ${columns.join(', ')} FROM ${LOADED}.${name}`;
  }

  close(): void {
    for (const appender of this.appenders.values()) appender.closeSync();
    this.appenders.clear();
  }
}
