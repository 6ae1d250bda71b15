/** Samples become at most `MOST_POINTS` points, in order of x. A point gives the mean and the range of its rows. */
import type { Sample } from './samples.js';

const MOST_POINTS = 500;

type Values = (number | null)[];

export interface Series {
  readonly mean: Values;
  readonly least: Values;
  readonly greatest: Values;
}

export interface Points {
  readonly xs: number[];
  /** One for each charted column. */
  readonly series: readonly Series[];
  /** Whether any point stands for several rows. */
  readonly isMerged: boolean;
}

/** Groups by x itself if there are few, and otherwise by stretches whose borders stay put as rows come and go. */
function groupsOf(samples: readonly Sample[]): Sample[][] {
  const sorted = samples.toSorted((a, b) => a.x - b.x);
  const isFew = new Set(sorted.map(({ x }) => x)).size <= MOST_POINTS;
  const width = isFew ? 1 : 2 ** Math.ceil(Math.log2((sorted.at(-1)!.x - sorted[0].x) / (MOST_POINTS - 1)));
  const groups: Sample[][] = [];
  for (const sample of sorted) {
    const last = groups.at(-1);
    if (last && Math.floor(last[0].x / width) === Math.floor(sample.x / width)) last.push(sample);
    else groups.push([sample]);
  }
  return groups;
}

export function pointsOf(samples: readonly Sample[], columns: number): Points {
  const groups = groupsOf(samples);
  const series = Array.from({ length: columns }, (_, column) => {
    const present = groups.map((group) => group.map(({ values }) => values[column]).filter(Number.isFinite));
    const each = (reduce: (values: number[]) => number): Values =>
      present.map((values) => (values.length > 0 ? reduce(values) : null));
    return {
      mean: each((values) => values.reduce((a, b) => a + b) / values.length),
      least: each((values) => values.reduce((a, b) => Math.min(a, b))),
      greatest: each((values) => values.reduce((a, b) => Math.max(a, b))),
    };
  });
  return { xs: groups.map(([{ x }]) => x), series, isMerged: groups.length < samples.length };
}
