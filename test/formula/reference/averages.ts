/** The TA-Lib style averages and the exponentially weighted functions. */
import fc from 'fast-check';
import { AGGREGATES, mean, present, total } from './aggregates.js';
import { flag, model, oneOf, optional, single, windowed, written, zip } from './model.js';
import { moving, movingOf, risen } from './windows.js';

/** Runs a function from the first row in which no column is null. */
function fromFirstValue(columns, compute) {
  const first = zip(columns).findIndex((row) => !row.includes(null));
  if (first < 0) return columns[0].map(() => null);
  return [...new Array(first).fill(null), ...compute(...columns.map((column) => column.slice(first)))];
}

/** An aggregate of the window's values and their positions, which start at `origin`. */
const byPosition = (measure, x, window, origin) =>
  fromFirstValue([x], (xs) =>
    moving(zip([xs]), { window, of: (rows) => AGGREGATES[measure].compute(rows.map(([x], i) => [x, origin + i])) }),
  );

const sma = (x, { window }) => fromFirstValue([x], (xs) => movingOf('avg', [xs], { window }));

const gema = (x, { window, alpha }) =>
  fromFirstValue([x], (xs) => {
    let level = null;
    return xs.map((value, row) => {
      if (row === window - 1) level = mean(present(xs.slice(0, window)));
      else if (row >= window && value !== null) level = alpha * value + (1 - alpha) * level;
      return level;
    });
  });

function ema(xs, { window, warmup }) {
  if (!warmup) return gema(xs, { window, alpha: 2 / (window + 1) });
  let level = null;
  return xs.map((x, row) => {
    const alpha = 2 / (Math.min(present(xs.slice(0, row)).length, window) + 1);
    if (x !== null) level = level === null ? x : alpha * x + (1 - alpha) * level;
    return level;
  });
}

function nested(x, window, depth, combine) {
  const chain = [x];
  while (chain.length <= depth) chain.push(ema(chain.at(-1), { window }));
  return zip(chain).map((e) => (e[depth] === null ? null : combine(e)));
}

function kama(xs, { window }) {
  const seen = [];
  let k;
  return xs.map((x) => {
    if (x !== null && seen.push(x) <= window) k = x;
    else if (x !== null) {
      const last = seen.slice(-window - 1);
      const path = total(last.slice(1).map((value, i) => Math.abs(value - last[i])));
      const r = path === 0 ? 1 : Math.abs(x - last[0]) / path;
      k += (r * (2 / 3 - 2 / 31) + 2 / 31) ** 2 * (x - k);
    }
    return seen.length > window ? k : null;
  });
}

const AVERAGES = {
  sma,
  ema,
  gema,
  kama,
  wma: (x, { window }) => byPosition('wavg', x, window, 1),
  wilder: (x, { window }) => gema(x, { window, alpha: 1 / window }),
  dema: (x, { window }) => nested(x, window, 2, (e) => 2 * e[1] - e[2]),
  tema: (x, { window }) => nested(x, window, 3, (e) => 3 * e[1] - 3 * e[2] + e[3]),
  t3: (x, { window, vfactor: v = 1 }) =>
    nested(
      x,
      window,
      6,
      (e) => (1 + v) ** 3 * e[3] - 3 * v * (1 + v) ** 2 * e[4] + 3 * v ** 2 * (1 + v) * e[5] - v ** 3 * e[6],
    ),
  trima: (x, { window }) =>
    sma(sma(x, { window: Math.ceil((window + 1) / 2) }), { window: Math.floor((window + 1) / 2) }),
  ma: (x, { window, maType }) =>
    AVERAGES[['sma', 'ema', 'wma', 'dema', 'tema', 'trima', 'kama', '', 't3'][maType]](x, { window }),
};

const OPTIONS = {
  ema: { warmup: flag },
  gema: { alpha: oneOf(0.01, 0.3, 0.99) },
  t3: { vfactor: optional(oneOf(0, 0.7, 1)) },
  ma: { maType: oneOf(0, 1, 2, 3, 4, 5, 6, 8) },
};

/** `talib` of another function's call, which must read exactly these columns. */
const started = (data, inner) => (size) =>
  inner(size).map(({ formula, types, results }) => ({
    formula: formula.replace(/^(\w+)\(/, 'talib($1, '),
    types,
    results: (columns) =>
      results(columns).map((_, part) =>
        fromFirstValue(
          data.map((name) => columns[name]),
          (...rest) => results(Object.fromEntries(data.map((name, i) => [name, rest[i]])))[part],
        ),
      ),
  }));

export const talibOf = (models) => (size) =>
  fc.oneof(
    ...['mcount', 'mimax', 'mmed', 'cumnunique', 'ema', 'stateMavg'].map((name) => started(['x'], models[name])(size)),
    started(['x', 'y'], models.mslr)(size),
    started(['t', 'x'], models.tmsum)(size),
    started(['x', 's'], models.msumTopN)(size),
  );

function alphaOf({ com, span, halfLife, alpha }) {
  if (com !== undefined) return 1 / (1 + com);
  if (span !== undefined) return 2 / (1 + span);
  return alpha ?? 1 - 0.5 ** (1 / halfLife);
}

/** Keeps every observation with its own weight. `factors` replaces `1 - alpha` row by row. */
function weigh(rows, constants, result, factors) {
  const { minPeriods = 0, adjust = true, ignoreNA = false } = constants;
  const alpha = alphaOf(constants);
  const observed = [];
  let [weights, last] = [[], null];
  return rows.map((row, i) => {
    const isObserved = !row.includes(null);
    const factor = factors?.[i] ?? (isObserved || !ignoreNA ? 1 - alpha : 1);
    weights = weights.map((weight) => weight * factor);
    if (!isObserved) return last;
    observed.push(row);
    weights.push(adjust || observed.length === 1 ? 1 : factors ? 1 - total(weights) : alpha);
    const sum = total(weights);
    if (!adjust) weights = weights.map((weight) => weight / sum);
    return (last = observed.length < minPeriods ? null : result(observed, weights));
  });
}

const weightedMean = (values, weights) => total(values.map((value, i) => value * weights[i])) / total(weights);
const meanOfFirst = (rows, weights) =>
  weightedMean(
    rows.map(([x]) => x),
    weights,
  );

function comoment(rows, weights, a, b) {
  // Measured from the newest value, so that rounding does not swamp the spread that a constant run leaves.
  const [xs, ys] = [a, b].map((side) => {
    const values = rows.map((row) => row[side] - rows.at(-1)[side]);
    const centre = weightedMean(values, weights);
    return values.map((value) => value - centre);
  });
  return weightedMean(
    xs.map((x, i) => x * ys[i]),
    weights,
  );
}

function ewmCov(x, y, constants) {
  return weigh(zip([x, y]), constants, (rows, weights) => {
    // The square of the sum, less the sum of the squares, without the subtraction.
    let [sum, mixed] = [0, 0];
    for (const weight of weights) [sum, mixed] = [sum + weight, mixed + 2 * sum * weight];
    const biased = comoment(rows, weights, 0, 1);
    return constants.bias ? biased : mixed === 0 ? null : (biased * sum ** 2) / mixed;
  });
}

function ewmCorr(x, y, constants) {
  return weigh(zip([x, y]), constants, (rows, weights) => {
    const divisor = Math.sqrt(comoment(rows, weights, 0, 0)) * Math.sqrt(comoment(rows, weights, 1, 1));
    return divisor === 0 ? null : comoment(rows, weights, 0, 1) / divisor;
  });
}

const RATES = { com: [0, 0.5, 20], span: [1, 2.5, 9], halfLife: [0.5, 3], alpha: [0.05, 0.6, 1] };
const EWM_OPTIONS = { minPeriods: optional(oneOf(0, 1, 2, 5)), adjust: flag, ignoreNA: flag };

function ewm(name, args, options, compute) {
  const byRate = Object.entries(RATES).map(([rate, values]) =>
    model(
      () => ({ [rate]: oneOf(...values), ...EWM_OPTIONS, ...options }),
      (constants) => ({
        formula: written(name, args, constants),
        types: () => ['DOUBLE'],
        results: (columns) => [compute(columns, constants)],
      }),
    ),
  );
  return (size) => fc.oneof(...byRate.map((calls) => calls(size)));
}

const timedMean = model(
  () => ({ hours: oneOf(12, 24, 100), ...EWM_OPTIONS }),
  ({ hours, ...constants }) => ({
    formula: written('ewmMean', ['x', `halfLife=${hours}H`, 'times=date(long(t))'], constants),
    types: () => ['DOUBLE'],
    results({ x, t }) {
      const days = risen(t);
      const elapsed = days.map((day, row) => (day === null ? 0 : day - (present(days.slice(0, row)).at(-1) ?? day)));
      return [
        weigh(
          zip([x]),
          constants,
          meanOfFirst,
          elapsed.map((passed) => 0.5 ** ((24 * passed) / hours)),
        ),
      ];
    },
  }),
);

const plainMean = ewm('ewmMean', ['x'], {}, ({ x }, constants) => weigh(zip([x]), constants, meanOfFirst));

export const AVERAGE_MODELS = {
  ...Object.fromEntries(
    Object.entries(AVERAGES).map(([name, compute]) => [
      name,
      single(
        name,
        ['x'],
        windowed(() => OPTIONS[name]),
        compute,
      ),
    ]),
  ),
  linearTimeTrend: model(windowed(), ({ window }) => ({
    formula: `linearTimeTrend(x, ${window})`,
    types: () => ['DOUBLE', 'DOUBLE'],
    results: ({ x }) => ['intercept', 'beta'].map((part) => byPosition(part, x, window, 0)),
  })),
  ewmMean: (size) => fc.oneof(plainMean(size), timedMean(size)),
  ewmVar: ewm('ewmVar', ['x'], { bias: flag }, ({ x }, constants) => ewmCov(x, x, constants)),
  ewmStd: ewm('ewmStd', ['x'], { bias: flag }, ({ x }, constants) =>
    ewmCov(x, x, constants).map((variance) => (variance === null ? null : Math.sqrt(variance))),
  ),
  ewmCov: ewm('ewmCov', ['x', 'other=y'], { bias: flag }, ({ x, y }, constants) => ewmCov(x, y, constants)),
  ewmCorr: ewm('ewmCorr', ['x', 'other=y'], { bias: flag }, ({ x, y }, constants) => ewmCorr(x, y, constants)),
};
