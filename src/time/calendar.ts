import { OrcaError, show, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { isCalendarName } from '../data/temporal/rule.js';
import { calendarFunction } from '../formula/functions/time-bins.js';
import { UserFunction } from '../formula/user-functions.js';
import { CALENDAR_SHAPE, tradingDaysOf, type TradingCalendar } from './options.js';

const HEADERS = new Map<string, keyof TradingCalendar>([
  ['holidaydate', 'holidays'],
  ['tradingdate', 'tradingDays'],
]);

const optionOf = (header: string): string | undefined => HEADERS.get(header.toLowerCase().replace(/[ _]/g, ''));

/** Reads a CSV file whose column of dates is headed `holidayDate` or `tradingDate`. The dates come back sorted. */
export async function loadCalendar(file: string | URL): Promise<TradingCalendar> {
  const { extractSchema, loadFile } = await import('../sources/file/load.js');
  const names = (await extractSchema(file, { format: 'csv' })).map(([name]) => name);
  const [name, second] = names.filter((name) => optionOf(name));
  if (name === undefined || second !== undefined) {
    const found = `expected one column headed holidayDate or tradingDate, but found ${show(names)}`;
    throw new OrcaError('INVALID_FILE', `calendar ${show(String(file))}: ${found}`);
  }
  const rows = (await loadFile(file, { format: 'csv', schema: [[name, 'DATE']] })).toJSON();
  const dates = rows.map((row) => row[name]).filter((date) => typeof date === 'string');
  return { [optionOf(name)!]: [...new Set(dates)].sort() };
}

const CALENDAR = optionsOf(CALENDAR_SHAPE);

/**
 * Names a calendar for formulas, through `openRuntime({ functions })`. They can then write `transFreq(time, "XNYS")`,
 * `temporalAdd(time, 2, "XNYS")`, and `XNYS(time)` for whether the market trades on that day.
 */
export function defineCalendar(name: string, calendar: TradingCalendar): UserFunction {
  return within('defineCalendar', () => {
    const isName = typeof name === 'string' && isCalendarName(name);
    requireOption(isName, `${show(name)} cannot name a calendar: use four or more capital letters, such as XNYS`);
    const days = parseOptions(CALENDAR, calendar);
    return new UserFunction(calendarFunction(name, tradingDaysOf(name, days)), JSON.stringify(days));
  });
}
