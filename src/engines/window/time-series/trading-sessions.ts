/** Reads the times of day that options give. */
import { show } from '../../../base/errors.js';
import { requireOption } from '../../../base/options.js';
import { parseMoment } from '../../../data/temporal/text.js';
import { NANOS_PER_TICK, ticksPerDay, type EvenType } from '../../../data/temporal/units.js';
import type { DayLayout } from '../slices/day-slices.js';

/** A time of day as a count of the unit of `type`. */
export function parseTimeOfDay(option: string, text: string, type: EvenType): number {
  const moment = parseMoment(text);
  const place = `option ${option} has ${show(text)}`;
  requireOption(moment && moment.days === undefined, `${place}: expected a time of day, such as "09:30:00"`);
  requireOption(moment.nanos % NANOS_PER_TICK[type] === 0, `${place}, which is finer than the time column, a ${type}`);
  return moment.nanos / NANOS_PER_TICK[type];
}

/** Lays the sessions out over a trading day. A time before the one listed ahead of it lies on the next calendar day. */
export function laySessions(
  sessionBegin: readonly string[],
  sessionEnd: readonly string[] | undefined,
  type: EvenType,
): Pick<DayLayout, 'begins' | 'ends' | 'dayStart'> {
  const day = ticksPerDay(type);
  const begins = sessionBegin.map((text) => parseTimeOfDay('sessionBegin', text, type));
  const ends = sessionEnd?.map((text) => parseTimeOfDay('sessionEnd', text, type)) ?? [...begins.slice(1), 0];
  requireOption(ends.length === begins.length, 'option sessionEnd needs one time for each of sessionBegin');
  const crossesMidnight = begins.length > 1 && begins[0] === 0 && ends.at(-1) === 0;
  if (crossesMidnight) {
    begins[0] = begins.pop()!;
    ends.pop();
  }
  let midnight = 0;
  begins.forEach((begin, i) => {
    if (i > 0 && midnight + begin < ends[i - 1]) midnight += day;
    begins[i] += midnight;
    const lastsAllDay = ends[i] === begin && (begin === 0 || (i === 0 && crossesMidnight));
    requireOption(
      ends[i] !== begin || lastsAllDay,
      `session ${i} ends when it begins. Correct sessionBegin or sessionEnd`,
    );
    if (ends[i] <= begin) midnight += day;
    ends[i] += midnight;
  });
  // After a night session, the next trading day begins before the last session's midnight.
  if (!sessionEnd) ends.push(Math.min(ends.pop()!, begins[0] + day));
  const lastEnd = ends.at(-1)!;
  requireOption(
    lastEnd - begins[0] <= day && lastEnd > begins.at(-1)!,
    'the sessions overlap or are out of order: they span more than 24 hours',
  );
  return { begins, ends, dayStart: lastEnd <= day ? 0 : begins[0] };
}
