/** What a query needs of one table, given the scans of it in the plan. Without a plan it needs everything. */
import { isFixed } from '../../data/types.js';
import type { HistoryShape, Need, StreamShape } from '../messages.js';
import type { Connection } from './library.js';
import type { Scan } from './plan.js';
import { partitionCondition } from './prune.js';

export function streamNeed({ fields, replacedBy }: StreamShape, scans: readonly Scan[] | undefined): Need {
  if (!scans) return { columns: [...fields.keys()] };
  const used = new Set([...scans.flatMap(({ columns }) => columns), ...(replacedBy ?? [])]);
  const columns = [...fields.keys()].filter((position) => used.has(position));
  // Rows that are only counted need some column all the same.
  const cheap = fields.findIndex(({ type }) => isFixed(type));
  if (columns.length === 0) columns.push(Math.max(0, cheap));
  return { columns, mostRows: replacedBy ? Infinity : Math.max(...scans.map(({ mostRows }) => mostRows)) };
}

/** `partitions` is the query that lists them. */
export async function historyNeed(
  connection: Connection,
  table: HistoryShape,
  partitions: string,
  scans: readonly Scan[] | undefined,
): Promise<Need> {
  const condition = scans ? partitionCondition(table, scans) : 'true';
  const chosen = await connection.runAndReadAll(`SELECT number FROM (${partitions}) WHERE ${condition} ORDER BY 1`);
  return { partitions: chosen.getRows().flat() as number[] };
}
