/** Reads a query's syntax tree, as DuckDB's parser gives it, and refuses all that is more than a reading of tables. */
import { OrcaError, show } from '../../base/errors.js';
import type { TableName } from '../messages.js';
import { cellOf, type Connection } from './library.js';
import { folded } from './sql-text.js';

/** The others change settings, write logs, run SQL that is given as text, or show the state of the database. */
const PURE_TABLE_FUNCTIONS = /^(?:range|generate_series|unnest|repeat|repeat_row|json_each|json_tree)$/;
const FILE_FUNCTIONS = /^(?:read_(?:csv|json|ndjson|parquet|text|blob)\w*|parquet_\w+|sniff_csv|glob)$/;
const PRYING_FUNCTIONS = /^(?:current_setting|getenv|write_log|json_serialize_plan|pg_get_\w+)$/;

export interface Node {
  readonly [field: string]: unknown;
  readonly type?: string;
}

export interface Reference {
  readonly name: TableName;
  /** In bytes. */
  readonly location: number;
}

interface Parsed {
  readonly error_type?: string;
  readonly error_message?: string;
  readonly statements?: readonly Node[];
}

export class Syntax {
  readonly references: Reference[] = [];
  readonly placeholders = new Set<string>();
  /** Each name that the query gives, with the columns that go by it. Undefined stands for anything computed. */
  readonly aliases = new Map<string, (string | undefined)[]>();
  /** The names that WITH gives anywhere. */
  readonly ownNames = new Set<string>();
  listsTables = false;

  private constructor(private readonly isTrusted: boolean) {}

  /** Undefined if the text does not parse. */
  static async of(connection: Connection, text: string, isTrusted: boolean): Promise<Syntax | undefined> {
    const json = await cellOf(connection, 'SELECT json_serialize_sql($1::VARCHAR, skip_null := true)', text);
    const { statements, error_type: error } = JSON.parse(json) as Parsed;
    if (error === 'parser') return undefined;
    if (!statements) {
      throw new OrcaError('ACCESS_DENIED', 'SQL only reads: give one SELECT. Write rows with append, or to history');
    }
    if (statements.length !== 1) {
      throw new OrcaError('INVALID_QUERY', `expected one query, got ${statements.length || 'none'}`);
    }
    const syntax = new Syntax(isTrusted);
    syntax.visit(statements[0], []);
    return syntax;
  }

  /** `defined` are the names that WITH has given at this place. */
  private visit(value: unknown, defined: readonly string[]): void {
    if (typeof value !== 'object' || value === null) return;
    const { cte_map: ctes, ...node } = value as Node;
    for (const { key, value: cte } of (ctes as { map?: { key: string; value: Node }[] } | undefined)?.map ?? []) {
      this.visit(cte, defined);
      this.ownNames.add(key);
      defined = [...defined, folded(key)];
    }
    if (node.type === 'RECURSIVE_CTE_NODE') {
      const { right, ...start } = node;
      this.visit(Object.values(start), defined);
      return this.visit(right, [...defined, folded(node.cte_name as string)]);
    }
    this.note(node, defined);
    for (const child of Object.values(node)) this.visit(child, defined);
  }

  private note(node: Node, defined: readonly string[]): void {
    if (node.type === 'BASE_TABLE') this.noteTable(node, defined);
    else if (node.type === 'TABLE_FUNCTION') this.checkTableFunction(nameOf(node.function as Node));
    else if (node.type === 'SHOW_REF' && !node.query) this.noteShow(node);
    else if (node.class === 'PARAMETER') this.placeholders.add(folded(node.identifier as string));
    else if (node.class === 'FUNCTION' && PRYING_FUNCTIONS.test(nameOf(node))) throw denied(nameOf(node));
    if (!node.class || !node.alias) return;
    const alias = (node.alias as string).toLowerCase();
    this.aliases.set(alias, [...(this.aliases.get(alias) ?? []), columnBehind(node)]);
  }

  private noteTable(node: Node, defined: readonly string[]): void {
    const name = [node.catalog_name, node.schema_name, node.table_name].filter(Boolean) as string[];
    if (name.length === 1 && defined.includes(folded(name[0]))) return;
    const isRecurring = name.length === 2 && name[0] === 'recurring' && defined.includes(folded(name[1]));
    const isFile = name.length === 1 && /[./\\]/.test(name[0]) && !/\borca_(?:table|history)\./.test(name[0]);
    if (isFile && !this.isTrusted) throw new OrcaError('ACCESS_DENIED', 'a query through the server cannot read files');
    if (!isFile && !isRecurring) this.references.push({ name, location: node.query_location as number });
  }

  private noteShow({ table_name: subject }: Node): void {
    this.listsTables = /^(?:"tables"|__show_tables_expanded)$/i.test(subject as string);
    if (!this.listsTables) throw new OrcaError('ACCESS_DENIED', 'of SHOW, there is only SHOW TABLES. Try DESCRIBE');
  }

  private checkTableFunction(name: string): void {
    if (PURE_TABLE_FUNCTIONS.test(name) || (this.isTrusted && FILE_FUNCTIONS.test(name))) return;
    throw denied(name);
  }
}

function nameOf(call: Node): string {
  return folded(String(call.function_name));
}

function denied(name: string): OrcaError {
  return new OrcaError('ACCESS_DENIED', `the function ${show(name)} is not available in this query`);
}

/** These give one of the values of their first argument. */
const PICKING = /^(?:min|max|first|last|any_value|mode|arg_?m(?:in|ax)|m(?:in|ax)_by|lag|lead|\w+_value|list|unnest)$/;

function columnBehind(node: Node): string | undefined {
  if (node.class === 'COLUMN_REF') return (node.column_names as string[]).at(-1)!.toLowerCase();
  const [first] = (node.children ?? []) as Node[];
  return first && PICKING.test(nameOf(node)) ? columnBehind(first) : undefined;
}
