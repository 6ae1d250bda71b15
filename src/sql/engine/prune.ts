/**
 * Turns the condition on a history table's rows into one on its partitions. A partition is left out only if it cannot
 * hold a row that the query uses.
 */
import { Buckets } from '../../catalog/hash.js';
import { columnOf } from '../../data/column.js';
import type { DataType, Scalar } from '../../data/types.js';
import type { HistoryShape, LevelShape } from '../messages.js';
import { boundsOf, constantText, operandOf } from './bounds.js';
import { scalarsFor, type Comparison, type Condition } from './conditions.js';
import type { Expression } from './plan.js';

const MAYBE = 'true';
/** Partitions order text by UTF-16 and SQL by UTF-8, which agree below this. Half a pair is stored as U+FFFD. */
const HIGH_CHARACTER = /[\ud800-\uffff]/;

/** Over a table that has `low0`, `high0` and `null0` for level 0, and so on. */
export function partitionCondition(shape: HistoryShape, condition: Condition): string {
  if ('join' in condition) {
    const parts = condition.parts.map((part) => partitionCondition(shape, part));
    return joined(condition.join, parts);
  }
  if ('nullColumn' in condition) {
    return atLevels(shape, condition.nullColumn, ({ buckets }, i) => (buckets ? `low${i} = 0` : `null${i}`));
  }
  return atLevels(shape, condition.subject, (level, i) =>
    level.buckets
      ? inBuckets(level.buckets, i, shape.fields[level.position].type, condition)
      : inOrder(level, i, condition),
  );
}

function joined(operator: 'AND' | 'OR', parts: readonly string[]): string {
  return parts.length === 0 ? `${operator === 'AND'}` : `(${parts.join(` ${operator} `)})`;
}

/** Asks each level of the one column that the expression is made from. */
function atLevels(
  { levels }: HistoryShape,
  subject: Expression,
  ask: (level: LevelShape, i: number) => string,
): string {
  let bottom: Expression | undefined = subject;
  while (bottom && bottom.type !== 'BOUND_REF') bottom = operandOf(bottom);
  const position = bottom?.index;
  const answers = levels.flatMap((level, i) => (level.position === position ? ask(level, i) : []));
  return joined('AND', answers);
}

function inBuckets(count: number, i: number, type: DataType, comparison: Comparison): string {
  const scalars = comparison.operator === '=' && scalarsFor(type, comparison);
  if (!scalars) return MAYBE;
  return `low${i} IN (${[...new Set(new Buckets(count).of(columnOf(type, scalars)))].join(', ')})`;
}

function inOrder(level: LevelShape, i: number, { subject, operator, values }: Comparison): string {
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
