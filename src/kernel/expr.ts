import type { KernelBuilder } from './builder.js';
import type { NumberType, Operand, Operation } from './ir.js';

/** A plain number beside an `Expr` takes that one's type. */
export type Term = Expr | number | bigint;

/** The part of a kernel in which a number may be used: the block that computed it, until that block ends. */
export interface Scope {
  isOpen: boolean;
}

/**
 * A number in a kernel. Each method adds a step at the current place in the kernel and gives its result, which never
 * changes afterwards. Both operands have one type. Conditions are i32, 0 or 1. Integers wrap.
 */
export class Expr {
  constructor(
    readonly k: KernelBuilder,
    readonly operand: Operand,
    readonly scope?: Scope,
  ) {}

  get type(): NumberType {
    return this.operand.type;
  }

  add(other: Term): Expr {
    return this.binary('add', other);
  }
  sub(other: Term): Expr {
    return this.binary('sub', other);
  }
  mul(other: Term): Expr {
    return this.binary('mul', other);
  }
  /** On integers it rounds towards zero, and traps on a zero divisor and on the least value over -1. */
  div(other: Term): Expr {
    return this.binary('div', other);
  }
  /** Integers only. Takes this number's sign, and traps on a zero divisor. */
  rem(other: Term): Expr {
    return this.binary('rem', other);
  }
  neg(): Expr {
    return this.type === 'f64' ? this.unary('neg') : this.k.constant(this.type, 0).sub(this);
  }
  abs(): Expr {
    return this.type === 'f64' ? this.unary('abs') : this.lt(0).select(this.neg(), this);
  }
  /** Gives `other` when either is NaN. */
  min(other: Term): Expr {
    return this.lt(other).select(this, other);
  }
  /** Gives `other` when either is NaN. */
  max(other: Term): Expr {
    return this.gt(other).select(this, other);
  }

  sqrt(): Expr {
    return this.unary('sqrt');
  }
  floor(): Expr {
    return this.unary('floor');
  }
  ceil(): Expr {
    return this.unary('ceil');
  }
  trunc(): Expr {
    return this.unary('trunc');
  }
  /** The nearest 32-bit floating value. */
  fround(): Expr {
    return this.unary('fround');
  }
  copySign(other: Term): Expr {
    return this.binary('copySign', other);
  }

  eq(other: Term): Expr {
    return this.binary('eq', other, 'i32');
  }
  ne(other: Term): Expr {
    return this.binary('ne', other, 'i32');
  }
  lt(other: Term): Expr {
    return this.binary('lt', other, 'i32');
  }
  le(other: Term): Expr {
    return this.binary('le', other, 'i32');
  }
  gt(other: Term): Expr {
    return this.binary('gt', other, 'i32');
  }
  ge(other: Term): Expr {
    return this.binary('ge', other, 'i32');
  }
  isNaN(): Expr {
    // One machine branch, where `ne` takes two.
    return this.ge(this).not();
  }
  not(): Expr {
    return this.eq(0);
  }

  /** Bitwise, so both sides have been computed: guard a load with `k.if`, not with `and`. */
  and(other: Term): Expr {
    return this.binary('and', other);
  }
  or(other: Term): Expr {
    return this.binary('or', other);
  }
  xor(other: Term): Expr {
    return this.binary('xor', other);
  }
  shl(bits: Term): Expr {
    return this.binary('shl', bits);
  }
  shr(bits: Term): Expr {
    return this.binary('shr', bits);
  }
  shrUnsigned(bits: Term): Expr {
    return this.binary('shrUnsigned', bits);
  }

  /** `then` where this condition holds, else `otherwise`. At least one of them must be an `Expr`. */
  select(then: Term, otherwise: Term): Expr {
    const typed = then instanceof Expr ? then : otherwise;
    if (!(typed instanceof Expr)) throw new TypeError('kernel: select cannot tell the type of two plain numbers');
    const { k } = this;
    const choices = [k.typed(typed.type, then), k.typed(typed.type, otherwise)];
    return k.compute('select', typed.type, [...choices, k.typed('i32', this)]);
  }

  /** An i64 wraps. An f64 rounds towards zero and saturates, and NaN gives 0. */
  toI32(): Expr {
    return this.type === 'i32' ? this : this.unary('toI32', 'i32');
  }
  toI64(): Expr {
    return this.type === 'i64' ? this : this.unary('toI64', 'i64');
  }
  toF64(): Expr {
    return this.type === 'f64' ? this : this.unary('toF64', 'f64');
  }
  to(type: NumberType): Expr {
    return type === 'i32' ? this.toI32() : type === 'i64' ? this.toI64() : this.toF64();
  }
  /** The bits of an f64 as an i64, or the other way round. */
  reinterpret(): Expr {
    return this.unary('reinterpret', this.type === 'f64' ? 'i64' : 'f64');
  }

  private unary(operation: Operation, result = this.type): Expr {
    return this.k.compute(operation, result, [this]);
  }

  private binary(operation: Operation, other: Term, result = this.type): Expr {
    return this.k.compute(operation, result, [this, this.k.typed(this.type, other)]);
  }
}

/** Somewhere that holds a number: a variable, or a field in memory. */
export class Place {
  constructor(
    readonly get: () => Expr,
    readonly set: (value: Term) => void,
  ) {}

  /** Adds to it, and gives the new value. */
  increase(amount: Term): Expr {
    const sum = this.get().add(amount);
    this.set(sum);
    return sum;
  }
}
