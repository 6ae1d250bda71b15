/** A column value in a kernel: a number of the type's width, and whether it is null. */
import { isFixed, isFloating, isWide, type DataType, type Scalar } from '../data/types.js';
import type { KernelBuilder } from './builder.js';
import type { Expr, Term } from './expr.js';
import type { NumberType } from './ir.js';

/** FLOAT travels as an f64. Text, bytes and arrays travel as i32 handles. */
export function numberTypeOf(type: DataType): NumberType {
  return isFloating(type) ? 'f64' : isWide(type) ? 'i64' : 'i32';
}

/** Whether null is a flag beside the number. A floating null is NaN, and a null handle is 0. */
export function hasNullFlag(type: DataType): boolean {
  return isFixed(type) && !isFloating(type);
}

export class Value {
  private constructor(
    readonly type: DataType,
    /** Means nothing where an integer is null. */
    readonly data: Expr,
    readonly isNull: Expr,
  ) {}

  /** The number as it is. Without `isNull`, only NaN and handle 0 are null. */
  static of(type: DataType, data: Expr, isNull?: Expr): Value {
    const { k } = data;
    k.typed(numberTypeOf(type), data);
    if (hasNullFlag(type)) return new Value(type, data, isNull ?? k.i32(0));
    const marked = isNull ? isNull.select(isFloating(type) ? NaN : 0, data) : data;
    return new Value(type, marked, isFloating(type) ? marked.isNaN() : marked.not());
  }

  /** The result of floating arithmetic, in which an infinity is null too. */
  static double(data: Expr, isNull?: Expr): Value {
    return Value.of('DOUBLE', data.add(data.sub(data)), isNull);
  }

  /** The result of integer arithmetic, in which the type's least value is null too. */
  static wrapped(type: DataType, data: Expr, isNull: Expr): Value {
    const least = isWide(type) ? -(2n ** 63n) : type === 'CHAR' ? -128 : type === 'SHORT' ? -32_768 : -(2 ** 31);
    return Value.of(type, data, isNull.or(data.eq(least)));
  }

  static constant(k: KernelBuilder, type: DataType, scalar: Scalar): Value {
    if (!isFixed(type)) return Value.of(type, scalar === null ? k.i32(0) : k.literal(scalar));
    const data = k.constant(numberTypeOf(type), (scalar as number | bigint | null) ?? (isFloating(type) ? NaN : 0));
    return new Value(type, data, k.i32(scalar === null ? 1 : 0));
  }

  /** `then` where the condition holds, else `otherwise`, which has the same kind of number. */
  static choose(condition: Expr, then: Value, otherwise: Value): Value {
    const isNull = hasNullFlag(then.type) ? condition.select(then.isNull, otherwise.isNull) : undefined;
    return Value.of(then.type, condition.select(then.data, otherwise.data), isNull);
  }

  get isValid(): Expr {
    return this.isNull.not();
  }

  /** A number or a temporal count as an f64, with NaN for null. */
  toF64(): Expr {
    return isFloating(this.type) ? this.data : this.isNull.select(NaN, this.data.toF64());
  }

  /** The number, or `fallback` for null. */
  or(fallback: Term): Expr {
    return this.isNull.select(fallback, this.data);
  }

  /** For code that is reached only where the value is not null, and can then do without the test. */
  assumeValid(): Value {
    return new Value(this.type, this.data, this.data.k.i32(0));
  }

  nullIf(condition: Expr): Value {
    return Value.of(this.type, this.data, hasNullFlag(this.type) ? this.isNull.or(condition) : condition);
  }
}

export function anyNull(values: readonly Value[]): Expr {
  return values.map(({ isNull }) => isNull).reduce((a, b) => a.or(b));
}
