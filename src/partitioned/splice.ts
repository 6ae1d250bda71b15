/** Replaces some rows of partitions and keeps the rest. It runs while no other commit can be made, so none is lost. */
import type { Batch } from '../data/batch.js';
import type { Fields } from '../data/schema.js';
import { pickRows } from '../data/temporal/row-times.js';
import { idsOf, type Change, type StoredFile } from './contents.js';
import { readFile } from './files.js';
import type { PartitionId } from './scheme/scheme.js';
import type { Staging } from './staging.js';
import type { HistoryTable } from './table.js';

type Side = 'before' | 'after';

/** The rows to replace. Each other row lies before them or after them. */
export interface RowChoice {
  /** The columns that decide. */
  readonly fields: Fields;
  /** How many of the partition's rows may be chosen, as far as its name tells. */
  reach(partition: PartitionId): 'none' | 'some' | 'all';
  rowsAt(side: Side, batch: Batch): Int32Array;
}

interface Counted extends Record<Side, number> {
  readonly file: StoredFile;
}

/** The new rows go between those that are kept, so a partition comes out the same however often this is done. */
export async function splice(
  table: HistoryTable,
  staging: Staging,
  choice: RowChoice,
  written: ReadonlyMap<string, { readonly files: StoredFile[] }>,
): Promise<Change[]> {
  const changes: Change[] = [];
  for (const [name, { files }] of written) {
    if (table.contents.filesOf(name).length === 0) changes.push({ partition: name, remove: [], add: files });
  }
  for (const partition of table.contents.select((each) => choice.reach(each) !== 'none')) {
    const { name, files: old } = partition;
    const fresh = written.get(name)?.files ?? [];
    const counted: Counted[] = [];
    if (choice.reach(partition) === 'some') for (const file of old) counted.push(await count(table, choice, file));
    const isUntouched = counted.length > 0 && counted.every(({ file, before, after }) => before + after === file.rows);
    if (isUntouched && fresh.length === 0) continue;
    const keep = (side: Side): Promise<StoredFile[]> => keptFiles({ table, staging, choice }, counted, side);
    const all = [...(await keep('before')), ...fresh, ...(await keep('after'))];
    const files = all.length === fresh.length ? fresh : [await staging.merge(all)];
    const remove = idsOf(old.filter((file) => !files.includes(file)));
    changes.push({ partition: name, remove, add: files.filter((file) => !old.includes(file)) });
  }
  return changes;
}

async function count(table: HistoryTable, choice: RowChoice, file: StoredFile): Promise<Counted> {
  const counted = { file, before: 0, after: 0 };
  for await (const batch of readFile(table, file, choice.fields)) {
    for (const side of ['before', 'after'] as const) counted[side] += choice.rowsAt(side, batch).length;
  }
  return counted;
}

async function keptFiles(
  { table, staging, choice }: { table: HistoryTable; staging: Staging; choice: RowChoice },
  counted: readonly Counted[],
  side: Side,
): Promise<StoredFile[]> {
  async function* keptRows(file: StoredFile): AsyncGenerator<Batch> {
    for await (const batch of readFile(table, file)) yield pickRows(batch, choice.rowsAt(side, batch));
  }
  const files: StoredFile[] = [];
  for (const { file, [side]: rows } of counted) {
    if (rows > 0) files.push(rows === file.rows ? file : await staging.add(keptRows(file)));
  }
  return files;
}
