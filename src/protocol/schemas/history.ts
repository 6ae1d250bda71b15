import { z } from 'zod';
import { optionsOf } from '../../base/options.js';
import { appendQuery, columns, count } from './tables.js';

const cell = z.union([z.string(), z.number(), z.boolean(), z.null()]);

const condition = z.union([
  cell,
  z.array(cell),
  optionsOf({
    from: cell.optional(),
    to: cell.optional().describe('Exclusive'),
    bucket: z.union([count, z.array(count)]).optional(),
  }),
]);

/** A record drops the key "__proto__", and a filter without its condition chooses more. Columns match in any case. */
function keepingProto(filter: unknown): unknown {
  if (typeof filter !== 'object' || !filter || !Object.hasOwn(filter, '__proto__')) return filter;
  return Object.fromEntries(
    Object.entries(filter).map(([key, value]) => [key === '__proto__' ? '__PROTO__' : key, value]),
  );
}

const partitionFilter = z
  .union([z.array(z.string()), z.preprocess(keepingProto, z.record(z.string(), condition))])
  .describe('Names of partitions, or a condition on each of some partition columns. In a query it is JSON text');

const LEVEL = {
  column: z.string(),
  type: z.enum(['VALUE', 'RANGE', 'HASH']),
  unit: z.enum(['hour', 'date', 'month', 'year']).optional(),
  boundaries: z.array(cell).optional(),
  buckets: count.optional(),
};

const keepDuplicates = z.enum(['ALL', 'FIRST', 'LAST']);
const compression = z.enum(['none', 'snappy', 'gzip', 'zstd']);
const SIZES = { rows: count, files: count, bytes: count.describe('On the disk') };

export const historyTable = z
  .object({
    id: z.string().describe('Differs when a table is dropped and made again'),
    name: z.string(),
    fqn: z.string(),
    columns,
    partitionBy: z.array(z.object({ ...LEVEL, key: z.string().describe("Before the = in a partition's name") })),
    sortColumns: z.array(z.string()),
    keepDuplicates,
    compression,
    partitions: count,
    ...SIZES,
  })
  .meta({ id: 'HistoryTable' });

export const createHistory = optionsOf({
  name: z.string(),
  columns: z.array(optionsOf({ name: z.string(), type: z.string() })),
  partitionBy: z.array(z.union([z.string(), optionsOf(LEVEL)])),
  sortColumns: z.array(z.string()).optional(),
  keepDuplicates: keepDuplicates.optional(),
  compression: compression.optional(),
});

export const partition = z
  .object({
    name: z.string(),
    values: z.array(z.union([cell, z.array(cell)])).describe('For each level a value, [low, high], or a bucket'),
    ...SIZES,
  })
  .meta({ id: 'Partition' });

/** One name may stand for a list of one. */
export const chosenPartitions = z.union([z.string().regex(/^\/?\w+=/), partitionFilter]);

export const somePartitions = optionsOf({ partitions: chosenPartitions.optional() });
export const dropPartitions = optionsOf({ partitions: chosenPartitions });
export const dropped = z.object({ partitions: count, rows: count });
export const compacted = z.object({ partitions: count, filesBefore: count, filesAfter: count });

export const writeQuery = optionsOf({
  mode: z.enum(['append', 'replace']).default('append'),
  partitions: chosenPartitions.optional().describe('What to replace. By default the partitions that get rows'),
  allowMissingColumns: z.boolean().optional().describe('A column that the body lacks is null'),
  dataset: z.string().optional().describe('HDF5: the dataset or pandas key, where the file holds several'),
  ...appendQuery.shape,
});

export const written = z.object({
  rows: count.describe('How many rows the body held'),
  partitions: count.describe('How many partitions got rows'),
  duplicate: z.boolean().describe('True if an earlier request with this Idempotency-Key had stored them'),
});
