/** When each row of a replay is due, in milliseconds after its start. */
import type { RowTimes } from '../../data/temporal/row-times.js';
import { NANOS_PER_MILLI } from '../../data/temporal/units.js';
import type { Lane } from '../timeline/timed.js';

/** `sent` is the number of rows that went before those with these times. It never falls from row to row. */
export type Pace = (times: RowTimes, row: number, sent: number) => number;

export const FULL_SPEED: Pace = () => 0;

/** One batch each second. */
export function evenPace(rowsPerSecond: number): Pace {
  return (_, row, sent) => Math.floor((sent + row) / rowsPerSecond) * 1000;
}

/** Each gap between two rows, divided by the rate. */
export function precisePace(rate: number): Pace {
  let first: readonly [millis: number, nanos: number] | undefined;
  return ({ millis, nanos }, row) => {
    first ??= [millis[0], nanos?.[0] ?? 0];
    return Math.ceil((millis[row] - first[0] + ((nanos?.[row] ?? 0) - first[1]) / NANOS_PER_MILLI) / rate);
  };
}

/** So many times faster than the data's own span, for which the lanes are read through. */
export async function relativePace(lanes: readonly Lane[], rate: number): Promise<Pace> {
  let [rows, first, last] = [0, Infinity, -Infinity];
  for (const lane of lanes) {
    for await (const { millis } of lane) {
      rows += millis.length;
      first = Math.min(first, millis[0]);
      last = Math.max(last, millis.at(-1)!);
    }
  }
  return last > first ? evenPace(Math.max(1, Math.floor((rate * rows * 1000) / (last - first)))) : FULL_SPEED;
}
