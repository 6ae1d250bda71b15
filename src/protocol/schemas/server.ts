import { z } from 'zod';
import { optionsOf } from '../../base/options.js';
import { chosenPartitions } from './history.js';
import { count } from './tables.js';

const limit = (fallback: number, text: string): z.ZodDefault<z.ZodInt> =>
  z.int().positive().default(fallback).describe(text);

export const limits = optionsOf({
  bodyBytes: limit(64 * 2 ** 20, 'Of an append, both as sent and when decompressed'),
  commandBytes: limit(2 ** 24, "Of an engine's command, which may hold a model"),
  uploadBytes: limit(16 * 2 ** 30, 'Of a write to a history table, likewise'),
  uploads: limit(16, 'Writes to history tables at one time'),
  requestBytes: limit(2 ** 20, 'Of any other body'),
  pendingBytes: limit(256 * 2 ** 20, 'Of all the bodies that are being read or wait for a graph'),
  appendRows: limit(2_000_000, 'Of one append'),
  appendCells: limit(2 ** 25, 'Rows times columns of one append, with the elements of arrays'),
  rowBytes: limit(4 * 2 ** 20, 'Of one row in JSON or CSV'),
  pageRows: limit(65_536, 'Of one page or frame'),
  subscribers: limit(1000, 'Subscriptions and polls at one time'),
  positions: limit(1000, 'Saved positions of one table'),
  formulaLength: limit(10_000, 'Characters of one formula'),
  formulas: limit(1000, 'Formulas in one command'),
  backfills: limit(2, 'Backfills that run at one time'),
  queuedBackfills: limit(1000, 'Backfills that wait for their turn'),
  sqlQueries: limit(4, 'SQL queries at one time'),
  sqlMs: z
    .int()
    .positive()
    .max(2 ** 31 - 1)
    .default(60_000)
    .describe('Milliseconds of one query'),
  sqlMemoryBytes: limit(2 ** 30, 'That one query works in'),
  sqlThreads: limit(2, 'Of one query'),
  sqlRows: limit(2_000_000, "Of one query's result"),
  sqlResultBytes: limit(128 * 2 ** 20, "Of one query's result, before it is encoded"),
  idempotencyKeys: limit(10_000, 'How many of its latest keys each table remembers'),
});

export const health = z.object({ status: z.literal('ok') });

export const info = z
  .object({
    version: z.string(),
    protocol: z.int(),
    backend: z.enum(['runtime', 'cluster']),
    durable: z.boolean().describe('Whether rows and state outlast the process'),
    access: z.enum(['read', 'write']).describe('What the token of this request allows'),
    backups: z.boolean().describe('Whether the server has a backup folder'),
    limits: z.object(limits.shape),
  })
  .meta({ id: 'Info' });

export const catalog = z.object({ name: z.string() });

export const createCatalog = optionsOf({ name: z.string(), ifNotExists: z.boolean().default(false) });

export const backup = optionsOf({
  name: z
    .string()
    .regex(/^\w[\w-]{0,119}$/, 'expected letters, digits, "_" and "-", not a path')
    .default('latest')
    .describe("The folder inside the server's backup folder. A backup that is there is brought up to date"),
  tables: z.array(z.string()).min(1).optional(),
  partitions: chosenPartitions.optional().describe('Just these partitions of the history tables in `tables`'),
  where: z.string().optional().describe('Just those of their rows for which this formula is true'),
  force: z.boolean().optional(),
  snapshot: z.boolean().optional(),
});

export const backupReport = z.object({
  directory: z.string().describe("On the server's machine: what to give to restore"),
  tables: z.array(z.string()),
  historyTables: z.array(z.string()),
  partitions: count.describe('Of history tables, that this call has brought up to date'),
  files: count,
  copiedFiles: count,
  copiedBytes: count,
});
