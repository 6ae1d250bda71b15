/**
 * One class against the rest, by Newton's method. Each pass over the rows evaluates one candidate, and a candidate is
 * accepted only if it lowers the objective, so the fit converges from any start.
 */
import type { Columns } from '../../scoring/features.js';
import { addMultiple, dot, linear } from '../../scoring/scorers.js';
import { requireFinite } from '../checks.js';
import { emptyTriangle, solvePositive, type Triangle } from '../cholesky.js';

export interface NewtonSettings {
  readonly tolerance: number;
  readonly maxIter: number;
  readonly regularizationCoeff: number;
}

/** Changes in the objective below this share of it are rounding. */
const NOISE = 1e-14;
/** Keeps a step finite where every row is classified with certainty. */
const LEAST_CURVATURE = 1e-14;
const MOST_RETREATS = 60;

export class NewtonFit {
  /** The best coefficients so far. */
  theta: Float64Array;
  /** The negated log-likelihood at `theta`. */
  loss = Infinity;
  iterations = 0;
  status: 'running' | 'converged' | 'stopped' = 'running';
  private objective = Infinity;
  private direction: Float64Array;
  /** The rate at which the objective falls along `direction`. */
  private descent = 0;
  private stepSize = 1;
  private retreats = 0;
  // The candidate, and its sums in the pass under way.
  private candidate: Float64Array;
  private candidateLoss = 0;
  private readonly gradient: Float64Array;
  private readonly hessian: Triangle;

  /** The first `penalised` coefficients are regularised. */
  constructor(
    private readonly label: number,
    start: Float64Array,
    private readonly penalised: number,
    private readonly settings: NewtonSettings,
  ) {
    this.theta = this.candidate = start;
    this.direction = new Float64Array(start.length);
    this.gradient = new Float64Array(start.length);
    this.hessian = emptyTriangle(start.length);
  }

  /** `x` has a column for each coefficient. `scratch` is as long as those, and is overwritten. */
  add(x: Columns, labels: Float64Array, [curvatures, weighted]: Columns): void {
    const errors = linear(x, this.candidate, 0);
    this.candidateLoss += differentiate(errors, curvatures, labels, this.label);
    for (let j = 0; j < x.length; j++) {
      this.gradient[j] += dot(errors, x[j]);
      multiply(weighted, curvatures, x[j]);
      for (let k = 0; k <= j; k++) this.hessian[j][k] += dot(weighted, x[k]);
    }
  }

  /** Ends a pass: judges the candidate, and chooses the next. */
  advance(): void {
    const weights = this.candidate.subarray(0, this.penalised);
    const objective = this.candidateLoss + (this.settings.regularizationCoeff / 2) * dot(weights, weights);
    if (this.objective === Infinity) requireFinite([objective]);
    const enough = 1e-4 * this.stepSize * this.descent - NOISE * this.objective;
    if (this.objective - objective >= enough) this.accept(objective);
    else if (this.isNear) this.status = 'converged';
    else this.retreat(objective);
    this.candidate = this.theta.slice();
    addMultiple(this.candidate, this.direction, -this.stepSize);
    this.candidateLoss = 0;
    for (const sums of [this.gradient, ...this.hessian]) sums.fill(0);
  }

  /** True when a whole step promises so little that rounding may make it seem to fail. */
  private get isNear(): boolean {
    return this.descent <= Math.max(this.settings.tolerance, 100 * NOISE * this.objective);
  }

  private accept(objective: number): void {
    const { tolerance, maxIter } = this.settings;
    const gain = this.objective - objective;
    if (this.objective < Infinity) this.iterations++;
    [this.theta, this.loss, this.objective] = [this.candidate, this.candidateLoss, objective];
    // A step that had to be shortened says nothing of how near the least is.
    if (this.retreats === 0 && (gain < tolerance || gain <= NOISE * objective)) this.status = 'converged';
    else if (this.iterations >= maxIter) this.status = 'stopped';
    else this.aim();
  }

  /** Goes back to the least of the parabola through what is known, but to between a tenth and a half of the step. */
  private retreat(objective: number): void {
    const expected = this.stepSize * this.descent;
    const share = expected / (2 * (objective - this.objective + expected));
    this.stepSize *= Math.min(0.5, Math.max(0.1, share || 0));
    if (++this.retreats > MOST_RETREATS) this.status = 'stopped';
  }

  private aim(): void {
    const { gradient, hessian, theta } = this;
    for (let j = 0; j < this.penalised; j++) {
      gradient[j] += this.settings.regularizationCoeff * theta[j];
      hessian[j][j] += this.settings.regularizationCoeff;
    }
    for (const sums of [gradient, ...hessian]) requireFinite(sums);
    this.direction = solveDamped(hessian, gradient);
    this.descent = dot(gradient, this.direction);
    this.stepSize = 1;
    this.retreats = 0;
  }
}

/** Large dependent columns can drown the penalty in rounding. The diagonal is then raised, which still points downhill. */
function solveDamped(hessian: Triangle, gradient: Float64Array): Float64Array {
  for (let damping = 0; ; damping = 100 * damping || 1e-13) {
    const damped = hessian.map((row, i) => row.with(i, row[i] * (1 + damping)));
    const direction = solvePositive(damped, gradient);
    if (direction) return direction;
  }
}

/** Turns each margin into the first derivative of its row's loss, notes the second, and gives the sum of the losses. */
function differentiate(margins: Float64Array, curvatures: Float64Array, labels: Float64Array, label: number): number {
  let loss = 0;
  // The product of all (1 + odds), less 1, which takes one logarithm for the block. 1,023 rows cannot overflow it.
  let excess = 0;
  for (let row = 0; row < margins.length; row++) {
    // Positive when the row is on the wrong side. No exponent is positive, and nothing is taken from 1.
    const sign = 1 - 2 * Number(labels[row] === label);
    const wrongness = sign * margins[row];
    const odds = Math.exp(-Math.abs(wrongness));
    const likelier = 1 / (1 + odds);
    const isWrong = Number(wrongness > 0);
    loss += isWrong * wrongness;
    excess += odds * (1 + excess);
    margins[row] = sign * likelier * (isWrong + (1 - isWrong) * odds);
    curvatures[row] = Math.max(odds * likelier * likelier, LEAST_CURVATURE);
  }
  return loss + Math.log1p(excess);
}

function multiply(products: Float64Array, a: Float64Array, b: Float64Array): void {
  for (let i = 0; i < products.length; i++) products[i] = a[i] * b[i];
}
