export { defineCalendar, loadCalendar } from './time/calendar.js';
export { interval, type IntervalOptions } from './time/interval/interval.js';
export type { ResampleOptions, TradingCalendar } from './time/options.js';
export { temporalSeq, transFreq } from './time/resample.js';
