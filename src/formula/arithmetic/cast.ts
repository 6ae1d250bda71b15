import { isArray, isFloating, isNumeric, isTemporal, isText, isTimeOfDay, widthOf } from '../../data/types.js';
import type { DataType, IntegerType, Scalar } from '../../data/types.js';
import type { Expr } from '../../kernel/expr.js';
import { callHost } from '../../kernel/host.js';
import { numberTypeOf, Value } from '../../kernel/value.js';
import { roundHalfAway } from './integers.js';
import { fromText, toText } from './text-casts.js';
import { countIn, temporalValue } from './time.js';

export function canCast(from: DataType, to: DataType): boolean {
  if (from === to) return true;
  if (isArray(from) || isArray(to)) return false;
  if (from === 'BLOB' || to === 'BLOB') return isText(from) || isText(to);
  return !(isTimeOfDay(from) && isTemporal(to) && !isTimeOfDay(to));
}

/** The value in another type, by the rules of `cast`. Promotion to a common type is a cast that loses nothing. */
export function cast(value: Value, type: DataType): Value {
  const { data, isNull } = value;
  const from = value.type;
  if (from === type) return value;
  if (isText(from) && isText(type)) return Value.of(type, data);
  if (isText(type))
    return callHost(data.k, type, [value], (scalar: Scalar) => (scalar === null ? null : toText(from, scalar)));
  if (isText(from))
    return callHost(data.k, type, [value], (text: string | null) => (text === null ? null : fromText(type, text)));
  if (type === 'DOUBLE') return Value.of(type, value.toF64());
  if (type === 'FLOAT') return Value.of(type, Value.double(value.toF64().fround()).data);
  if (type === 'BOOL') return Value.of(type, data.ne(0), isNull);
  if (isFloating(from)) return cast(wholeToLong(roundHalfAway(data)), type);
  if (isTemporal(type)) return temporalValue(type, isNumeric(from) ? data.toI64() : countIn(value, type), isNull);
  return toInteger(value, type as IntegerType);
}

/** An f64 without a fraction as a LONG, which is null where it does not fit. */
export function wholeToLong(whole: Expr): Value {
  return Value.of(
    'LONG',
    whole.toI64(),
    whole
      .abs()
      .lt(2 ** 63)
      .not(),
  );
}

function toInteger({ type: from, data, isNull }: Value, type: IntegerType): Value {
  const converted = data.to(numberTypeOf(type));
  if (widthOf(from as IntegerType) <= widthOf(type)) return Value.of(type, converted, isNull);
  const spareBits = 32 - 8 * widthOf(type);
  return Value.wrapped(type, converted.shl(spareBits).shr(spareBits), isNull);
}
