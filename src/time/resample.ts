import { within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { parseRule, stepInTicks } from '../data/temporal/rule.js';
import type { TemporalType } from '../data/types.js';
import { calendarGrid, extentOf, fixedGrid, type Grid } from './grid.js';
import { checkBinCount, RESAMPLE_SHAPE, tradingDaysOf, type ResampleOptions } from './options.js';
import { presentTime, readTimes, type Time, type Times } from './times.js';

const OPTIONS = optionsOf(RESAMPLE_SHAPE);

/** Text gives text, a `Date` gives a `Date`, and null stays null. */
type Label<Input> = Input extends string ? string : Input extends Date ? Date : null;

/**
 * The label of the bin that each time falls in, in the order of the input.
 *
 * ```ts
 * import { transFreq } from 'orcastream/time';
 *
 * console.log(transFreq(['2024-02-10', '2024-05-01'], 'Q')); // [ '2024-03-31', '2024-06-30' ]
 * ```
 */
export function transFreq<Input extends Time | null | undefined>(
  times: readonly Input[],
  rule: string,
  options?: ResampleOptions,
): Label<Input>[];
/** The label of the bin that one time falls in. */
export function transFreq<Input extends Time | null | undefined>(
  time: Input,
  rule: string,
  options?: ResampleOptions,
): Label<Input>;
export function transFreq(input: unknown, rule: string, options?: ResampleOptions): unknown {
  return within('transFreq', () => {
    const isList = Array.isArray(input);
    const times = readTimes(isList ? input : [input], (index) => (isList ? `item ${index}` : 'the time'));
    const { grid, labelOf } = resample(times, rule, options, { labelsFollowOrigin: false });
    const labels = times.counts.map((count) => (count === null ? null : labelOf(grid.binOf(count))));
    return isList ? labels : labels[0];
  });
}

/** The label of every bin from that of `start` to that of `end`. */
export function temporalSeq<Input extends Time>(
  start: Input,
  end: Label<Input>,
  rule: string,
  options?: ResampleOptions,
): Label<Input>[] {
  return within('temporalSeq', () => {
    const times = readTimes([start, end], (index) => ['start', 'end'][index]);
    const [from, to] = times.counts;
    requireOption(from !== null && to !== null, 'start and end are required');
    requireOption(from <= to, 'end lies before start');
    const { grid, labelOf } = resample(times, rule, options, { labelsFollowOrigin: true });
    const [first, last] = [grid.binOf(from), grid.binOf(to)];
    checkBinCount(last - first + 1n);
    return Array.from({ length: Number(last - first) + 1 }, (_, i) => labelOf(first + BigInt(i)) as Label<Input>);
  });
}

interface Resampling {
  readonly grid: Grid<TemporalType>;
  readonly labelOf: (bin: bigint) => Time;
}

/** An origin at the end closes bins on the right. In Orca it moves the label too, but only in `temporalSeq`. */
function resample(
  { type, counts, areDates }: Times,
  text: string,
  given: unknown,
  { labelsFollowOrigin }: { labelsFollowOrigin: boolean },
): Resampling {
  const options = parseOptions(OPTIONS, given);
  const rule = parseRule(text, (name) => tradingDaysOf(name, options));
  const extent = extentOf(type, counts);
  const isFromEnd = options.origin === 'end' || options.origin === 'end_day';
  const side = rule.kind === 'calendar' ? rule.side : isFromEnd ? 'right' : 'left';
  const { closed = side, label = rule.kind === 'calendar' || labelsFollowOrigin ? side : 'left' } = options;
  const grid =
    rule.kind === 'calendar'
      ? calendarGrid(extent, rule, closed)
      : fixedGrid(extent, stepInTicks(rule.step, type), closed, options.origin);
  const shift = label === 'left' ? 0n : 1n;
  return { grid, labelOf: (bin) => presentTime(grid.type, grid.edge(bin + shift), areDates) };
}
