import { median, printTable } from '../support/measure.js';
import type { Outcome, Timing } from './race.js';

function figure(value: number): string {
  return value.toFixed(value < 3 ? 2 : 1);
}

function speeds(rows: number, { seconds }: Timing): number[] {
  return seconds.map((each) => rows / each / 1e6);
}

/** Every contender's speed, with the spread that tells how far to trust it. */
export function printSpeeds({ rows, appendRows, ours, rivals }: Outcome): void {
  printTable(
    [`${rows.toLocaleString('en')} rows`, 'M rows/s', 'slowest', 'fastest', `ms for ${appendRows} rows`],
    [...ours, ...rivals].map((timing) => {
      const each = speeds(rows, timing);
      const figures = [median(each), Math.min(...each), Math.max(...each), appendRows / median(each) / 1000];
      return [timing.name, ...figures.map(figure)];
    }),
  );
}

export function printRatios(outcomes: readonly Outcome[]): void {
  const names = [...new Set(outcomes.flatMap(({ rivals }) => rivals.map(({ name }) => name)))];
  console.log("Our speed as a multiple of each rival's: the median of the rounds' ratios. Below 1, we are slower.");
  printTable(
    ['', 'M rows/s', ...names],
    outcomes.flatMap(({ workload, rows, ours, rivals }) =>
      ours.map((timing) => [
        timing.name.replace('orcastream', workload),
        figure(median(speeds(rows, timing))),
        ...names.map((name) => {
          const rival = rivals.find((each) => each.name === name);
          return rival ? figure(median(rival.seconds.map((seconds, round) => seconds / timing.seconds[round]))) : '-';
        }),
      ]),
    ),
  );
}
