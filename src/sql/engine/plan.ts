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

export interface Scan {
  readonly table: string;
  readonly columns: readonly number[];
  /** True of every row that the query uses. A reference's `index` is the position of its column in the table. */
  readonly conditions: readonly Expression[];
  /** The query uses no row after so many. */
  readonly mostRows: number;
}

interface Filter {
  readonly filter_type: string;
  readonly comparison_type: string;
  readonly constant: Value;
  readonly child_filters: readonly Filter[];
  readonly expr: Expression;
}

interface Limit {
  readonly type: string;
  readonly constant_integer?: number | string;
}

interface Operator {
  readonly type: string;
  readonly children?: readonly Operator[];
  readonly expressions?: readonly Expression[];
  readonly projection_map?: readonly number[];
  readonly groups?: readonly Expression[];
  readonly grouping_sets?: readonly unknown[];
  readonly limit_val?: Limit;
  readonly offset_val?: Limit;
  readonly extra_info?: { readonly sample_options?: object };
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
  return plans?.flatMap((plan) => scansBelow(plan, [], Infinity));
}

const UNKNOWN: Expression = { type: 'UNKNOWN' };
const reference = (index: number): Expression => ({ type: 'BOUND_REF', index });

/** `conditions` and `mostRows` are of the operator's output. */
function scansBelow(operator: Operator, conditions: readonly Expression[], mostRows: number): Scan[] {
  const { type, children = [], function_data: data } = operator;
  if (type === 'LOGICAL_GET' && data?.table) return [scanOf(operator, data.table, conditions, mostRows)];
  const onInput = conditionsOnInput(operator, conditions);
  const rows = type === 'LOGICAL_PROJECTION' ? mostRows : type === 'LOGICAL_LIMIT' ? reachOf(operator) : Infinity;
  return children.flatMap((child) => scansBelow(child, onInput, rows));
}

function reachOf({ limit_val: limit, offset_val: offset }: Operator): number {
  const countOf = (part: Limit | undefined): number =>
    part?.type === 'CONSTANT_VALUE' ? Number(part.constant_integer) : Infinity;
  return countOf(limit) + (offset?.type === 'UNSET' ? 0 : countOf(offset));
}

/** The optimizer leaves a condition that could fail above a projection, though it holds below too. */
function conditionsOnInput(operator: Operator, conditions: readonly Expression[]): Expression[] {
  const { type, expressions = [], projection_map: kept, groups = [], grouping_sets: sets = [] } = operator;
  if (type === 'LOGICAL_PROJECTION') return substituted(conditions, (i) => expressions[i]);
  if (type === 'LOGICAL_AGGREGATE_AND_GROUP_BY' && sets.length === 1) return substituted(conditions, (i) => groups[i]);
  if (type !== 'LOGICAL_FILTER') return [];
  return [...substituted(conditions, (i) => reference(kept?.length ? kept[i] : i)), ...expressions];
}

function substituted(
  conditions: readonly Expression[],
  meaningOf: (index: number) => Expression | undefined,
): Expression[] {
  const substitute = (node: unknown): unknown => {
    if (typeof node !== 'object' || node === null) return node;
    if (Array.isArray(node)) return node.map(substitute);
    const { type, index, return_type } = node as Expression;
    if (type === 'VALUE_CONSTANT') return node;
    if (type === 'BOUND_REF') return { return_type, ...(meaningOf(index!) ?? UNKNOWN) };
    return Object.fromEntries(Object.entries(node).map(([key, part]) => [key, substitute(part)]));
  };
  return substitute(conditions) as Expression[];
}

function scanOf(get: Operator, table: string, above: readonly Expression[], limit: number): Scan {
  const read = (get.column_indexes ?? []).map(({ index }) => Number(index));
  const given = get.projection_ids?.length ? get.projection_ids.map((i) => read[i]) : read;
  const pushed = get.table_filters?.filters ?? [];
  const conditions = [
    ...substituted(above, (i) => reference(given[i])),
    ...pushed.flatMap(({ key, value }) => substituted([expressionOf(value)], () => reference(key))),
  ];
  const mostRows = pushed.length > 0 || get.extra_info?.sample_options ? Infinity : limit;
  return { table, columns: [...read, ...pushed.map(({ key }) => key)], conditions, mostRows };
}

const COLUMN = reference(0);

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
      return UNKNOWN;
  }
}
