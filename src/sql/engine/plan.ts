/**
 * Learns from DuckDB's plan which columns and rows a query needs. Its optimizer has by then folded the constants, and
 * moved each condition through views, subqueries and joins to the table that it holds for.
 */
import { parseJson } from '../../formats/json/values.js';
import { cellOf, type Connection } from './library.js';

export interface Value {
  readonly type: SqlType;
  readonly is_null: boolean;
  readonly value?: unknown;
}

export interface SqlType {
  readonly id: string;
  readonly type_info?: { readonly width?: number; readonly scale?: number; readonly collation?: string };
}

/** A bound expression, with the fields that are read here. */
export interface Expression {
  readonly type: string;
  readonly name?: string;
  readonly index?: number;
  readonly value?: Value;
  readonly return_type?: SqlType;
  readonly children?: readonly Expression[];
  readonly child?: Expression;
  readonly left?: Expression;
  readonly right?: Expression;
  readonly input?: Expression;
  readonly lower?: Expression;
  readonly upper?: Expression;
  readonly lower_inclusive?: boolean;
  readonly upper_inclusive?: boolean;
}

/** True of every row that the query uses. */
export interface Condition {
  readonly expression: Expression;
  /** The position in the table of the column that a reference's `index` means. */
  readonly columnOf: (index: number) => number;
}

export interface Scan {
  readonly table: string;
  readonly columns: readonly number[];
  readonly conditions: readonly Condition[];
}

interface Filter {
  readonly filter_type: string;
  readonly comparison_type: string;
  readonly constant: Value;
  readonly child_filters: readonly Filter[];
  readonly expr: Expression;
}

interface Operator {
  readonly type: string;
  readonly children?: readonly Operator[];
  readonly expressions?: readonly Expression[];
  readonly function_data?: { readonly table?: string };
  readonly column_indexes?: readonly { readonly index: number | string }[];
  readonly projection_ids?: readonly number[];
  readonly table_filters?: { readonly filters?: readonly { readonly key: number; readonly value: Filter }[] };
}

/** These would draw conclusions from the stand-ins being empty, or hide a condition in a join. */
export const MISLEADING_OPTIMIZERS = 'statistics_propagation,in_clause,late_materialization';

/** Undefined if DuckDB gives no plan. Then everything is needed, and running the query will say what is wrong. */
export async function scansOf(connection: Connection, text: string): Promise<Scan[] | undefined> {
  const query = 'SELECT json_serialize_plan($1::VARCHAR, optimize := true, skip_null := true)';
  const { plans } = parseJson(await cellOf(connection, query, text)) as { plans?: Operator[] };
  return plans?.flatMap((plan) => scansBelow(plan, []));
}

function scansBelow(operator: Operator, filters: readonly Expression[]): Scan[] {
  const { type, children = [], expressions = [], function_data: data } = operator;
  if (type === 'LOGICAL_GET' && data?.table) return [scanOf(operator, data.table, filters)];
  return children.flatMap((child) => scansBelow(child, type === 'LOGICAL_FILTER' ? expressions : []));
}

function scanOf(get: Operator, table: string, filters: readonly Expression[]): Scan {
  const read = (get.column_indexes ?? []).map(({ index }) => Number(index));
  const given = get.projection_ids?.length ? get.projection_ids.map((i) => read[i]) : read;
  const pushed = get.table_filters?.filters ?? [];
  const conditions = [
    ...filters.map((expression) => ({ expression, columnOf: (index: number) => given[index] })),
    ...pushed.map(({ key, value }) => ({ expression: expressionOf(value), columnOf: () => key })),
  ];
  return { table, columns: [...read, ...pushed.map(({ key }) => key)], conditions };
}

const COLUMN: Expression = { type: 'BOUND_REF', index: 0 };

export function constant(value: Value): Expression {
  return { type: 'VALUE_CONSTANT', value };
}

function expressionOf(filter: Filter): Expression {
  const { filter_type: type } = filter;
  switch (type) {
    case 'CONSTANT_COMPARISON':
      return { type: filter.comparison_type, left: COLUMN, right: constant(filter.constant) };
    case 'CONJUNCTION_AND':
    case 'CONJUNCTION_OR':
      return { type, children: filter.child_filters.map(expressionOf) };
    case 'IS_NULL':
    case 'IS_NOT_NULL':
      return { type: `OPERATOR_${type}`, children: [COLUMN] };
    case 'EXPRESSION_FILTER':
      return filter.expr;
    default:
      // An optional filter repeats a condition that stands above the scan, or is filled in as the query runs.
      return { type: 'UNKNOWN' };
  }
}
