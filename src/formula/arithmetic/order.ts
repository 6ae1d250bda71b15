/** The order of values: null equals null and is less than every value, and text compares by character code. */
import { isTemporal, isText, type DataType, type Scalar } from '../../data/types.js';
import type { Expr } from '../../kernel/expr.js';
import { Value } from '../../kernel/value.js';
import { commonType } from '../bind/type-rules.js';
import { cast } from './cast.js';
import { countIn } from './time.js';

/** Two values that have a common type, in one kind of number. */
function comparable(a: Value, b: Value): Value[] {
  const type = commonType(a.type, b.type) as DataType;
  if (a.type === b.type || !isTemporal(type)) return [cast(a, type), cast(b, type)];
  // As LONG, since the finer type may not reach as far as the coarser one.
  return [a, b].map((value) => Value.of('LONG', countIn(value, type), value.isNull));
}

export function isEqual(left: Value, right: Value): Expr {
  const [a, b] = comparable(left, right);
  return a.isNull.or(b.isNull).select(a.isNull.and(b.isNull), a.data.eq(b.data));
}

export function isLess(left: Value, right: Value): Expr {
  const [a, b] = comparable(left, right);
  if (!isText(a.type)) return b.isValid.and(a.isNull.or(a.data.lt(b.data)));
  const { k } = a.data;
  const { heap } = k;
  const textOf = (handle: number): string => (heap.handles.values[handle] as string | null) ?? '';
  return k.call('i32', (x: number, y: number) => Number(textOf(x) < textOf(y)), [a.data, b.data]);
}

/** The same order outside a kernel, for `sort`. Both are of one type. */
export function compareScalars(a: Scalar, b: Scalar): number {
  if (a === b) return 0;
  return a === null || (b !== null && a < b) ? -1 : 1;
}
