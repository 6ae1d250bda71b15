/** Tail probabilities, accurate in relation to their own size however small that is. */

/** The chance that an F variable exceeds `f`. Student's t squared is one, with a single degree above. */
export function upperTailOfF(f: number, above: number, below: number): number {
  if (Number.isNaN(f)) return NaN;
  const odds = (above * f) / below;
  if (odds === 0 || odds === Infinity) return Number(odds === 0);
  // This is the regularised incomplete beta function at x = 1 / (1 + odds). Neither x nor 1 - x comes of a subtraction.
  const [a, b] = [below / 2, above / 2];
  const [x, y] = [1 / (1 + odds), odds / (1 + odds)];
  const front = Math.exp(-a * Math.log1p(odds) - b * Math.log1p(1 / odds) - logBeta(a, b));
  return x < (a + 1) / (a + b + 2) ? (front * fraction(x, a, b)) / a : 1 - (front * fraction(y, b, a)) / b;
}

const TINY = 1e-300;
const MOST_TERMS = 100_000;

/** The continued fraction of the incomplete beta function, by Lentz's method. */
function fraction(x: number, a: number, b: number): number {
  let [value, c, d] = [1, 1, 0];
  for (let term = 1, change = 0; term < MOST_TERMS && Math.abs(change - 1) > Number.EPSILON; term++) {
    const m = term >> 1;
    const numerator = (x * (term % 2 ? -(a + m) * (a + b + m) : m * (b - m))) / ((a + term - 1) * (a + term));
    d = 1 / (1 + numerator * d || TINY);
    c = 1 + numerator / c || TINY;
    // The even terms of a large `a` are too small to show whether it has converged.
    if (term % 2) change = c * d;
    value *= c * d;
  }
  return 1 / value;
}

/** Stirling's formula, with the large parts of the three log-gammas cancelled by hand. */
function logBeta(a: number, b: number): number {
  const main = -(a - 0.5) * Math.log1p(b / a) - (b - 0.5) * Math.log1p(a / b) + Math.log((2 * Math.PI) / (a + b)) / 2;
  return main + stirlingError(a) + stirlingError(b) - stirlingError(a + b);
}

/** How far Stirling's formula falls short of the log-gamma of `x`. */
function stirlingError(x: number): number {
  if (x < 20) return stirlingError(x + 1) + (x + 0.5) * Math.log1p(1 / x) - 1;
  const r = 1 / (x * x);
  return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / x;
}
