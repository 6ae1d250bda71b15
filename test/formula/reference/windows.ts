/** The moving, cumulative, time-window and TopN functions: each picks its rows afresh and applies an aggregate. */
import fc from 'fast-check';
import { AGGREGATES, complete } from './aggregates.js';
import { byName, flag, isLess, lastRows, model, oneOf, optional, single, upTo } from './model.js';
import { windowed, written, zip } from './model.js';

const skipped = { k: optional(oneOf(0, 1, -2)) };
const OPTIONS = {
  skew: { biased: flag },
  kurtosis: { biased: flag },
  firstNot: skipped,
  lastNot: skipped,
  nunique: { ignoreNull: flag },
  mad: { useMedian: flag },
  percentile: {
    percent: oneOf(0, 10, 25, 33.3, 50, 75, 99, 100),
    interpolation: optional(oneOf('linear', 'lower', 'higher', 'midpoint', 'nearest')),
  },
};

/** The model of an aggregate under a window. `compute` gets its rows, the constants, and the other columns. */
function family(parameters, compute, { before = [], after = [] } = {}) {
  return (name, measure) => {
    const aggregate = AGGREGATES[measure];
    return model(
      (window) => ({ ...parameters(window, measure), ...OPTIONS[measure] }),
      (constants) => ({
        formula: written(name, [...before, ...aggregate.data, ...after], constants),
        types: ({ x }) => [aggregate.type(x)],
        results: (columns) => [
          compute(zip(aggregate.data.map((column) => columns[column])), {
            ...constants,
            measure,
            columns,
            of: (rows) => aggregate.compute(rows, constants),
          }),
        ],
      }),
    );
  };
}

export function moving(rows, { window, minPeriods, measure, of }) {
  return rows.map((_, row) => {
    const inside = lastRows(rows, row, window);
    if (minPeriods !== undefined) return complete(inside).length < minPeriods ? null : of(inside);
    return inside.length < window && measure !== 'count' ? null : of(inside);
  });
}

/** The moving aggregate of that name, over whole columns. */
export const movingOf = (measure, columns, constants) =>
  moving(zip(columns), { ...constants, of: (rows) => AGGREGATES[measure].compute(rows, constants) });

const periods = (window) => ({ minPeriods: optional(upTo(window)) });
const movingModel = family(windowed(periods), moving);

const weightedModel = model(
  (window) => ({ weights: fc.array(oneOf(0, 1, 2, 0.5, -1), { minLength: window, maxLength: window }) }),
  ({ weights }) => {
    const of = (rows) => AGGREGATES.wavg.compute(rows.map(([x], i) => [x, weights[i]]));
    return {
      formula: `mavg(x, [${weights}], 1)`,
      types: () => ['DOUBLE'],
      results: ({ x }) => [moving(zip([x]), { window: weights.length, of })],
    };
  },
);

function rank(xs, { ascending = true, ignoreNA = true, tiesMethod = 'min', percent, ...rest }) {
  const of = (rows) => {
    const [own, ranked] = [rows.at(-1)[0], (ignoreNA ? complete(rows) : rows).flat()];
    if (own === null && ignoreNA) return null;
    const min = ranked.filter((x) => (ascending ? isLess(x, own) : isLess(own, x))).length;
    const max = min + ranked.filter((x) => x === own).length - 1;
    const place = { min, max, average: (min + max) / 2 }[tiesMethod];
    return percent ? (place + 1) / ranked.length : place;
  };
  return moving(zip([xs]), { ...rest, of });
}

const rankParameters = windowed((window) => ({
  ...{ ascending: flag, ignoreNA: flag, percent: flag, ...periods(window) },
  tiesMethod: optional(oneOf('min', 'max', 'average')),
}));
const rankType = (_, { percent, tiesMethod }) => (percent || tiesMethod === 'average' ? 'DOUBLE' : 'INT');

const SHARED = 'sum avg var varp std stdp wsum covar corr beta';

const MOVING = {
  ...byName(
    `${SHARED} prod count min max first last imin imax skew kurtosis wavg med percentile mad`,
    (name) => `m${name}`,
    movingModel,
  ),
  mavg: (size) => fc.oneof(movingModel('mavg', 'avg')(size), weightedModel(size)),
  mmaxPositiveStreak: family(windowed(), moving)('mmaxPositiveStreak', 'maxPositiveStreak'),
  mrank: (size) =>
    fc.oneof(...['x', 's', 'text'].map((x) => single('mrank', [x], rankParameters, rank, rankType)(size))),
  mslr: model(windowed(periods), (constants) => ({
    formula: written('mslr', ['x', 'y'], constants),
    types: () => ['DOUBLE', 'DOUBLE'],
    results: ({ x, y }) => ['intercept', 'beta'].map((part) => movingOf(part, [x, y], constants)),
  })),
};

const CUMULATIVE = byName(
  `${SHARED} prod count min max wavg firstNot lastNot nunique PositiveStreak`,
  (name) => `cum${name}`,
  family(
    () => ({}),
    (rows, { of }) => rows.map((_, row) => of(rows.slice(0, row + 1))),
  ),
);

/** A time that falls counts as the latest so far. */
export function risen(times) {
  let latest = -Infinity;
  return times.map((time) => (time === null ? null : (latest = Math.max(latest, time))));
}

/** `result` gets the rows so far that have a time, as those inside the window and those before it. */
function inTime(rows, t, window, result) {
  const times = risen(t);
  return times.map((now, row) => {
    const aged = (test) => rows.filter((_, i) => i <= row && times[i] !== null && test(now - times[i]));
    return now === null
      ? null
      : result(
          aged((age) => age < window),
          aged((age) => age >= window),
        );
  });
}

const span = (window) => ({ window: oneOf(1, window, 2 * window) });

const TIME_MOVING = {
  ...byName(
    `${SHARED} sum2 prod count min max first last skew kurtosis wavg`,
    (name) => `tm${name}`,
    family(span, (rows, { columns, window, of }) => inTime(rows, columns.t, window, of), { before: ['t'] }),
  ),
  tmove: single(
    'tmove',
    ['t', 'x'],
    span,
    (t, x, { window }) => inTime(x, t, window, (_, before) => before.at(-1) ?? null),
    (_, __, { x }) => x,
  ),
};

function topRows(rows, { columns: { s }, measure, of, window, top, ascending = true, tiesMethod }) {
  const isLatest = window === undefined || measure === 'skew' || measure === 'kurtosis';
  const ties = tiesMethod ?? (isLatest ? 'latest' : 'oldest');
  const numbers = [...rows.keys()];
  return numbers.map((row) => {
    const ranked = lastRows(numbers, row, window ?? Infinity)
      .filter((i) => s[i] !== null)
      .sort((i, j) => (ascending ? s[i] - s[j] : s[j] - s[i]) || (ties === 'latest' ? j - i : i - j));
    const kept = ranked.filter((i, place) => place < top || (ties === 'all' && s[i] === s[ranked[top - 1]]));
    return of(kept.map((i) => rows[i]));
  });
}

const selection = (window) => ({
  top: upTo(window),
  ascending: flag,
  tiesMethod: optional(oneOf('oldest', 'latest', 'all')),
});

const topN = (prefix, parameters) =>
  byName(`${SHARED} skew kurtosis`, (name) => `${prefix}${name}TopN`, family(parameters, topRows, { after: ['s'] }));

export const WINDOW_MODELS = {
  ...MOVING,
  ...CUMULATIVE,
  ...TIME_MOVING,
  ...topN('m', windowed(selection)),
  ...topN('cum', selection),
};
