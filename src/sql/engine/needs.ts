/** What a query needs of one table, given the scans of it in the plan. Without a plan it needs everything. */
import type { Fields } from '../../data/schema.js';
import { isFixed, isText } from '../../data/types.js';
import type { HistoryShape, Need, StreamShape } from '../messages.js';
import type { Sieve } from '../sieve.js';
import { conditionOf, scalarsFor, type Condition } from './conditions.js';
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
  // Any row of a changelog may replace one that the query would use.
  if (replacedBy) return { columns };
  const mostRows = Math.max(...scans.map((scan) => scan.mostRows));
  return { columns, mostRows, sieve: sieveOf(fields, conditionOf(scans)) };
}

/** Undefined if it would let every row through. */
function sieveOf(fields: Fields, condition: Condition): Sieve | undefined {
  if ('nullColumn' in condition) return undefined;
  if ('join' in condition) {
    const { join } = condition;
    const parts = condition.parts.flatMap((part) => sieveOf(fields, part) ?? []);
    if (join === 'AND' ? parts.length === 0 : parts.length < condition.parts.length) return undefined;
    return parts.length === 1 ? parts[0] : { join, parts };
  }
  const { subject, operator } = condition;
  const position = (subject.child ?? subject).index ?? -1;
  const type = fields[position]?.type;
  const scalars = type && scalarsFor(type, condition);
  if (!scalars || operator === '<>') return undefined;
  if (operator === '=') return { position, among: new Set(scalars) };
  if (isText(type)) return undefined;
  const bound = scalars[0] as number | bigint;
  return operator.startsWith('>') ? { position, least: bound } : { position, most: bound };
}

/** `partitions` is the query that lists them. */
export async function historyNeed(
  connection: Connection,
  table: HistoryShape,
  partitions: string,
  scans: readonly Scan[] | undefined,
): Promise<Need> {
  const condition = scans ? partitionCondition(table, conditionOf(scans)) : 'true';
  const chosen = await connection.runAndReadAll(`SELECT number FROM (${partitions}) WHERE ${condition} ORDER BY 1`);
  return { partitions: chosen.getRows().flat() as number[] };
}
