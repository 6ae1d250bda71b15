/** The file that holds a table's definition. */
import { randomUUID } from 'node:crypto';
import { messageOf, OrcaError } from '../base/errors.js';
import { parseSchema } from '../data/schema.js';
import type { Disk } from '../storage/disk.js';
import { checkVersion, FORMAT_VERSION } from '../storage/frames.js';
import { defineHistory, type HistoryDefinition } from './definition.js';

export const RECORD = 'table.json';

export interface HistoryRecord extends HistoryDefinition {
  readonly id: string;
}

export function writeRecord(disk: Disk, path: string, definition: HistoryDefinition): void {
  disk.writeJson(path, { format: FORMAT_VERSION, ...definition, id: randomUUID() });
}

/** It is checked as a new definition is, since its keys become paths and a backup may come from anywhere. */
export function readRecord(disk: Disk, path: string): HistoryRecord {
  const record = disk.readJson<(HistoryRecord & { format: unknown }) | null>(path);
  if (!record) throw new OrcaError('INVALID_FILE', `${path} is missing. Restore it from a backup`);
  checkVersion(path, record.format);
  try {
    const { id, sortColumns, keepDuplicates, compression } = record;
    const fields = parseSchema(record.fields.map(({ name, type }) => [name, type]));
    const partitionBy = record.partitionBy.map(({ column, type, unit, boundaries, buckets }) => ({
      column,
      type,
      unit,
      boundaries,
      buckets,
    }));
    return { id, ...defineHistory(fields, { partitionBy, sortColumns, keepDuplicates, compression }) };
  } catch (cause) {
    throw new OrcaError('INVALID_FILE', `${path} is damaged: ${messageOf(cause)}. Restore it from a backup`, { cause });
  }
}
