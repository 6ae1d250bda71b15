/** The time-series engines at their most naive: every row is kept, and every window is looked at after every row. */
import { JumpModel } from '../../support/jump-model.js';
import { byTime, evaluate } from './scripts.js';

const LADDERS = {
  DATETIME: [2, 3, 5, 10, 15, 20, 30, 60],
  TIMESTAMP: [2, 5, 10, 20, 25, 50, 100],
  NANOTIMESTAMP: [2, 5, 10, 20, 25, 50, 100],
};

/** The slices around a first row, for a short step. */
export function gridSlices(first, { step, closed }, { type }) {
  const alignment = LADDERS[type].find((span) => span >= step);
  const origin = Math.floor(first / alignment) * alignment;
  return Array.from({ length: Math.ceil(1500 / step) }, (_, i) => {
    const start = origin + (i - Math.ceil(200 / step)) * step;
    return { start, end: start + step, includesEnd: closed === 'right', day: 0, session: 0 };
  });
}

/** `calendar` has `slices(firstTime)`, and for trading days `dayOf(time)`. */
export class WindowModel {
  late = [];
  keys = new Map();
  days = new Set();
  greatest = -Infinity;
  output = [];

  constructor(options, axis, calendar) {
    Object.assign(this, { options, axis, calendar });
    this.sizes = [options.windowSize].flat();
    this.metrics = Array.isArray(options.windowSize) ? options.metrics : [options.metrics];
    this.fills = options.fill !== undefined;
    this.delay = options.acceptedDelay ?? 0;
    this.jumps = new JumpModel(options.maxTimeJump, 1 / axis.perMilli);
  }

  push(rows, now) {
    const touched = new Set();
    for (const row of rows) {
      const key = this.accept(this.options.useSystemTime ? { ...row, time: now } : row, now);
      if (key) touched.add(key);
      else this.late.push(row);
    }
    if (this.options.updateTime === 0) for (const key of touched) this.report(key);
    return this.take();
  }

  deadline() {
    const keys = [...this.keys.values()];
    if (!this.options.useSystemTime) return Math.min(...keys.map((key) => key.reportAt ?? Infinity));
    return Math.min(...keys.flatMap((key) => this.open(key).slice(0, 1)).map((slice) => this.dueAt(slice, this.delay)));
  }

  tick(now) {
    for (const key of this.keys.values()) {
      if (this.options.useSystemTime) this.close(key, (slice) => now >= this.dueAt(slice, this.delay));
      else if (key.reportAt <= now) this.report(key);
    }
    return this.take();
  }

  end() {
    for (const key of this.keys.values()) {
      const last = this.open(key).findLast((slice) => this.rowsOf(key, slice).length > 0);
      this.close(key, (slice) => slice.end <= last?.end);
    }
    return this.take();
  }

  accept(row, now) {
    const { forceTriggerTime, updateTime, keyPurgeDaily = true } = this.options;
    const { time } = row;
    if (time === null || !this.jumps.admits(time, now)) return undefined;
    this.slices ??= this.calendar.slices(time);
    const day = this.calendar.dayOf?.(time) ?? 0;
    const slice = this.sliceOf(time, day);
    if (this.isLate(this.keys.get(row.key), time, day, slice)) return undefined;
    if (keyPurgeDaily && day < Math.max(...this.days)) return undefined;
    if (keyPurgeDaily && !this.days.has(day)) {
      for (const key of this.keys.values()) this.close(key, () => true);
      this.keys.clear();
      this.days.clear();
    }
    this.days.add(day);
    if (!this.keys.has(row.key)) this.keys.set(row.key, { name: row.key, rows: [], latest: time, closed: -Infinity });
    const key = this.keys.get(row.key);
    key.latest = Math.max(key.latest, time);
    this.greatest = Math.max(this.greatest, time);
    this.close(key, (open) => key.latest >= this.dueAt(open, this.delay));
    if (slice) {
      const previous = key.rows.at(-1);
      if (updateTime > 0 && previous?.slice === slice && this.cell(time, slice) > this.cell(previous.time, slice)) {
        this.report(key);
      }
      key.rows.push({ ...row, slice });
      key.unreported = slice;
      if (updateTime > 0) key.reportAt ??= now + Math.max((2 * updateTime) / this.axis.perMilli, 2000);
    }
    for (const other of forceTriggerTime === undefined ? [] : this.keys.values()) {
      this.close(other, (open) => this.greatest >= this.dueAt(open, forceTriggerTime));
    }
    return key;
  }

  placeOf(time, day) {
    return this.slices.findIndex((one) => one.day === day && (time < one.end || (one.includesEnd && time === one.end)));
  }

  sliceOf(time, day) {
    const { subWindow, closed, useSystemTime } = this.options;
    const i = this.placeOf(time, day);
    const slice = this.slices[i];
    if (useSystemTime && time < slice.start + this.delay) return this.slices[i - 1];
    if (!slice || !subWindow) return slice;
    const [from, to] = subWindow.map((offset) => slice.start + offset);
    return (closed === 'right' ? from < time && time <= to : from <= time && time < to) ? slice : undefined;
  }

  isLate(key, time, day, slice) {
    const { forceTriggerTime } = this.options;
    const own = slice ?? this.slices[this.placeOf(time, day)];
    const isDue = (mark, delay) =>
      own !== undefined && mark >= this.dueAt(own, delay, slice ? this.stop(own) : own.end);
    if (forceTriggerTime !== undefined && isDue(this.greatest, forceTriggerTime)) return true;
    if (!key) return false;
    return slice?.end <= key.closed || (this.delay > 0 ? isDue(key.latest, this.delay) : time < key.latest);
  }

  cell(time, { start, end }) {
    const offset = this.options.closed === 'right' ? time - 1 : time;
    return Math.floor((Math.min(Math.max(offset, start), end - 1) - start) / this.options.updateTime);
  }

  stop(slice) {
    return this.options.subWindow ? slice.start + this.options.subWindow[1] : slice.end;
  }

  dueAt(slice, delay, stop = this.stop(slice)) {
    return stop + Math.max(delay, slice.includesEnd ? 1 : 0);
  }

  rowsOf(key, last, size = Math.max(...this.sizes)) {
    const isIn = ({ slice }) =>
      slice.day === last.day &&
      slice.session === last.session &&
      slice.end <= last.end &&
      last.start - slice.start < size;
    return key.rows.filter(isIn).sort((a, b) => a.slice.end - b.slice.end);
  }

  /** The windows that the key has yet to output. */
  open(key) {
    const first = Math.min(...key.rows.map(({ slice }) => slice.end));
    const horizon = this.fills
      ? Infinity
      : Math.max(...key.rows.map(({ slice }) => slice.end)) + Math.max(...this.sizes);
    return this.slices
      .filter(({ end, day }) => end >= first && end > key.closed && end <= horizon && this.days.has(day))
      .filter((slice) => this.fills || this.rowsOf(key, slice).length > 0);
  }

  close(key, isDue) {
    for (const slice of this.open(key).filter(isDue)) {
      key.closed = slice.end;
      if (this.options.updateTime !== undefined && key.rows.at(-1).slice === slice) this.report(key);
      else this.emit(key, slice);
    }
  }

  report(key) {
    if (key.unreported) this.emit(key, key.unreported);
    key.unreported = key.reportAt = undefined;
  }

  emit(key, slice) {
    const { fill, subWindow, useWindowStartTime, step } = this.options;
    const filled = (last) => (fill === 'ffill' ? last : typeof fill === 'number' ? fill : null);
    key.last ??= [];
    const values = this.sizes.flatMap((size, i) => {
      const rows = this.rowsOf(key, slice, size);
      return rows.length > 0 ? (key.last[i] = evaluate(this.metrics[i], rows)) : key.last[i].map(filled);
    });
    const time = useWindowStartTime && !subWindow ? slice.start + step - this.sizes[0] : this.stop(slice);
    this.output.push([time, key.name, ...values]);
  }

  take() {
    return byTime(this.output.splice(0));
  }
}
