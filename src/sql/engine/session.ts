/**
 * One query in a database of its own, in which its tables are views. It is planned and run in one transaction, so that
 * `now()` is the same when partitions are chosen and when rows are.
 */
import { sep } from 'node:path';
import type { DuckDBInstance, DuckDBResult } from '@duckdb/node-api';
import { messageOf, OrcaError } from '../../base/errors.js';
import type { Need, Part, Request, Steps, TableName, TableShape } from '../messages.js';
import { bind } from './bind.js';
import type { Context } from './errors.js';
import type { Connection, Library } from './library.js';
import { LOADED, Loader } from './loader.js';
import { historyNeed, streamNeed } from './needs.js';
import { MISLEADING_OPTIMIZERS, scansOf, type Scan } from './plan.js';
import { columnList, historyRows, noRows, patternFor, standInRows, streamRows } from './relations.js';
import { typeByName } from './result-types.js';
import { ResultReader } from './result.js';
import { identifier, quoted, sqlTypeOf } from './sql-text.js';
import { Statement, type Place } from './statement.js';

type Input<Step extends keyof Steps> = Parameters<Steps[Step]>[0];

export class Session implements Context {
  private readonly loader: Loader;
  private statement!: Statement;
  private tables: readonly TableShape[] = [];
  private places: readonly Place[] = [];
  private needs: Need[] = [];
  private relations: readonly string[] = [];
  private result!: ResultReader;

  private constructor(
    private readonly library: Library,
    private readonly request: Request,
    private readonly database: DuckDBInstance,
    private readonly connection: Connection,
    private readonly side: Connection,
  ) {
    this.loader = new Loader(library, side);
  }

  static async open(library: Library, request: Request): Promise<Session> {
    const { threads, memoryBytes, reach } = request;
    if ('directory' in reach) process.chdir(reach.directory);
    const database = await library.api.DuckDBInstance.create(':memory:', {
      threads: `${threads}`,
      memory_limit: `${memoryBytes}B`,
      temp_directory: 'spillDirectory' in reach ? reach.spillDirectory : '',
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      allow_community_extensions: 'false',
      allow_persistent_secrets: 'false',
    });
    return new Session(library, request, database, await database.connect(), await database.connect());
  }

  get memoryBytes(): number {
    return this.request.memoryBytes;
  }

  async parse(): Promise<TableName[] | 'all'> {
    this.statement = await Statement.parse(this.connection, this.request);
    const { listsTables, references } = this.statement.syntax;
    return listsTables ? 'all' : references.map(({ name }) => name);
  }

  async plan({ tables, meanings }: Input<'plan'>): Promise<Need[]> {
    this.tables = tables;
    this.places = this.statement.place(meanings);
    await this.side.run(`ATTACH ':memory:' AS ${LOADED}; SET GLOBAL TimeZone = 'UTC'; ${this.confinement()}`);
    await this.connection.run('BEGIN');
    const scans = tables.length > 0 ? await this.scans() : [];
    for (const [i, table] of tables.entries()) {
      const own = scans?.filter((scan) => scan.table === `t${i}`);
      this.needs.push(await this.needOf(table, i, own));
    }
    return this.needs;
  }

  load({ table, columns }: Input<'load'>): void {
    this.loader.append(`t${table}`, columns);
  }

  async run(files: Input<'run'>): Promise<void> {
    const { tables, statement, request } = this;
    this.loader.close();
    this.relations = tables.map((table, i) => {
      const { columns } = this.needs[i];
      if (table.kind === 'history') return files[i].length > 0 ? historyRows(table, files[i]) : noRows(table);
      return columns ? streamRows(table, `${LOADED}.t${i}`, columns) : noRows(table);
    });
    await this.side.run('SET lock_configuration = true');
    await this.define(this.relations);
    const fields = tables.flatMap((table) => table.fields);
    const mostBytes = 'resultBytes' in request.reach ? request.reach.resultBytes : Infinity;
    const result = await this.execute(statement.prefix + statement.body, 'stream');
    this.result = new ResultReader(this.library, result, typeByName(fields, statement.syntax), mostBytes);
  }

  async next(mostRows: number): Promise<Part> {
    const part = await this.result.next(mostRows);
    if (!this.result.hasFailed) return part;
    // The library keeps a stream's error to itself, so the query runs again to tell it.
    await this.connection.run('ROLLBACK');
    await this.define(this.relations);
    await this.execute(`${this.statement.hasOpenPivot ? '' : 'EXPLAIN ANALYZE\n'}${this.statement.body}`, 'run');
    throw new OrcaError('INVALID_QUERY', 'the query failed after its first rows, and not when it was run again');
  }

  close(): void {
    this.loader.close();
    this.connection.closeSync();
    this.side.closeSync();
    this.database.closeSync();
  }

  tidy(message: string): string {
    const own = message.replace(/ ?"#\d+"\.|(?:memory\.)?#\d+\.| when casting from source column c\d+/g, '');
    return 'directory' in this.request.reach
      ? own
      : this.directories.reduce((text, path) => text.replaceAll(path, ''), own);
  }

  private get directories(): string[] {
    return this.tables.flatMap((table) =>
      table.kind === 'history' ? [table.directory + sep, patternFor(table.directory) + sep] : [],
    );
  }

  /** The syntax has been checked already. This holds even if that check has missed something. */
  private confinement(): string {
    if ('directory' in this.request.reach) return '';
    // Where DuckDB does not see a name of WITH, as in a PIVOT's search for columns, it must not find a system view.
    const decoys = [...this.statement.syntax.ownNames].map(
      (name) =>
        `CREATE OR REPLACE VIEW ${identifier(name)} AS SELECT error('a name of WITH is out of reach') AS unreachable`,
    );
    const allowed = `SET allowed_directories = [${this.directories.map(quoted).join(', ')}]`;
    return [...decoys, allowed, 'SET enable_external_access = false'].join(';\n');
  }

  /** Makes each table's names mean its query. */
  private async define(relations: readonly string[], before: readonly string[] = []): Promise<void> {
    const views = this.places.flatMap(({ schema, name, table }) => [
      `CREATE SCHEMA IF NOT EXISTS ${identifier(schema)}`,
      `CREATE OR REPLACE VIEW ${identifier(schema)}.${identifier(name)} AS ${relations[table]}`,
    ]);
    if (views.length === 0) return;
    await this.connection.run([...before, ...views].join(';\n')).catch((error: unknown) => {
      // The line that it quotes is not the user's, and has pieces of paths.
      throw new Error(messageOf(error).split('\n\nLINE ')[0]);
    });
  }

  private async scans(): Promise<Scan[] | undefined> {
    const { plannable } = this.statement;
    if (plannable === undefined) return undefined;
    const standIns = this.tables.map(
      ({ fields }, i) => `CREATE TABLE stand_ins.t${i} (${columnList(fields.map(({ type }) => sqlTypeOf(type)))})`,
    );
    const relations = this.tables.map((table, i) => standInRows(table, `stand_ins.t${i}`));
    await this.define(relations, [
      `SET disabled_optimizers = '${MISLEADING_OPTIMIZERS}'`,
      'CREATE SCHEMA stand_ins',
      ...standIns,
    ]);
    const scans = await scansOf(this.connection, plannable);
    await this.side.run('RESET disabled_optimizers');
    return scans;
  }

  private async needOf(table: TableShape, i: number, scans: readonly Scan[] | undefined): Promise<Need> {
    if (scans?.length === 0) return {};
    if (table.kind === 'history') {
      return historyNeed(this.side, table, await this.loader.partitions(`p${i}`, table), scans);
    }
    const need = streamNeed(table, scans);
    const types = table.fields.map(({ type }) => type);
    await this.loader.create(`t${i}`, types, need.columns);
    return need;
  }

  /** All but the last statement are those that DuckDB makes of a PIVOT. */
  private async execute(text: string, how: 'stream' | 'run'): Promise<DuckDBResult> {
    const statements = await this.connection.extractStatements(text);
    for (let i = 0; i < statements.count - 1; i++) await (await statements.prepare(i)).run();
    const prepared = await statements.prepare(statements.count - 1);
    bind(this.library, prepared, this.statement.params);
    return prepared[how]();
  }
}
