/** Functions of earlier rows, and those that feed on their own results. */
import fc from 'fast-check';
import { AGGREGATES, mean, present, sumType, total } from './aggregates.js';
import { isLess, model, oneOf, optional, single, upTo, windowed } from './model.js';

const none = () => ({});
const back = (xs, row, steps) => xs[row - steps] ?? null;
const finite = (value) => (Number.isFinite(value) ? value : null);
const promoted = (type) => (sumType(type) === 'DOUBLE' ? 'DOUBLE' : type === 'LONG' ? 'LONG' : 'INT');

/** For a function that takes numbers and text alike. */
const ofAny =
  (name, parameters, compute, type = (own) => own) =>
  (size) =>
    fc.oneof(...['x', 'text'].map((column) => single(name, [column], parameters, compute, type)(size)));

const lagging =
  (combine) =>
  (xs, { n = 1 }) =>
    xs.map((x, row) => (x === null || back(xs, row, n) === null ? null : finite(combine(x, back(xs, row, n)))));
const lag = (window) => ({ n: optional(upTo(window)) });

/** Each result is made from the earlier ones. */
function unfold(xs, next) {
  const out = [];
  xs.forEach((x, row) => out.push(next(x, row, out)));
  return out;
}

const ffill = (xs, { limit = Infinity }) =>
  xs.map((_, row) => present(xs.slice(Math.max(0, row - limit), row + 1)).at(-1) ?? null);

const prevState = (xs) =>
  unfold(xs, (x, row, out) =>
    x !== null && x === xs[row - 1] ? out.at(-1) : (present(xs.slice(0, row)).at(-1) ?? null),
  );

const range = (isBeaten) => (xs) =>
  xs.map((x, row) => row - 1 - xs.slice(0, row).findLastIndex((earlier) => !isBeaten(earlier, x)));

const trueRange = (highs, lows, closes) =>
  highs.map((high, row) => {
    const [low, close] = [lows[row], back(closes, row, 1)];
    if ([high, low, close].includes(null)) return null;
    return Math.max(Math.abs(high - low), Math.abs(high - close), Math.abs(low - close));
  });

const iterate = model(
  (window) => {
    const terms = fc.tuple(oneOf(0, 1, -2.5), oneOf(0, 0.9 / window, -0.5 / window));
    return { terms: fc.array(terms, { minLength: window - 1, maxLength: window - 1 }) };
  },
  ({ terms }) => {
    const [init, coeffs] = [0, 1].map((side) => terms.map((term) => term[side]));
    const next = (x, _, out) => total([...init, ...out].slice(-init.length).map((h, i) => h * coeffs[i])) + (x ?? 0);
    return {
      formula: `iterate([${init}], [${coeffs}], x)`,
      types: () => ['DOUBLE'],
      results: ({ x }) => [unfold(x, next)],
    };
  },
);

const stateMavg = (xs, { window }) =>
  unfold(xs, (x, row, out) => (row < window - 1 ? x : mean(present([x, ...out.slice(1 - window)]))));

/** A function argument: how it is written, its type, and its last value over the results so far. */
function functionArgument(window) {
  const over = (measure, length, written) => ({
    written,
    type: AGGREGATES[measure].type,
    last(out, { y }) {
      const rows = out.map((value, row) =>
        measure === 'wavg' ? [value, y[row] === null ? null : y[row] ** 2] : [value],
      );
      if (rows.length < (length ?? 1)) return null;
      return AGGREGATES[measure].compute(length ? rows.slice(-length) : rows, {});
    },
  });
  return oneOf(
    over('avg', window, `mavg{, ${window}}`),
    over('max', window, `mmax{window=${window}}`),
    over('wavg', window, `mwavg{, y * y, ${window}}`),
    over('count', undefined, 'cumcount'),
    over('lastNot', undefined, 'cumlastNot'),
  );
}

const stateIterate = model(
  (window) => ({ n: oneOf(0, 1, window), f: functionArgument(window), a: oneOf(1, 0.5), b: oneOf(0.5, -0.25) }),
  ({ n, f, a, b }) => ({
    formula: `stateIterate(x, y, ${n}, ${f.written}, [${a}, ${b}])`,
    types: () => ['DOUBLE'],
    results: (columns) => [
      unfold(columns.x, (x, row, out) => {
        if (row < n) return columns.y[row];
        const fed = f.last(out, columns);
        return x === null || fed === null ? null : a * x + b * fed;
      }),
    ],
  }),
);

function commonType(a, b) {
  if (a === b) return a;
  return ['DOUBLE', 'LONG', 'INT'].find((type) => promoted(a) === type || promoted(b) === type);
}

const conditionalIterate = model(
  (window) => ({ f: functionArgument(window) }),
  ({ f }) => ({
    formula: `conditionalIterate(bool(y), x, ${f.written})`,
    types: ({ x }) => [commonType(x, f.type(x))],
    results: (columns) => [unfold(columns.x, (x, row, out) => (columns.y[row] ? x : f.last(out, columns)))],
  }),
);

const dynamicGroupCumsum = model(
  () => ({ count: fc.integer({ min: 2, max: 8 }) }),
  ({ count }) => ({
    formula: `dynamicGroupCumsum(x, y, int(s), int(t) % 9, ${count})`,
    types: ({ x, y }) => new Array(count).fill(sumType(commonType(x, y))),
    results: ({ x, y, s, t }) =>
      Array.from({ length: count }, (_, group) =>
        unfold(x, (value, row, out) => {
          const isLeft = t[row] !== null && ((t[row] % 9) + 9) % 9 === group;
          return (out.at(-1) ?? 0) + (s[row] === group ? (value ?? 0) : 0) - (isLeft ? (y[row] ?? 0) : 0);
        }),
      ),
  }),
);

export const SEQUENCE_MODELS = {
  prev: ofAny('prev', none, (xs) => xs.map((_, row) => back(xs, row, 1))),
  move: ofAny(
    'move',
    (window) => ({ steps: oneOf(0, 1, window) }),
    (xs, { steps }) => xs.map((_, row) => back(xs, row, steps)),
  ),
  deltas: single(
    'deltas',
    ['x'],
    lag,
    lagging((x, earlier) => x - earlier),
    promoted,
  ),
  ratios: single(
    'ratios',
    ['x'],
    none,
    lagging((x, earlier) => x / earlier),
  ),
  percentChange: single(
    'percentChange',
    ['x'],
    lag,
    lagging((x, earlier) => x / earlier - 1),
  ),
  ffill: ofAny('ffill', () => ({ limit: optional(upTo(6)) }), ffill),
  prevState: ofAny('prevState', none, prevState),
  topRange: ofAny('topRange', none, range(isLess), () => 'INT'),
  lowRange: ofAny(
    'lowRange',
    none,
    range((earlier, x) => isLess(x, earlier)),
    () => 'INT',
  ),
  trueRange: single('trueRange', ['x', 'y', 'x'], none, trueRange),
  stateMavg: single('stateMavg', ['x'], windowed(), stateMavg),
  iterate,
  stateIterate,
  conditionalIterate,
  dynamicGroupCumsum,
};
