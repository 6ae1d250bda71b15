/**
 * Turns the conditions on a history table's rows into a condition on its partitions. It errs one way only: whatever is
 * not understood may be true, so a partition is left out only if it cannot hold a row that the query uses.
 */
import { Buckets } from '../../catalog/hash.js';
import { columnOf } from '../../data/column.js';
import { parserOf } from '../../data/parse-value.js';
import { monthFromDays } from '../../data/temporal/calendar.js';
import { NANOS_PER_TICK } from '../../data/temporal/units.js';
import { isInteger, isTemporal, isText, type DataType, type Scalar } from '../../data/types.js';
import type { HistoryShape, LevelShape } from '../messages.js';
import { boundsOf, constantText, operandOf } from './bounds.js';
import { constant, type Expression, type Scan, type Value } from './plan.js';
import { sqlTypeOf } from './sql-text.js';

const MAYBE = 'true';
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
/** Partitions order text by UTF-16 and SQL by UTF-8, which agree below this. Half a pair is stored as U+FFFD. */
const HIGH_CHARACTER = /[\ud800-\uffff]/;

/** Over a table that has `low0`, `high0` and `null0` for level 0, and so on. */
export function partitionCondition(shape: HistoryShape, scans: readonly Scan[]): string {
  const pruner = new Pruner(shape);
  const ofScan = ({ conditions }: Scan): string =>
    joined(
      'AND',
      conditions.map((condition) => pruner.mayHold(condition)),
    );
  return joined('OR', scans.map(ofScan));
}

function joined(operator: 'AND' | 'OR', parts: readonly string[]): string {
  return parts.length === 0 ? `${operator === 'AND'}` : `(${parts.join(` ${operator} `)})`;
}

class Pruner {
  constructor(private readonly shape: HistoryShape) {}

  mayHold(expression: Expression): string {
    const { type, children = [], left, right } = expression;
    if (type === 'CONJUNCTION_AND' || type === 'CONJUNCTION_OR') {
      return joined(
        type === 'CONJUNCTION_OR' ? 'OR' : 'AND',
        children.map((child) => this.mayHold(child)),
      );
    }
    if (type in OPERATORS) return this.compare(left!, OPERATORS[type], right!);
    if (type === 'COMPARE_BETWEEN') {
      const above = this.compare(expression.input!, expression.lower_inclusive ? '>=' : '>', expression.lower!);
      return joined('AND', [
        above,
        this.compare(expression.input!, expression.upper_inclusive ? '<=' : '<', expression.upper!),
      ]);
    }
    if (type === 'COMPARE_IN') return this.among(children[0], children.slice(1));
    if (expression.name === 'contains' && children[0].value?.type.id === 'LIST' && !children[0].value.is_null) {
      return this.among(
        children[1],
        ((children[0].value.value as { children?: Value[] }).children ?? []).map(constant),
      );
    }
    if (type === 'OPERATOR_IS_NULL' && children[0].type === 'BOUND_REF') {
      return this.atLevels(children[0], ({ buckets }, i) => (buckets ? `low${i} = 0` : `null${i}`));
    }
    return this.compare(expression, '=', constant(TRUE));
  }

  private among(subject: Expression, choices: readonly Expression[]): string {
    const values = choices.flatMap(({ value }) => value ?? []);
    return values.length === choices.length ? this.compareWithAny(subject, '=', values) : MAYBE;
  }

  private compare(left: Expression, operator: string, right: Expression): string {
    if (right.value) return this.compareWithAny(left, operator, [right.value]);
    return left.value ? this.compareWithAny(right, MIRRORED[operator] ?? operator, [left.value]) : MAYBE;
  }

  private compareWithAny(subject: Expression, operator: string, given: readonly Value[]): string {
    const values = given.filter(({ is_null: isNull }) => !isNull);
    if (values.length === 0) return 'false';
    return this.atLevels(subject, (level, i) => {
      const { type } = this.shape.fields[level.position];
      if (!level.buckets) return inOrder(level, i, subject, operator, values);
      if (operator !== '=' || !isColumnItself(subject, type)) return MAYBE;
      const scalars = values.map((value) => scalarOf(type, value));
      if (scalars.includes(undefined)) return MAYBE;
      const buckets = new Buckets(level.buckets).of(columnOf(type, scalars as Scalar[]));
      return `low${i} IN (${[...new Set(buckets)].join(', ')})`;
    });
  }

  /** Asks each level of the one column that the expression is made from. */
  private atLevels(subject: Expression, ask: (level: LevelShape, i: number) => string): string {
    let bottom: Expression | undefined = subject;
    while (bottom && bottom.type !== 'BOUND_REF') bottom = operandOf(bottom);
    const position = bottom?.index;
    return joined(
      'AND',
      this.shape.levels.flatMap((level, i) => (level.position === position ? ask(level, i) : [])),
    );
  }
}

function inOrder(
  level: LevelShape,
  i: number,
  subject: Expression,
  operator: string,
  values: readonly Value[],
): string {
  const bounds = boundsOf(subject, { low: `low${i}`, high: `high${i}` });
  const constants = values.map(constantText);
  const isHigh = (bound: Scalar): boolean => typeof bound === 'string' && HIGH_CHARACTER.test(bound);
  const isOrderInDoubt = level.excludesHigh && [...level.lows, ...level.highs].some(isHigh);
  if (!bounds || constants.includes(undefined) || isOrderInDoubt) return MAYBE;
  const { low, high } = bounds;
  const reaches = `${high} ${level.excludesHigh && subject.type === 'BOUND_REF' ? '>' : '>='} given`;
  const tests: Record<string, string> = {
    '=': `${low} <= given AND ${reaches}`,
    '<>': `${low} <> given OR ${high} <> given`,
    '>=': reaches,
    '>': `${high} > given`,
  };
  const test = `coalesce(${tests[operator] ?? `${low} ${operator} given`}, true)`;
  return `(NOT null${i} AND len(list_filter([${constants.join(', ')}], lambda given: ${test})) > 0)`;
}

/** The column, or an integer column made wider. */
function isColumnItself(subject: Expression, type: DataType): boolean {
  if (subject.type !== 'OPERATOR_CAST') return subject.type === 'BOUND_REF';
  return subject.child!.type === 'BOUND_REF' && isInteger(type) && /^(?:INTEGER|BIGINT)$/.test(subject.return_type!.id);
}

/** The value as the column would hold it, or undefined if that is in doubt. */
function scalarOf(type: DataType, { value }: Value): Scalar | undefined {
  if (isText(type)) return (value as string).includes('\ufffd') ? undefined : (value as string);
  if (isInteger(type)) return parserOf(type)(BigInt(value as number));
  if (!isTemporal(type)) return undefined;
  if (type === 'MONTH') return monthFromDays(value as number);
  const perTick = /^TIME(?:STAMP)?$/.test(sqlTypeOf(type)) ? NANOS_PER_TICK[type] / 1000 : 1;
  // A value between two ticks equals no row, so any bucket will do.
  return parserOf(type)(BigInt(value as number) / BigInt(perTick));
}
