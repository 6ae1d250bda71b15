/**
 * Reads a history table in order of time. Partitions whose times overlap form a group, which is sorted in lots and then
 * merged. Rows of one time keep the order of a scan: by partition, then as they were written.
 */
import { concatBatches } from '../../data/batch.js';
import { columnIndex } from '../../data/schema.js';
import { likelyTiming, millisPerTick, timesOf } from '../../data/temporal/row-times.js';
import type { TimeSpan, Timing } from '../../data/temporal/row-times.js';
import { weightOf } from '../../data/weight.js';
import type { Partition } from '../../partitioned/contents.js';
import { readPartition } from '../../partitioned/scan.js';
import type { PartitionId } from '../../partitioned/scheme/scheme.js';
import type { Snapshot } from '../../partitioned/snapshot.js';
import { sortBatch } from '../../partitioned/sort.js';
import { MEMORY_BYTES } from '../../partitioned/staging.js';
import type { HistoryTable } from '../../partitioned/table.js';
import { joined, mergeLanes } from './merge.js';
import { Spill } from './spill.js';
import { CommonSymbols } from './symbols.js';
import { ALL_TIME, compareTimes, firstUnsorted, piecesOfTimed, timed, timedWithin } from './timed.js';
import type { Lane, Timed } from './timed.js';

/** The most that is sorted at one go, which bounds the time that the event loop is held. */
const LOT = { rows: 65_536, bytes: 2 ** 24 };
/** The merge holds one piece of each lot that is on the disk. */
const PIECES_OF_A_LOT = 64;

export interface Reading {
  readonly table: HistoryTable;
  readonly snapshot: Snapshot;
  readonly timing: Timing;
  readonly span: TimeSpan;
  /** Called often, and throws to give up. */
  readonly check: () => void;
  readonly memoryBytes?: number;
}

/** What a history table's time is taken to be: it prefers the columns that the table is partitioned by. */
export function timingOfTable({ fields, scheme }: HistoryTable, preferred: readonly string[] = []): Timing | undefined {
  return likelyTiming(fields, [...preferred, ...scheme.levels.map(({ column }) => column)]);
}

/** The times that the partition's name allows, rounded outwards. Undefined if its name says nothing of them. */
export function spanByName({ scheme }: HistoryTable, { cells }: PartitionId, timing: Timing): TimeSpan | undefined {
  const level = scheme.levels.findIndex(({ column, type }) => column === timing[0].name && type !== 'HASH');
  if (level < 0) return undefined;
  const { isNull, low, high } = cells[level];
  if (isNull) return { from: Infinity, to: -Infinity };
  const scale = millisPerTick(timing[0]);
  const millis = (ticks: unknown, round: (millis: number) => number): number => {
    if (scale >= 1) return Number(ticks) * scale;
    const nanos = ticks as bigint;
    return Number(nanos / 1_000_000n) + round(Number(nanos % 1_000_000n) / 1e6);
  };
  return {
    from: low === undefined ? -Infinity : millis(low, Math.floor),
    to: high === undefined ? Infinity : millis(high, Math.ceil),
  };
}

export async function* inTimeOrder(reading: Reading): AsyncGenerator<Timed> {
  const symbols = new CommonSymbols();
  for (const group of await groupsOf(reading)) yield* sortedGroup(reading, lotsOf(reading, group, symbols));
}

async function groupsOf(reading: Reading): Promise<Partition[][]> {
  const { table, snapshot, timing, span } = reading;
  const isAll = span.from === ALL_TIME.from && span.to === ALL_TIME.to;
  const wanted: (TimeSpan & { position: number })[] = [];
  for (const [position, partition] of snapshot.partitions.entries()) {
    const { from, to } = spanByName(table, partition, timing) ?? (await spanOfRows(reading, partition));
    if (isAll || (from < span.to && to > span.from)) wanted.push({ from, to, position });
  }
  const groups: number[][] = [];
  let end = -Infinity;
  for (const { from, to, position } of wanted.sort((a, b) => a.from - b.from || 0)) {
    if (from >= end) groups.push([]);
    groups.at(-1)!.push(position);
    end = Math.max(end, to);
  }
  return groups.map((group) => group.sort((a, b) => a - b).map((position) => snapshot.partitions[position]));
}

async function spanOfRows({ snapshot, timing, check }: Reading, partition: Partition): Promise<TimeSpan> {
  let [from, last] = [Infinity, -Infinity];
  for await (const batch of readPartition(snapshot, partition, timing)) {
    check();
    for (const time of timesOf(batch, timing).millis) {
      if (time < from) from = time;
      if (time > last) last = time;
    }
  }
  return { from, to: last + 1 };
}

async function* sortedGroup(reading: Reading, lots: AsyncIterable<Timed[]>): AsyncGenerator<Timed> {
  const spill = new Spill(reading.table, reading.timing);
  try {
    const lanes: Lane[] = [];
    let bytes = 0;
    for await (const lot of lots) {
      bytes += lot.reduce((sum, { batch }) => sum + weightOf(batch), 0);
      const size = Math.ceil(lot.reduce((sum, { batch }) => sum + batch.length, 0) / PIECES_OF_A_LOT);
      const fits = bytes <= (reading.memoryBytes ?? MEMORY_BYTES);
      lanes.push(fits ? lot : await spill.put(lot.flatMap((rows) => [...piecesOfTimed(rows, size)])));
    }
    for await (const stretch of mergeLanes(lanes)) yield joined(stretch);
  } finally {
    await spill.close();
  }
}

/** The group's rows within the span, in lots that are each in order. */
async function* lotsOf(
  { snapshot, timing, span, check }: Reading,
  group: readonly Partition[],
  symbols: CommonSymbols,
): AsyncGenerator<Timed[]> {
  let [lot, rows, bytes] = [[] as Timed[], 0, 0];
  for (const partition of group) {
    for await (const batch of readPartition(snapshot, partition)) {
      check();
      const wanted = timedWithin(symbols.adopt(batch), timing, span);
      if (wanted.batch.length === 0) continue;
      lot.push(wanted);
      rows += wanted.batch.length;
      bytes += weightOf(wanted.batch);
      if (rows < LOT.rows && bytes < LOT.bytes) continue;
      yield sorted(lot, timing);
      [lot, rows, bytes] = [[], 0, 0];
    }
  }
  if (rows > 0) yield sorted(lot, timing);
}

function sorted(lot: Timed[], timing: Timing): Timed[] {
  const follows = (rows: Timed, i: number): boolean =>
    i === 0 || compareTimes(lot[i - 1], lot[i - 1].batch.length - 1, rows, 0) <= 0;
  if (lot.every((rows, i) => follows(rows, i) && firstUnsorted(rows) < 0)) return lot;
  const { fields } = lot[0].batch;
  const all = concatBatches(
    fields,
    lot.map(({ batch }) => batch),
  );
  return [
    timed(
      sortBatch(
        all,
        timing.map(({ name }) => columnIndex(fields, name)),
      ),
      timing,
    ),
  ];
}
