import fc from 'fast-check';
import { test } from 'vitest';
import { JumpModel } from '../../support/jump-model.js';
import { anyScript, expectAsModel, expectSameWhenCut, inKeyOrder, LastSeen, optional } from './scripts.js';
import { FIRST_TIMES, MILLIS_PER_TICK, STEP, THREE_SECONDS, timeText } from './scripts.js';

const greatestOf = (rows) => Math.max(...rows.map(({ t }) => t));
const isGap = ({ window }) => window?.[0] === 0 && window[1] === 0;

/** Keeps every accepted row, and after each one tests every waiting row. */
class Model {
  late = [[], []];
  accepted = [[], []];
  /** The greatest times of all keys, which outlive a key's expiry. */
  greatest = [-Infinity, -Infinity];
  waiting = [];

  constructor(name, options, script) {
    Object.assign(this, { name, options, type: script.type, seen: new LastSeen(script.expires) });
    const unit = MILLIS_PER_TICK[this.type];
    this.jumps = [0, 1].map(() => new JumpModel(options.maxTimeJump, unit, Number(FIRST_TIMES[this.type]) * unit));
  }

  push(rows, port, now) {
    const { useSystemTime } = this.options;
    const results = rows.flatMap((given) => {
      const row = { ...given, now, ...(useSystemTime && { t: now, time: timeText('TIMESTAMP', now) }) };
      if (this.isLate(row, port)) return this.late[port].push(row) && [];
      this.seen.touch(row.key, now);
      this.greatest[port] = Math.max(this.greatest[port], row.t);
      if (port === 0) this.waiting.push({ ...row, previous: greatestOf(this.of(0, row)) });
      this.accepted[port].push(row);
      return this.release((left) => this.isDue(left, now));
    });
    return this.output(results);
  }

  tick(now) {
    const expired = this.seen.takeExpired(now);
    const results = this.release((left) => this.isDue(left, now) || expired.includes(left.key));
    this.accepted = this.accepted.map((rows) => rows.filter(({ key }) => !expired.includes(key)));
    return this.output(results);
  }

  end() {
    return this.output(this.release(() => true));
  }

  of(port, { key }) {
    return this.accepted[port].filter((row) => row.key === key);
  }

  isLate(row, port) {
    const { sortByTime } = this.options;
    const greatest = this.greatest[port];
    if (row.t === null || !this.jumps[port].admits(row.t, row.now)) return true;
    return row.t < (sortByTime ? greatest : greatestOf(this.of(port, row)));
  }

  isDue(left, now) {
    const { useSystemTime, sortByTime, window = [0, 0], closed, delayedTime, maxDelayedTime } = this.options;
    const { t } = left;
    if (useSystemTime) return now >= t + window[1];
    const mark = sortByTime ? this.greatest[1] : greatestOf(this.of(1, left));
    if (isGap(this.options) && closed !== 'right' ? mark >= t : mark > t + window[1]) return true;
    if (sortByTime) return false;
    if (this.name !== 'asof') return this.greatest[1] > t + window[1] + (maxDelayedTime ?? THREE_SECONDS[this.type]);
    if (delayedTime === undefined) return false;
    const wait = Math.max(2000, 2 * delayedTime * MILLIS_PER_TICK[this.type]);
    return greatestOf(this.of(0, left)) - t > delayedTime || now - left.now >= wait;
  }

  windowOf(left) {
    const { window, closed, kNearest = 1 } = this.options;
    const rows = this.of(1, left);
    if (!window) return rows.filter(({ t }) => t <= left.t).slice(-kNearest);
    if (!isGap(this.options)) return rows.filter(({ t }) => t >= left.t + window[0] && t <= left.t + window[1]);
    return rows.filter(({ t }) =>
      closed === 'right' ? t > left.previous && t <= left.t : t >= left.previous && t < left.t,
    );
  }

  release(isReleased) {
    const released = this.waiting.filter(isReleased);
    this.waiting = this.waiting.filter((left) => !released.includes(left));
    return released.map((left) => ({ left, rows: this.windowOf(left) }));
  }

  output(results) {
    const ordered = this.options.sortByTime ? results.toSorted((a, b) => a.left.n - b.left.n) : inKeyOrder(results);
    return ordered.flatMap(({ left, rows }) =>
      METRICS[this.options.style]
        .compute(left, rows, isGap(this.options))
        .map((cells) => [left.time, ...left.keys, ...cells]),
    );
  }
}

const valuesOf = (rows) => rows.map(({ value }) => value).filter((value) => value !== null);
const sumOf = (rows) => (valuesOf(rows).length > 0 ? valuesOf(rows).reduce((a, b) => a + b) : null);
const minus = (a, b) => ((a ?? null) === null || b === null ? null : a - b);

const METRICS = {
  leftOnly: { formulas: ['n', '7'], compute: (left) => [[left.n, 7]] },
  paired: {
    formulas: ['n', 'right.n', 'code', 'y - x'],
    compute: (left, [right]) => [[left.n, right?.n ?? null, right?.keys[0] ?? null, minus(right?.value, left.value)]],
  },
  aggregated: {
    formulas: ['n', 'toArray(quotes.n)', 'count(y)', 'x - sum(y)', 'max(y - x)', 'last(code)'],
    compute: ({ n, value }, rows) => [
      [
        n,
        rows.map((row) => row.n),
        valuesOf(rows).length,
        minus(value, sumOf(rows)),
        valuesOf(rows).length > 0 ? minus(Math.max(...valuesOf(rows)), value) : null,
        rows.at(-1)?.keys[0] ?? null,
      ],
    ],
  },
  unaggregated: {
    formulas: ['n', 'right.n', 'sum(y)', 'y - sum(y)'],
    compute(left, rows, inArrays) {
      const sum = sumOf(rows);
      if (inArrays) return [[left.n, rows.map(({ n }) => n), sum, rows.map(({ value }) => minus(value, sum))]];
      return (rows.length > 0 ? rows : [{ n: null }]).map(({ n, value }) => [left.n, n, sum, minus(value, sum)]);
    },
  },
};

const small = fc.integer({ min: 1, max: 4 });
const byColumn = (more) =>
  fc.record({ timeColumn: fc.constant(['time', 'ts']), maxTimeJump: optional(small.map((n) => 2 * n)), ...more });
const sorted = byColumn({ sortByTime: fc.constant(true) });
const byClock = (more) => fc.record({ useSystemTime: fc.constant(true), ...more });
const anyStyle = fc.constantFrom('aggregated', 'aggregated', 'unaggregated', 'unaggregated', 'leftOnly');
const anyWindow = fc.oneof(
  fc.constant([0, 0]),
  fc.tuple(fc.integer({ min: -4, max: 2 }), fc.nat(5)).map(([from, length]) => [from, from + length]),
);
const merged = (...parts) => fc.tuple(...parts).map((each) => Object.assign({}, ...each));

const JOINS = [
  [
    'asof',
    merged(
      fc.record({ style: fc.constantFrom('paired', 'paired', 'paired', 'leftOnly') }),
      fc.oneof(byColumn({ delayedTime: small }), byColumn({}), sorted, byClock({ sortByTime: fc.boolean() })),
    ),
  ],
  [
    'window',
    merged(
      fc.record({ style: anyStyle, window: anyWindow, closed: optional(fc.constantFrom('left', 'right')) }),
      fc.oneof(
        { weight: 2, arbitrary: byColumn({ maxDelayedTime: optional(small) }) },
        sorted,
        byClock({ closed: fc.constant('left'), window: anyWindow.map((ends) => ends.map((end) => end * STEP)) }),
      ),
    ),
  ],
  [
    'nearest',
    merged(
      fc.record({ style: anyStyle, kNearest: small }),
      fc.oneof({ weight: 3, arbitrary: byColumn({ maxDelayedTime: optional(small) }) }, byClock({})),
    ),
  ],
];

const optionsOf = ({ style, ...options }) => ({ ...options, metrics: METRICS[style].formulas });

test.each(JOINS)('the %s join agrees with a naive model', (name, anyOptions) => {
  fc.assert(
    fc.property(anyOptions, anyScript, (options, script) =>
      expectAsModel(name, optionsOf(options), script, new Model(name, options, script)),
    ),
    { numRuns: name === 'window' ? 120 : 60 },
  );
});

test.each(JOINS)('the %s join gives the same rows however its input is cut', (name, anyOptions) => {
  fc.assert(
    fc.property(anyOptions, anyScript, (options, script) => expectSameWhenCut(name, optionsOf(options), script)),
    { numRuns: 20 },
  );
});
