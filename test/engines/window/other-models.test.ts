import fc from 'fast-check';
import { describe, it } from 'vitest';
import { anyAxis, AXES, byTime, evaluate, expectSame, METRICS, optional, RUNS, scripts, sometimes } from './scripts.js';
import { gridSlices, WindowModel } from './window-model.js';

const COLUMNS = { timeColumn: 'time', keyColumn: 'key' };

function sessionModel(options, { perMilli }) {
  const { sessionGap, useSystemTime, updateTime, useSessionStartTime, forceTriggerTime, metrics } = options;
  const idle = useSystemTime ? sessionGap : Math.ceil((forceTriggerTime ?? Infinity) / perMilli);
  const [keys, late, output] = [new Map(), [], []];
  const report = (session) => {
    const time = useSessionStartTime ? session.rows[0].time : session.rows.at(-1).time + sessionGap;
    if (session.isUnreported) output.push([time, session.rows[0].key, ...evaluate(metrics, session.rows)]);
    Object.assign(session, { isUnreported: false, reportAt: Infinity });
  };
  const accept = (row, now) => {
    if (!keys.has(row.key)) keys.set(row.key, { rows: [row], reportAt: Infinity });
    else {
      const session = keys.get(row.key);
      const [start, last] = [session.rows[0].time, session.rows.at(-1).time];
      const cell = (time) => Math.floor((time - start) / updateTime);
      if (row.time - last >= sessionGap || (updateTime > 0 && cell(row.time) > cell(last))) report(session);
      session.rows = row.time - last >= sessionGap ? [row] : [...session.rows, row];
    }
    const session = Object.assign(keys.get(row.key), { isUnreported: true, closeAt: now + idle });
    if (updateTime > 0)
      session.reportAt = Math.min(session.reportAt, now + Math.max((2 * updateTime) / perMilli, 2000));
    return session;
  };
  const tick = (now) => {
    for (const [name, session] of keys) {
      if (Math.min(session.reportAt, session.closeAt) <= now) report(session);
      if (session.closeAt <= now) keys.delete(name);
    }
    return byTime(output.splice(0));
  };
  const push = (rows, now) => {
    const touched = new Set();
    for (const given of rows) {
      const row = useSystemTime ? { ...given, time: now } : given;
      if (row.time === null || row.time < keys.get(row.key)?.rows.at(-1).time) late.push(given);
      else touched.add(accept(row, now));
    }
    if (updateTime === 0) touched.forEach(report);
    return byTime(output.splice(0));
  };
  const deadline = () => Math.min(...[...keys.values()].flatMap(({ reportAt, closeAt }) => [reportAt, closeAt]));
  return { late, push, tick, deadline, end: () => tick(Infinity) };
}

describe('sessionWindowEngine', () => {
  it('agrees with a naive model', () => {
    const given = fc.record({
      sessionGap: fc.constantFrom(1, 3, 8),
      updateTime: optional(fc.constantFrom(0, 2, 5)),
      forceTriggerTime: optional(fc.constantFrom(0, 2, 4, 2000)),
      useSessionStartTime: fc.boolean(),
      useSystemTime: sometimes,
    });
    const script = scripts({ waits: [1, 2, 3, 1000, 2000, 4000] });
    const property = fc.property(given, script, anyAxis, sometimes, (chosen, steps, eventAxis, reloads) => {
      const options = { ...COLUMNS, ...chosen, metrics: Object.keys(METRICS) };
      if (options.useSystemTime || !options.useSessionStartTime) options.updateTime = undefined;
      const axis = options.useSystemTime ? AXES.TIMESTAMP : eventAxis;
      expectSame('sessionWindowEngine', options, sessionModel(options, axis), steps, axis, reloads);
    });
    fc.assert(property, { numRuns: RUNS });
  });
});

/** Null is less than every value. */
const above = (a, b) => (a ?? -Infinity) > (b ?? -Infinity);
const CONDITIONS = {
  'value > 6': { ofRow: ({ value }) => above(value, 6) },
  'value > prev(value)': { ofRow: ({ value }, previous) => above(value, previous) },
  'sum(value) > 9': { ofWindow: ([sum]) => above(sum, 9) },
  'last(value) > first(value)': { ofWindow: ([, first, last]) => above(last, first) },
  'value > last(value)': { ofRow: ({ value }, _, window) => window && above(value, window[2]) },
  'sum(value) > prev(value)': { ofRow: (_, previous, window) => window && above(window[0], previous) },
};

function anomalyModel({ metrics, windowSize, step }, axis) {
  const aggregates = ['sum(value)', 'first(value)', 'last(value)'];
  const calendar = { slices: (first) => gridSlices(first, { step }, axis) };
  const windows = new WindowModel({ windowSize, step, metrics: aggregates }, axis, calendar);
  const hasWindows = metrics.some((metric) => /sum|last/.test(metric));
  const [previous, lastWindow, late] = [new Map(), new Map(), []];
  const alerts = (time, key, holds) =>
    metrics.flatMap((metric, type) => (holds(CONDITIONS[metric]) ? [[time, key, type, metric]] : []));
  const testWindows = (closed) =>
    closed.flatMap(([time, key, ...values]) => {
      lastWindow.set(key, values);
      return alerts(time, key, ({ ofWindow }) => ofWindow?.(values));
    });
  const accept = (row) => {
    if (row.time === null || (hasWindows && !windows.accept(row))) return (late.push(row), []);
    const closed = testWindows(windows.take());
    const own = alerts(row.time, row.key, ({ ofRow }) => ofRow?.(row, previous.get(row.key), lastWindow.get(row.key)));
    previous.set(row.key, row.value);
    return [...closed, ...own];
  };
  return {
    late,
    push: (rows) => byTime(rows.flatMap(accept)),
    deadline: () => Infinity,
    end: () => testWindows(windows.end()),
  };
}

describe('anomalyDetectionEngine', () => {
  it('agrees with a naive model', () => {
    const given = fc.record({
      metrics: fc.shuffledSubarray(Object.keys(CONDITIONS), { minLength: 1 }),
      step: fc.constantFrom(2, 3),
      windowSize: fc.constantFrom(6, 12),
    });
    const property = fc.property(given, scripts(), anyAxis, sometimes, (options, script, axis, reloads) =>
      expectSame(
        'anomalyDetectionEngine',
        { ...COLUMNS, ...options },
        anomalyModel(options, axis),
        script,
        axis,
        reloads,
      ),
    );
    fc.assert(property, { numRuns: RUNS / 2 });
  });
});

const FILTERS = {
  'value > 2': (row) => above(row.value, 2),
  'value < max(value)': (row, table) => table.some(({ value }) => above(value, row.value)),
};

class CrossSectionModel {
  late = [];
  table = new Map();
  pending = new Set();
  held = [];
  output = [];
  time = -Infinity;
  timer = Infinity;

  constructor(options, axis) {
    Object.assign(this, { options, axis, pattern: options.triggeringPattern });
    [this.n, this.limit] = [options.triggeringInterval].flat();
  }

  push(rows, now) {
    for (const given of rows) {
      const row = this.options.useSystemTime ? { ...given, time: now } : given;
      if (row.time === null || !(this.pattern === 'keyCount' ? this.count(row, now) : this.take(row)))
        this.late.push(given);
    }
    if (this.pattern === 'perBatch') this.calculate();
    if (this.pattern === 'interval' && this.pending.size > 0) this.timer = (Math.floor(now / this.n) + 1) * this.n;
    while (this.pattern === 'keyCount' && this.pending.size >= this.n) this.calculate();
    return this.output.splice(0);
  }

  deadline() {
    return this.timer;
  }

  tick(now) {
    if (this.options.useSystemTime) this.time = now;
    this.calculate();
    return this.push([], now);
  }

  end(now) {
    const rows = this.tick(now);
    return [...rows, ...this.tick(now)];
  }

  take(row) {
    if (this.pattern !== 'dataInterval') this.time = row.time;
    else if (row.time >= this.time) {
      this.calculate();
      this.slices ??= gridSlices(row.time, { step: this.n }, this.axis);
      this.time = this.slices.find(({ end }) => row.time < end).end;
    }
    this.store(row);
    if (this.pattern === 'perRow') this.calculate();
    return true;
  }

  count(row, now) {
    if (row.time < this.time) return false;
    if (row.time === this.time) return this.store(row);
    const isThirdTime = this.held.length > 0 && this.held[0].time !== row.time;
    if (this.pending.size > 0 && (!this.limit || isThirdTime || this.pending.size >= this.n)) this.calculate();
    else if (this.pending.size > 0) {
      if (this.held.push(row) === 1 && typeof this.limit === 'string') this.timer = now + parseInt(this.limit);
      if (new Set(this.held.map(({ key }) => key)).size >= this.limit) this.calculate();
      return true;
    } else {
      this.time = row.time;
      if (this.options.lastBatchOnly) this.table.clear();
    }
    return this.count(row, now);
  }

  store(row) {
    this.table.set(row.key, row);
    return this.pending.add(row.key);
  }

  calculate() {
    const { keyFilter, contextByColumn, metrics } = this.options;
    const table = this.pending.size > 0 ? [...this.table.values()] : [];
    const kept = table.filter((row) => !keyFilter || FILTERS[keyFilter](row, table));
    const contextOf = (row) => (contextByColumn ? row.value : 0);
    for (const context of new Set(kept.map(contextOf))) {
      const group = kept.filter((row) => contextOf(row) === context);
      for (const row of metrics.includes('key') ? group : [group[0]]) {
        const values = metrics.map((metric) => (metric === 'key' ? row.key : evaluate([metric], group)[0]));
        this.output.push([this.time, ...(contextByColumn ? [context] : []), ...values]);
      }
    }
    this.pending.clear();
    this.timer = Infinity;
    for (const row of this.held.splice(0)) this.count(row);
  }
}

describe('crossSectionalEngine', () => {
  it('agrees with a naive model', () => {
    const pattern = (name, more) => fc.record({ triggeringPattern: fc.constant(name), ...more });
    const counts = fc.constantFrom(1, 3, [3, 2], [4, 1], [3, '1500ms'], [2, '1ms']);
    const trigger = fc.oneof(
      pattern('perRow', { useSystemTime: fc.boolean() }),
      pattern('perBatch', { useSystemTime: fc.boolean() }),
      pattern('interval', { useSystemTime: fc.boolean(), triggeringInterval: fc.constantFrom(1, 1500) }),
      pattern('dataInterval', { triggeringInterval: fc.constantFrom(3, 7) }),
      { weight: 4, arbitrary: pattern('keyCount', { triggeringInterval: counts, lastBatchOnly: fc.boolean() }) },
    );
    const shape = fc.record({
      metrics: fc.constantFrom(['sum(value)', 'toArray(value)'], ['key', 'size(value)']),
      keyFilter: optional(fc.constantFrom(...Object.keys(FILTERS))),
      contextByColumn: optional(fc.constant('value')),
    });
    const script = scripts({ moves: [0, 0, 0, 0, 1, 1, 2, 9, -1, -1] });
    const property = fc.property(
      trigger,
      shape,
      script,
      anyAxis,
      sometimes,
      (when, what, steps, eventAxis, reloads) => {
        const options = { ...COLUMNS, useSystemTime: false, ...when, ...what };
        const axis = options.useSystemTime ? AXES.TIMESTAMP : eventAxis;
        expectSame('crossSectionalEngine', options, new CrossSectionModel(options, axis), steps, axis, reloads);
      },
    );
    fc.assert(property, { numRuns: 2 * RUNS });
  });
});
