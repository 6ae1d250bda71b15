import { placeOf } from '../../catalog/names.js';
import { isNumeric, type DataType } from '../../data/types.js';
import { extractSchema } from '../../files.js';
import type { PartitionedTableOptions, PartitionLevel } from '../../history.js';
import type { Schema } from '../../index.js';
import { printJson, say, type Terminal } from '../command.js';
import { FileReading, type FileFlags } from '../file-flags.js';
import type { TargetFlags } from '../target.js';
import type { HistoryCatalog } from './catalog.js';

export interface CreateFlags extends TargetFlags, Omit<FileFlags, 'columns'>, PartitionedTableOptions {
  readonly partitionBy: readonly PartitionLevel[];
  readonly columns?: [string, DataType][];
  readonly like?: string;
  readonly types?: Schema;
  readonly json?: boolean;
}

export async function create(
  catalog: HistoryCatalog,
  name: string,
  flags: CreateFlags,
  terminal: Terminal,
): Promise<void> {
  const { columns, like, types, sortColumns, keepDuplicates, compression } = flags;
  const reading = new FileReading({ ...flags, columns: undefined }, terminal);
  const schema =
    columns ??
    (await extractSchema(like!, { ...reading.options, types }).catch((error: unknown) => {
      throw reading.reworded(error, false);
    }));
  const partitionBy = flags.partitionBy.map((level) => typed(level, schema));
  const table = await catalog.createPartitionedTable(name, schema, {
    partitionBy,
    sortColumns,
    keepDuplicates,
    compression,
  });
  const meta = await table.describe();
  if (flags.json) return printJson(terminal, meta);
  const names = meta.partitionBy.map(({ key }) => `${key}=...`).join('/');
  say(terminal, `${placeOf('history', meta.fqn)} is ready, with partitions named ${names}`);
}

/** Boundaries are typed as text. An empty one is an open end. */
function typed(level: PartitionLevel, schema: readonly [string, DataType][]): PartitionLevel {
  if (typeof level === 'string' || level.type !== 'RANGE') return level;
  const type = schema.find(([name]) => name.toLowerCase() === level.column.toLowerCase())?.[1];
  const isNumber = (text: unknown): boolean => isNumeric(type) && type !== 'LONG' && Number.isFinite(Number(text));
  return {
    ...level,
    boundaries: level.boundaries.map((text) => (text === '' ? null : isNumber(text) ? Number(text) : text)),
  };
}
