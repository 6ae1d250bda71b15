/** Integer division that rounds down, as the language's own does. The divisor is neither 0 nor -1. */
import type { Expr, Term } from '../../kernel/expr.js';

export function floorDiv(a: Expr, divisor: Term): Expr {
  return a.div(divisor).sub(isRoundedUp(a.rem(divisor), divisor).to(a.type));
}

/** Has the sign of the divisor. */
export function floorMod(a: Expr, divisor: Term): Expr {
  const remainder = a.rem(divisor);
  return isRoundedUp(remainder, divisor).select(remainder.add(divisor), remainder);
}

function isRoundedUp(remainder: Expr, divisor: Term): Expr {
  return remainder.ne(0).and(remainder.xor(divisor).lt(0));
}

/** Halves go away from zero. */
export function roundHalfAway(x: Expr): Expr {
  // The greatest number below one half: adding 0.5 itself would round 0.49999999999999994 up.
  return x.add(x.k.f64(0.49999999999999994).copySign(x)).trunc();
}
