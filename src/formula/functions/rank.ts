import { isNumeric, type Scalar } from '../../data/types.js';
import { compareScalars } from '../arithmetic/order.js';
import type { Call } from '../bind/call.js';
import { ORDERED } from '../bind/type-rules.js';
import type { FunctionDefinition } from '../definition.js';

interface Ranking {
  readonly isAscending: boolean;
  readonly groupCount: number | undefined;
  readonly ignoresNull: boolean;
  readonly ties: 'min' | 'max' | 'average' | 'first';
  readonly isPercent: boolean;
  /** Sorted neighbours at most this far apart are equal. */
  readonly tolerance: number | undefined;
}

function rank(values: Scalar[], ranking: Ranking): Scalar[] {
  const { isAscending, ignoresNull, tolerance } = ranking;
  const rows = [...values.keys()].filter((row) => !ignoresNull || values[row] !== null);
  rows.sort((a, b) => (isAscending ? 1 : -1) * compareScalars(values[a], values[b]));
  const isTied = (a: Scalar, b: Scalar): boolean =>
    a === b || (tolerance !== undefined && a !== null && b !== null && Math.abs(Number(a) - Number(b)) <= tolerance);

  const ranks = new Array<Scalar>(values.length).fill(null);
  for (let first = 0, end = 1; first < rows.length; first = end++) {
    while (end < rows.length && isTied(values[rows[end - 1]], values[rows[end]])) end++;
    const tied = rows.slice(first, end).sort((a, b) => a - b);
    tied.forEach(
      (row, i) =>
        (ranks[row] = resultOf(
          { min: first, max: end - 1, average: (first + end - 1) / 2, first: first + i },
          rows.length,
          ranking,
        )),
    );
  }
  return ranks;
}

function resultOf(
  places: Record<Ranking['ties'], number>,
  count: number,
  { groupCount, ties, isPercent }: Ranking,
): number {
  if (groupCount === undefined) return isPercent ? (places[ties] + 1) / count : places[ties];
  const [size, longer] = [Math.floor(count / groupCount), count % groupCount];
  const inLonger = longer * (size + 1);
  return places.min < inLonger
    ? Math.floor(places.min / (size + 1))
    : longer + Math.floor((places.min - inLonger) / size);
}

function readRanking(call: Call): Ranking {
  return {
    isAscending: call.flag('ascending'),
    groupCount: call.has('groupNum') ? call.integer('groupNum', 1) : undefined,
    ignoresNull: call.flag('ignoreNA'),
    ties: call.choice('tiesMethod', ['min', 'max', 'average', 'first']),
    isPercent: call.flag('percent'),
    tolerance: call.has('precision') ? 10 ** -call.integer('precision', 1, 15) : undefined,
  };
}

export const RANK: FunctionDefinition = {
  name: 'rank',
  family: 'aggregate',
  signature: 'X, ascending=true, [groupNum], ignoreNA=true, tiesMethod="min", percent=false, [precision]',
  summary:
    "Each row's place, from 0, in its cross-section or, inside an aggregate, in its window. Equal values take their " +
    '"min", "max" or "average" place, or with "first" go by row. groupNum cuts the places into that many groups and ' +
    'gives the group; percent gives `(place + 1) / n`; precision is the number of decimals that tell values apart.',
  bind(call) {
    const x = call.data('X', ORDERED);
    const ranking = readRanking(call);
    if (ranking.tolerance !== undefined && !isNumeric(x.type))
      throw call.error('precision needs a numeric X', 'precision');
    const type = ranking.isPercent || ranking.ties === 'average' ? 'DOUBLE' : 'INT';
    return call.set(type, [x], (values) => rank(values, ranking));
  },
};
