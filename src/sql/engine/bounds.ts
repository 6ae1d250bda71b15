/**
 * The least and the greatest value that an expression of a partition column can have in a partition, as SQL over the
 * table of partitions. DuckDB computes them, so they follow its casts and its calendar. Null stands for no bound.
 */
import type { Expression, SqlType, Value } from './plan.js';
import { numberLiteral, quoted } from './sql-text.js';

export interface Bounds {
  readonly low: string;
  readonly high: string;
}

const NUMBERS = /^(?:(?:TINY|SMALL|BIG|HUGE)INT|INTEGER|FLOAT|DOUBLE|DECIMAL)$/;
const INSTANTS = /^(?:DATE|TIMESTAMP(?:_S|_MS|_NS| WITH TIME ZONE)?)$/;
/** These never fall as a time rises. */
const RISING = /^(?:year|date_?trunc|epoch(?:_ms|_us|_ns)?|time_bucket)$/;
/** These have one value throughout a unit of time. */
const STEADY: readonly (readonly [RegExp, string])[] = [
  [/^(?:month|quarter|monthname|last_day)$/, 'month'],
  [/^(?:day|dayof(?:month|week|year)|isodow|weekday|dayname|week|weekofyear|yearweek)$/, 'day'],
  [/^hour$/, 'hour'],
];
/** These depend on nothing but their arguments, and are null for null. */
const PURE =
  /^(?:lower|upper|length|left|right|substr(?:ing)?|prefix|suffix|starts_with|contains|!?~~\*?|regexp_\w*matche?s?|abs|[-+*%]|\/\/?)$/;

/** The one argument of a cast or a call that is not a constant. */
export function operandOf({ type, child, children = [] }: Expression): Expression | undefined {
  if (type === 'OPERATOR_CAST') return child;
  const operands = children.filter((argument) => argument.type !== 'VALUE_CONSTANT');
  return type === 'BOUND_FUNCTION' && operands.length === 1 ? operands[0] : undefined;
}

/** `column` bounds the reference at the bottom of the expression. */
export function boundsOf(expression: Expression, column: Bounds): Bounds | undefined {
  if (expression.type === 'BOUND_REF') return column;
  const operand = operandOf(expression);
  const inner = operand && boundsOf(operand, column);
  const apply = operand && applier(expression, operand);
  if (!inner || !apply) return undefined;
  const { low, high } = inner;
  if (isRising(expression, operand)) return { low: apply(low), high: apply(high) };
  const unit = STEADY.find(([names]) => names.test(expression.name ?? ''))?.[1];
  if (unit ? !isInstant(operand) : !isPure(expression)) return undefined;
  const isSteady = unit ? `date_trunc('${unit}', ${low}) = date_trunc('${unit}', ${high})` : `${low} = ${high}`;
  const value = `(CASE WHEN ${isSteady} THEN ${apply(low)} END)`;
  return { low: value, high: value };
}

const isInstant = ({ return_type: type }: Expression): boolean => INSTANTS.test(type?.id ?? '');
const isNumber = ({ return_type: type }: Expression): boolean => NUMBERS.test(type?.id ?? '');

function isPure({ type, name = '' }: Expression): boolean {
  return type === 'OPERATOR_CAST' || PURE.test(name);
}

function isRising(expression: Expression, operand: Expression): boolean {
  if (expression.type !== 'OPERATOR_CAST') {
    // The time is the second argument of time_bucket, whose third is an origin.
    return RISING.test(expression.name!) && isInstant(operand) && expression.children!.indexOf(operand) < 2;
  }
  return [isNumber, isInstant].some((isKind) => isKind(expression) && isKind(operand));
}

/** Writes the same cast or call around another operand. A bound may lie where that fails, and is then none. */
function applier(expression: Expression, operand: Expression): ((sql: string) => string) | undefined {
  if (expression.type === 'OPERATOR_CAST') {
    const type = typeText(expression.return_type!);
    return type === undefined ? undefined : (sql) => `TRY_CAST(${sql} AS ${type})`;
  }
  const others = expression.children!.map((argument) => (argument === operand ? '' : constantText(argument.value!)));
  if (others.includes(undefined)) return undefined;
  return (sql) => `TRY("${expression.name}"(${others.map((other) => other || sql).join(', ')}))`;
}

function typeText({ id, type_info: info }: SqlType): string | undefined {
  if (id === 'DECIMAL') return `DECIMAL(${info?.width}, ${info?.scale ?? 0})`;
  const isPlain = NUMBERS.test(id) || INSTANTS.test(id) || /^(?:BOOLEAN|VARCHAR|TIME|TIME_NS)$/.test(id);
  return isPlain && !info?.collation ? id : undefined;
}

/** Undefined for a value that is not written here, with which nothing is pruned. */
export function constantText({ type, value, is_null: isNull }: Value): string | undefined {
  const text = typeText(type);
  if (type.id === 'INTERVAL' && !isNull) {
    const { months = 0, days = 0, micros = 0 } = value as Record<string, number | string>;
    return `(to_months(${months}) + to_days(${days}) + to_microseconds(${micros}))`;
  }
  if (text === undefined || isNull || typeof value === 'object') return undefined;
  const number = value as number | string;
  // Infinity, which cannot be made from its count.
  if (INSTANTS.test(type.id) && /^-?(?:2147483647|9223372036854775807)$/.test(`${number}`)) return undefined;
  if (type.id === 'VARCHAR') return quoted(value as string);
  if (type.id === 'DECIMAL') return `'${number}e-${type.type_info?.scale ?? 0}'::${text}`;
  if (type.id === 'TIMESTAMP WITH TIME ZONE') return `${numberLiteral('TIMESTAMP', number)}::${text}`;
  if (type.id === 'TIMESTAMP_MS') return `epoch_ms('${number}'::BIGINT)::${text}`;
  if (type.id === 'TIMESTAMP_S') return `epoch_ms('${number}'::BIGINT * 1000)::${text}`;
  return numberLiteral(text, number);
}
