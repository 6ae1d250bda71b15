/** A product is kept as `mantissa * 2^exponent`, so that a part of it may overflow or underflow when the whole does not. */
import type { Expr, Place } from '../../kernel/expr.js';
import { F64, I32, I64, struct } from '../../kernel/shape.js';
import { Value } from '../../kernel/value.js';
import { aggregateOf, type Statistic } from './statistic.js';

const MANTISSA_BITS = 52;
const EXPONENT_BIAS = 1023;
const EXPONENT_MASK = 0x7ff;
const MOST_EXPONENT = 1022;

interface Product {
  readonly hasValues: Place;
  readonly mantissa: Place;
  readonly exponent: Place;
}

function powerOfTwo(exponent: Expr): Expr {
  return exponent.add(EXPONENT_BIAS).shl(MANTISSA_BITS).reinterpret();
}

function clamp(exponent: Expr): Expr {
  return exponent.max(-MOST_EXPONENT).min(MOST_EXPONENT);
}

/** Exact. The mantissa is below 4 in size. */
function split(x: Expr): { mantissa: Expr; exponent: Expr } {
  const exponent = clamp(x.reinterpret().shr(MANTISSA_BITS).and(EXPONENT_MASK).sub(EXPONENT_BIAS));
  return { mantissa: x.mul(powerOfTwo(exponent.neg())), exponent };
}

function multiply(product: Product, mantissa: Expr, exponent: Expr): void {
  const result = split(product.hasValues.get().select(product.mantissa.get(), 1).mul(mantissa));
  product.mantissa.set(result.mantissa);
  product.exponent.increase(result.exponent.add(exponent));
  product.hasValues.set(1);
}

const STATISTIC: Statistic<Product> = {
  name: 'product',
  shape: struct({ hasValues: I32, mantissa: F64, exponent: I64 }),
  add(k, product, [x]) {
    k.if(x.isValid, () => {
      const { mantissa, exponent } = split(x.data.toF64());
      multiply(product, mantissa, exponent);
    });
  },
  merge(k, product, later) {
    k.if(later.hasValues.get(), () => multiply(product, later.mantissa.get(), later.exponent.get()));
  },
};

export const PRODUCT = aggregateOf(STATISTIC, 'DOUBLE', (_, { hasValues, mantissa, exponent }) => {
  const first = clamp(exponent.get());
  const second = clamp(exponent.get().sub(first));
  return Value.double(mantissa.get().mul(powerOfTwo(first)).mul(powerOfTwo(second)), hasValues.get().not());
});
