/** The aggregates, recomputed from a list of rows. Each row is the array of the aggregate's data arguments. */

export const total = (values) => values.reduce((a, b) => a + b, 0);
export const mean = (values) => (values.length > 0 ? total(values) / values.length : null);
export const present = (values) => values.filter((value) => value !== null);
export const complete = (rows) => rows.filter((row) => !row.includes(null));
export const sumType = (type) => (type === 'DOUBLE' || type === 'FLOAT' ? 'DOUBLE' : 'LONG');

const varies = (values) => values.some((value) => value !== values[0]);

function deviations(values) {
  const centre = mean(values);
  return values.map((value) => value - centre);
}

const moment = (values, power) => mean(deviations(values).map((deviation) => deviation ** power));
const dot = (xs, ys) => total(xs.map((x, i) => x * ys[i]));
const covariance = (xs, ys) => dot(deviations(xs), deviations(ys)) / (xs.length - 1);

export function percentile(values, percent, interpolation = 'linear') {
  if (values.length === 0) return null;
  const sorted = Float64Array.from(values).sort();
  const h = ((values.length - 1) * percent) / 100;
  const [a, b, fraction] = [sorted[Math.floor(h)], sorted[Math.ceil(h)], h % 1];
  const nearest = fraction > 0.5 ? b : a;
  return { linear: a + (b - a) * fraction, lower: a, higher: b, midpoint: (a + b) / 2, nearest }[interpolation];
}

/** By logarithms, since a part of a product may overflow when the whole does not. */
function product(values) {
  const size = Math.exp(total(values.map((value) => Math.log(Math.abs(value)))));
  return size === Infinity ? null : values.reduce((signed, value) => signed * Math.sign(value), size);
}

function skew(values, { biased = true }) {
  const n = values.length;
  if (n < (biased ? 2 : 3) || !varies(values)) return null;
  const g = moment(values, 3) / moment(values, 2) ** 1.5;
  return biased ? g : (g * Math.sqrt(n * (n - 1))) / (n - 2);
}

function kurtosis(values, { biased = true }) {
  const n = values.length;
  if (n < (biased ? 3 : 4) || !varies(values)) return null;
  const k = moment(values, 4) / moment(values, 2) ** 2;
  return biased ? k : 3 + (((n + 1) * (k - 3) + 6) * (n - 1)) / ((n - 2) * (n - 3));
}

/** The sum of the run of positive values that ends with each row. */
export function streaks(values) {
  let run = 0;
  return values.map((value) => (run = value > 0 ? run + value : 0));
}

const double = () => 'DOUBLE';
const int = () => 'INT';
const same = (type) => type;

/** Of all the values, nulls included. */
const ofRows = (type, compute) => ({
  data: ['x'],
  type,
  compute: (rows, options) => compute(rows.flat(), options),
});

/** Of the values that are not null, of which there must be `least`. */
const ofValues = (least, compute, type = double) =>
  ofRows(type, (values, options) => (present(values).length < least ? null : compute(present(values), options)));

const ofPairs = (least, compute) => ({
  data: ['x', 'y'],
  type: double,
  compute(rows) {
    const pairs = complete(rows);
    return pairs.length < least ? null : compute(...[0, 1].map((side) => pairs.map((pair) => pair[side])));
  },
});

const positionOf = (pick) =>
  ofRows(int, (values) => (present(values).length > 0 ? values.indexOf(pick(...present(values))) : null));
const slope = (ys, xs) => (varies(xs) ? covariance(xs, ys) / covariance(xs, xs) : null);

export const AGGREGATES = {
  count: ofValues(0, (xs) => xs.length, int),
  sum: ofValues(1, total, sumType),
  sum2: ofValues(1, (xs) => dot(xs, xs)),
  prod: ofValues(1, product),
  avg: ofValues(1, mean),
  min: ofValues(1, (xs) => Math.min(...xs), same),
  max: ofValues(1, (xs) => Math.max(...xs), same),
  imin: positionOf(Math.min),
  imax: positionOf(Math.max),
  first: ofRows(same, (xs) => xs[0]),
  last: ofRows(same, (xs) => xs.at(-1)),
  firstNot: ofValues(1, (xs, { k }) => xs.find((x) => x !== k) ?? null, same),
  lastNot: ofValues(1, (xs, { k }) => xs.findLast((x) => x !== k) ?? null, same),
  nunique: ofRows(int, (xs, { ignoreNull }) => new Set(ignoreNull ? present(xs) : xs).size),
  var: ofValues(2, (xs) => covariance(xs, xs)),
  std: ofValues(2, (xs) => Math.sqrt(covariance(xs, xs))),
  varp: ofValues(1, (xs) => moment(xs, 2)),
  stdp: ofValues(1, (xs) => Math.sqrt(moment(xs, 2))),
  skew: ofValues(1, skew),
  kurtosis: ofValues(1, kurtosis),
  med: ofValues(1, (xs) => percentile(xs, 50)),
  percentile: ofValues(1, (xs, { percent, interpolation }) => percentile(xs, percent, interpolation)),
  mad: ofValues(1, (xs, { useMedian }) => {
    const centreOf = useMedian ? (values) => percentile(values, 50) : mean;
    const centre = centreOf(xs);
    return centreOf(xs.map((x) => Math.abs(x - centre)));
  }),
  maxPositiveStreak: ofRows(sumType, (xs) => Math.max(...streaks(xs))),
  PositiveStreak: ofRows(sumType, (xs) => streaks(xs).at(-1)),
  wsum: ofPairs(1, dot),
  wavg: ofPairs(1, (xs, ys) => (total(ys) === 0 ? null : dot(xs, ys) / total(ys))),
  covar: ofPairs(2, covariance),
  corr: ofPairs(2, (xs, ys) => {
    const variances = [xs, ys].map((values) => covariance(values, values));
    return Math.min(...variances) < 1e-12 ? null : covariance(xs, ys) / Math.sqrt(variances[0] * variances[1]);
  }),
  beta: ofPairs(2, slope),
  intercept: ofPairs(2, (ys, xs) => (varies(xs) ? mean(ys) - slope(ys, xs) * mean(xs) : null)),
};
