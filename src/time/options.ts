import { z } from 'zod';
import { OrcaError } from '../base/errors.js';
import { requireOption } from '../base/options.js';
import type { BoundaryDays } from '../data/temporal/boundary-days.js';
import { SIDES, type NamedOrigin, type Side } from '../data/temporal/rule.js';
import { listedDays, weekdaysExcept } from '../data/temporal/trading-days.js';
import { countOf, type Time } from './times.js';

/** The days on which a market trades. Give one of the two lists, in any order. */
export interface TradingCalendar {
  /** It trades from Monday to Friday except on these dates, also outside their years. */
  readonly holidays?: readonly Time[];
  /** It trades on exactly these dates. A result beyond them is an error. */
  readonly tradingDays?: readonly Time[];
}

/** How a rule cuts time into bins. The calendar serves a rule that names one, such as `'XNYS'`. */
export interface ResampleOptions extends TradingCalendar {
  /** The edge that belongs to a bin. */
  readonly closed?: Side;
  /** The edge that stands for a bin. */
  readonly label?: Side;
  /** Where one edge of a fixed unit lies: a name, or a time. The default is `'start_day'`. */
  readonly origin?: NamedOrigin | (string & {}) | Date;
}

const daysOption = z.array(
  z.unknown().transform((date, context) => {
    const day = countOf(date, 'DATE');
    if (day === undefined) context.addIssue({ code: 'custom', input: date, message: 'expected a date without a time' });
    return Number(day);
  }),
);

export const CALENDAR_SHAPE = { holidays: daysOption.optional(), tradingDays: daysOption.min(1).optional() };

export const RESAMPLE_SHAPE = {
  ...CALENDAR_SHAPE,
  closed: z.enum(SIDES).optional(),
  label: z.enum(SIDES).optional(),
  origin: z.unknown().default('start_day'),
};

/** A calendar as days since 1970. */
export interface CalendarDays {
  readonly holidays?: readonly number[];
  readonly tradingDays?: readonly number[];
}

export function tradingDaysOf(name: string, { holidays, tradingDays }: CalendarDays): BoundaryDays {
  requireOption(!holidays || !tradingDays, 'give holidays or tradingDays, not both');
  if (holidays) return weekdaysExcept(holidays);
  if (tradingDays) return listedDays(name, tradingDays);
  const remedy = 'Pass its holidays or tradingDays, as loadCalendar gives them';
  throw new OrcaError('INVALID_OPTION', `calendar ${name} has no dates, since none is built in. ${remedy}`);
}

/** A rule that is too fine for its range would exhaust the memory before it gave any sign. */
const MOST_BINS = 10_000_000;

export function checkBinCount(count: bigint | number): void {
  if (count <= MOST_BINS) return;
  const limit = MOST_BINS.toLocaleString('en-US');
  throw new OrcaError(
    'LIMIT_EXCEEDED',
    `the result would have over ${limit} rows. Use a longer step or a shorter range`,
  );
}
