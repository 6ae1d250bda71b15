/** Turns a filter by columns into a test of a partition's cells. */
import { z } from 'zod';
import { OrcaError, show, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { suggest } from '../../base/suggest.js';
import { parseValue } from '../../data/parse-value.js';
import type { DataType } from '../../data/types.js';
import type { Cell, Code, Level, Span } from './level.js';
import { periodOf } from './levels.js';

type Value = string | number | bigint | boolean | Date | null;

/** Values from `from` up to, but without, `to`. An end that is left out is open. */
export interface ValueRange {
  readonly from?: Exclude<Value, null>;
  readonly to?: Exclude<Value, null>;
}

/**
 * Chooses partitions: by their names, or the first levels of their names; or by a condition on each of some partition
 * columns, where a value stands for the partition that holds it. `{}` chooses all. To replace or drop, it must name
 * all of each partition.
 */
export type PartitionFilter =
  | string
  | readonly string[]
  | {
      readonly [column: string]:
        Value | readonly Value[] | ValueRange | { readonly bucket: number | readonly number[] };
    };

/** A filter that deletes must be `whole`: it may not take in a partition of which it names only a part. */
export type Reach = 'touching' | 'whole';

type CellTest = (cell: Cell) => boolean;

const CONDITION = optionsOf({
  from: z.unknown().optional(),
  to: z.unknown().optional(),
  bucket: z.union([z.int().transform((one) => [one]), z.array(z.int())]).optional(),
});

export function conditionsTest(
  levels: readonly Level[],
  filter: object,
  reach: Reach,
): (cells: readonly Cell[]) => boolean {
  const tests = Object.entries(filter).map(([column, condition]) => {
    const index = levels.findIndex((level) => level.column.toLowerCase() === column.toLowerCase());
    if (index < 0) {
      const hint = suggest(
        column,
        levels.map((level) => level.column),
      );
      throw new OrcaError('UNKNOWN_COLUMN', `the table is not partitioned by ${show(column)}. ${hint}`);
    }
    return { index, test: within(`the filter on ${show(column)}`, () => cellTest(levels[index], condition, reach)) };
  });
  return (cells) => tests.every(({ index, test }) => test(cells[index]));
}

function cellTest(level: Level, condition: unknown, reach: Reach): CellTest {
  if (Array.isArray(condition)) return valuesTest(level, condition, reach);
  if (typeof condition !== 'object' || !condition || condition instanceof Date) {
    return valuesTest(level, [condition], reach);
  }
  const { bucket, ...range } = parseOptions(CONDITION, condition);
  const isRange = range.from !== undefined || range.to !== undefined;
  requireOption(isRange !== (bucket !== undefined), 'give from and to, or one of them, or else bucket');
  return bucket ? bucketsTest(level, bucket) : spanTest(level, spanOf(level.dataType, range), reach);
}

function valuesTest(level: Level, values: readonly unknown[], reach: Reach): CellTest {
  const isHash = level.type === 'HASH';
  requireOption(!isHash || reach === 'touching', 'a bucket holds other values too. Name it as { bucket: number }');
  const codes = new Set<Code | null | undefined>();
  const periods: Span[] = [];
  for (const value of values) {
    requireOption(value !== undefined, 'expected a value, null, a list, { from, to } or { bucket }, got undefined');
    const period = periodOf(level, value);
    const scalar = period?.from ?? (parseValue(level.dataType, value, 'a value') as Code | null);
    const code = scalar !== null ? level.codeOf(scalar) : isHash ? 0 : null;
    if (reach === 'whole' && period) checkWholeSpan(level, period, `a bound of ${show(value)}`);
    else if (reach === 'whole' && scalar !== null) checkWholeValue(level, scalar);
    if (period && (code === undefined || level.cell(code).high! < period.to!)) periods.push(period);
    else codes.add(code);
  }
  return (cell) => codes.has(cell.code) || periods.some((period) => overlaps(cell, period));
}

/** A `Date` at midnight is a way to say a day. It must not be taken for the month or the range that starts then. */
function checkWholeValue(level: Level, value: Code): void {
  const code = level.codeOf(value);
  if (code === undefined) return;
  const { only, low, text } = level.cell(code);
  requireOption(
    only !== undefined || (low === value && (level.unit === 'date' || level.unit === 'hour')),
    `${show(level.present(value))} is one value, but its partition can only go whole. ` +
      `Name it as ${level.key}=${text}, or give { from, to }`,
  );
}

function checkWholeSpan(level: Level, { from, to }: Span, what?: string): void {
  for (const end of [from, to]) {
    const code = end === undefined ? undefined : level.codeOf(end);
    if (code === undefined) continue;
    const { low, text } = level.cell(code);
    const inside = `${what ?? show(level.present(end!))} lies inside the partition ${level.key}=${text}`;
    requireOption(low === end, `${inside}, which can only go whole. Give bounds at which partitions start`);
  }
}

function bucketsTest({ meta: { buckets } }: Level, wanted: readonly number[]): CellTest {
  requireOption(buckets, 'only a level of type HASH has buckets');
  requireOption(
    wanted.every((bucket) => bucket >= 0 && bucket < buckets),
    `bucket is ${show(wanted)}, but they count from 0 to ${buckets - 1}`,
  );
  const chosen = new Set(wanted);
  return ({ bucket }) => chosen.has(bucket!);
}

function spanTest(level: Level, span: Span, reach: Reach): CellTest {
  requireOption(level.type !== 'HASH', 'a level of type HASH has no order. Give values, or { bucket }');
  if (reach === 'whole') checkWholeSpan(level, span);
  return (cell) => overlaps(cell, span);
}

export function spanOf(type: DataType, range: { from?: unknown; to?: unknown }): Span {
  const [from, to] = (['from', 'to'] as const).map((end) => {
    const value = range[end] === undefined ? undefined : parseValue(type, range[end], end);
    requireOption(value !== null, `${end} is null. Leave it out for an open end`);
    return value as Code | undefined;
  });
  requireOption(!(from! > to!), `from is ${show(range.from)}, which lies after to, ${show(range.to)}`);
  return { from, to };
}

/** Whether the cell can hold a value of the span. A comparison with an open end is false. */
export function overlaps({ isNull, low, high }: Cell, { from, to }: Span): boolean {
  return !isNull && !(low! >= to!) && !(high! <= from!) && !(from! >= to!);
}
