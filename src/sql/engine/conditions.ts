/**
 * The part of a query's conditions that is understood here. It errs one way only: whatever is not understood is taken
 * for true, so the result holds for every row that the query uses.
 */
import { parserOf } from '../../data/parse-value.js';
import { monthFromDays } from '../../data/temporal/calendar.js';
import { NANOS_PER_TICK } from '../../data/temporal/units.js';
import { isInteger, isTemporal, isText, type DataType, type Scalar } from '../../data/types.js';
import { constant, type Expression, type Scan, type Value } from './plan.js';
import { sqlTypeOf } from './sql-text.js';

export interface Comparison {
  readonly subject: Expression;
  readonly operator: string;
  /** It holds with one of these. There is at least one, and none is null. */
  readonly values: readonly Value[];
}

export type Condition =
  | Comparison
  | { readonly nullColumn: Expression }
  | { readonly join: 'AND' | 'OR'; readonly parts: readonly Condition[] };

const MAYBE: Condition = { join: 'AND', parts: [] };
const NEVER: Condition = { join: 'OR', parts: [] };
const OPERATORS: Readonly<Record<string, string>> = {
  COMPARE_EQUAL: '=',
  COMPARE_NOTEQUAL: '<>',
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
};
const MIRRORED: Readonly<Record<string, string>> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };
const TRUE: Value = { type: { id: 'BOOLEAN' }, is_null: false, value: true };

/** Of the rows that any of a table's scans uses. */
export function conditionOf(scans: readonly Scan[]): Condition {
  return { join: 'OR', parts: scans.map(({ conditions }) => ({ join: 'AND', parts: conditions.map(understood) })) };
}

function understood(expression: Expression): Condition {
  const { type, children = [], left, right, input } = expression;
  if (type === 'CONJUNCTION_AND') return { join: 'AND', parts: children.map(understood) };
  if (type === 'CONJUNCTION_OR') return { join: 'OR', parts: children.map(understood) };
  if (type in OPERATORS) return compare(left!, OPERATORS[type], right!);
  if (type === 'COMPARE_BETWEEN') {
    const above = compare(input!, expression.lower_inclusive ? '>=' : '>', expression.lower!);
    const below = compare(input!, expression.upper_inclusive ? '<=' : '<', expression.upper!);
    return { join: 'AND', parts: [above, below] };
  }
  if (type === 'COMPARE_IN') return among(children[0], children.slice(1));
  const list = expression.name === 'contains' ? children[0].value : undefined;
  if (list?.type.id === 'LIST' && !list.is_null) {
    return among(children[1], ((list.value as { children?: Value[] }).children ?? []).map(constant));
  }
  if (type === 'OPERATOR_IS_NULL' && children[0].type === 'BOUND_REF') return { nullColumn: children[0] };
  return compareWithAny(expression, '=', [TRUE]);
}

function among(subject: Expression, choices: readonly Expression[]): Condition {
  const values = choices.flatMap(({ value }) => value ?? []);
  return values.length === choices.length ? compareWithAny(subject, '=', values) : MAYBE;
}

function compare(left: Expression, operator: string, right: Expression): Condition {
  if (right.value) return compareWithAny(left, operator, [right.value]);
  return left.value ? compareWithAny(right, MIRRORED[operator] ?? operator, [left.value]) : MAYBE;
}

function compareWithAny(subject: Expression, operator: string, given: readonly Value[]): Condition {
  const values = given.filter(({ is_null: isNull }) => !isNull);
  return values.length > 0 ? { subject, operator, values } : NEVER;
}

/**
 * The values as a column of this type holds them, if the subject is that very column and none is in doubt. A time
 * between two ticks becomes one of them.
 */
export function scalarsFor(type: DataType, { subject, values }: Comparison): Scalar[] | undefined {
  if (!isColumnItself(subject, type)) return undefined;
  const scalars = values.map((value) => scalarOf(type, value));
  return scalars.includes(undefined) ? undefined : (scalars as Scalar[]);
}

/** The column, an integer column made wider, or a time in UTC, as it is beside `now()`. */
function isColumnItself({ type: kind, child, return_type: to }: Expression, type: DataType): boolean {
  if (kind !== 'OPERATOR_CAST' || child!.type !== 'BOUND_REF') return kind === 'BOUND_REF';
  if (sqlTypeOf(type) === 'TIMESTAMP') return to!.id === 'TIMESTAMP WITH TIME ZONE';
  return isInteger(type) && /^(?:INTEGER|BIGINT)$/.test(to!.id);
}

function scalarOf(type: DataType, { value }: Value): Scalar | undefined {
  if (isText(type)) return (value as string).includes('\ufffd') ? undefined : (value as string);
  if (isInteger(type)) return parserOf(type)(BigInt(value as number));
  if (!isTemporal(type)) return undefined;
  if (type === 'MONTH') return monthFromDays(value as number);
  const perTick = /^TIME(?:STAMP)?$/.test(sqlTypeOf(type)) ? NANOS_PER_TICK[type] / 1000 : 1;
  return parserOf(type)(BigInt(value as number) / BigInt(perTick));
}
