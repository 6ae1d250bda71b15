/**
 * Merges lanes by time, holding about one batch of each. No row is given out while a lane could still have an earlier one.
 * Rows of one time go by the sort columns, then by lane, and then keep their order.
 */
import { countWhile } from '../../base/arrays.js';
import { scalarAt, type Column } from '../../data/column.js';
import { positions } from '../../data/gather.js';
import { findColumn } from '../../data/schema.js';
import { compareCodes, type Code } from '../../partitioned/scheme/level.js';
import { compareTimes, concatTimed, concatTimes, sliceTimed, takeTimed, wholeInstants } from './timed.js';
import type { Lane, Timed } from './timed.js';

const FEW_LANES = 3;

export interface Part {
  readonly lane: number;
  readonly rows: Timed;
}

/** A stretch of the merged rows. */
export interface Stretch {
  readonly parts: readonly Part[];
  /** Positions among the parts' rows laid end to end. Absent when they are in order as they lie. */
  readonly order?: Int32Array;
}

export async function* mergeLanes(
  lanes: readonly Lane[],
  sortColumns: readonly string[] = [],
): AsyncGenerator<Stretch> {
  const isSorting = sortColumns.length > 0;
  const readers = lanes.map(async function* (lane) {
    yield* isSorting ? wholeInstants(lane) : lane;
  });
  const heads = new Array<Timed | undefined>(lanes.length);
  // Among many lanes some head is always about to end, so heads are topped up to keep the stretches long.
  const leastRows = lanes.map(() => 1);
  const fill = async (lane: number): Promise<void> => {
    const { value: next } = await readers[lane].next();
    if (next) heads[lane] = heads[lane] ? concatTimed([heads[lane], next]) : next;
    leastRows[lane] = !next ? 0 : lanes.length > FEW_LANES ? Math.ceil(next.batch.length / 2) : 1;
  };
  try {
    for (;;) {
      for (const lane of lanes.keys()) if ((heads[lane]?.batch.length ?? 0) < leastRows[lane]) await fill(lane);
      const open = heads.flatMap((rows, lane) => (rows ? { lane, rows } : []));
      if (open.length === 0) return;
      const parts = readyParts(open, isSorting);
      for (const { lane, rows } of parts) {
        const { length } = rows.batch;
        heads[lane] = length < heads[lane]!.batch.length ? sliceTimed(heads[lane]!, length) : undefined;
      }
      yield parts.length > 1 || isSorting ? { parts, order: orderOf(parts, sortColumns) } : { parts };
    }
  } finally {
    for (const reader of readers) await reader.return();
  }
}

/** The head that ends first goes whole. Its lane may have more rows of that time, for which later lanes must wait. */
function readyParts(heads: readonly Part[], hasWholeInstants: boolean): Part[] {
  const last = ({ rows }: Part): number => rows.batch.length - 1;
  const first = heads.reduce((a, b) => (compareTimes(b.rows, last(b), a.rows, last(a)) < 0 ? b : a));
  return heads.flatMap(({ lane, rows }) => {
    const takesTies = hasWholeInstants || lane <= first.lane;
    const count = countWhile(rows.batch.length, (row) => {
      const order = compareTimes(rows, row, first.rows, last(first));
      return order < 0 || (takesTies && order === 0);
    });
    return count > 0 ? { lane, rows: sliceTimed(rows, 0, count) } : [];
  });
}

/** The built-in sort is stable, and merges runs that are sorted already in linear time. */
function orderOf(parts: readonly Part[], sortColumns: readonly string[]): Int32Array {
  const times = concatTimes(parts.map(({ rows }) => rows));
  const keys = sortColumns.map((name) => parts.flatMap(({ rows }) => keysOf(rows, name)));
  const byKeys = (a: number, b: number): number => keys.reduce((order, key) => order || compareKeys(key[a], key[b]), 0);
  const rows = Array.from(positions(times.millis.length));
  return Int32Array.from(rows.sort((a, b) => compareTimes(times, a, times, b) || byKeys(a, b)));
}

/** Undefined in the rows of a table without the column. */
type Key = Code | null | undefined;

function keysOf({ batch }: Timed, name: string): Key[] {
  const column = batch.columns[findColumn(batch.fields, name)] as Column | undefined;
  return Array.from({ length: batch.length }, (_, row) => column && (scalarAt(column, row) as Key));
}

function compareKeys(a: Key, b: Key): number {
  if (a === undefined || b === undefined) return Number(a !== undefined) - Number(b !== undefined);
  return compareCodes(a, b);
}

/** The rows in order, as one batch. The lanes must have the same columns. */
export function joined({ parts, order }: Stretch): Timed {
  const all = concatTimed(parts.map(({ rows }) => rows));
  return order ? takeTimed(all, order) : all;
}

/** The rows in order, as runs that each come from one lane. */
export function* runsOf({ parts, order }: Stretch): Generator<Part> {
  if (!order) return yield* parts;
  let total = 0;
  const ends = parts.map(({ rows }) => (total += rows.batch.length));
  for (let start = 0, end = 0; start < order.length; start = end) {
    const part = countWhile(ends.length, (i) => ends[i] <= order[start]);
    const { lane, rows } = parts[part];
    const base = ends[part] - rows.batch.length;
    let isRun = true;
    for (end++; order[end] >= base && order[end] < ends[part]; end++) isRun &&= order[end] === order[end - 1] + 1;
    const first = order[start] - base;
    if (isRun) yield { lane, rows: sliceTimed(rows, first, first + end - start) };
    else
      yield {
        lane,
        rows: takeTimed(
          rows,
          order.subarray(start, end).map((row) => row - base),
        ),
      };
  }
}
