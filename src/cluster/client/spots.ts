/** Places in a table. Each is a spot in every partition: an offset, with a count of rows where it lies within a message. */
import { setTimeout } from 'node:timers/promises';
import { OrcaError, show } from '../../base/errors.js';
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { commitOffsets, committedOffsets, findOffsets } from '../../brokers/kafka/offsets.js';
import { NAMES, type TableRecord } from '../job/record.js';

export type Spot = readonly [offset: number, row: number];

/** A commit takes a moment to show. A transaction that stays open for longer is not waited for. */
const SETTLING = { pause: 10, longest: 2000 };

export function formatCursor({ id }: TableRecord, spots: readonly Spot[]): string {
  return [id.slice(0, 8), ...spots.map(([offset, row]) => (row > 0 ? `${offset}-${row}` : offset))].join('.');
}

export function parseCursor(table: TableRecord, cursor: string): Spot[] {
  const [id, ...parts] = cursor.split('.');
  if (!/^[\da-f]{8}(\.\d{1,15}(-\d{1,9})?)+$/.test(cursor))
    throw new OrcaError('INVALID_OPTION', `${show(cursor)} is no cursor`);
  if (id !== table.id.slice(0, 8) || parts.length !== table.partitions) {
    throw new OrcaError('OFFSET_UNAVAILABLE', 'the cursor is of another table, or of one that has been dropped');
  }
  return parts.map((part) => part.split('-').map(Number)).map(([offset, row = 0]) => [offset, row]);
}

export function sumOf(spots: readonly Spot[]): number {
  return spots.reduce((sum, [offset]) => sum + offset, 0);
}

export async function spotsAt(
  cluster: KafkaCluster,
  table: TableRecord,
  at: 'earliest' | 'stable' | 'end',
): Promise<Spot[]> {
  const partitions = [...Array(table.partitions).keys()];
  const offsets = await findOffsets(cluster, table.fqn, partitions, at);
  return partitions.map((partition) => [offsets.get(partition)!, 0]);
}

/** The end of what can be read, which includes every append that has resolved. */
export async function readableEnd(cluster: KafkaCluster, table: TableRecord): Promise<Spot[]> {
  const ends = await spotsAt(cluster, table, 'end');
  for (const deadline = performance.now() + SETTLING.longest; ; await setTimeout(SETTLING.pause)) {
    const stable = await spotsAt(cluster, table, 'stable');
    if (stable.every(([offset], i) => offset >= ends[i][0]) || performance.now() > deadline) return stable;
  }
}

/** The position of an `actionName` is the offsets of a consumer group, so Kafka's tools show its lag. */
export async function savedSpots(
  cluster: KafkaCluster,
  table: TableRecord,
  actionName: string,
): Promise<Spot[] | undefined> {
  const partitions = [...Array(table.partitions).keys()];
  const saved = await committedOffsets(cluster, NAMES.subscription(table.fqn, actionName), table.fqn, partitions);
  if (saved.some(({ offset }) => Number(offset) < 0)) return undefined;
  return saved
    .toSorted((a, b) => a.partition - b.partition)
    .map(({ offset, metadata }) => [+offset, Number(metadata) || 0]);
}

export function saveSpots(
  cluster: KafkaCluster,
  { fqn }: TableRecord,
  actionName: string,
  spots: readonly Spot[],
): Promise<void> {
  const offsets = new Map(spots.map(([offset], partition) => [partition, offset]));
  const rows = new Map(spots.map(([, row], partition) => [partition, `${row}`]));
  return commitOffsets(cluster, NAMES.subscription(fqn, actionName), fqn, offsets, rows);
}
