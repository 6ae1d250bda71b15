import { z } from 'zod';
import { optionsOf } from '../../base/options.js';
import { count, errorBody } from './tables.js';

const LONGEST_WAIT_MS = 30_000;

const instant = z.union([z.string(), z.int()]);
const length = z.union([z.int().nonnegative(), z.string()]).optional();
const stored = { table: z.string().optional(), timeColumn: z.string().optional(), dateColumn: z.string().optional() };
const input = z.union([z.string(), optionsOf({ ...stored, readFirst: z.boolean().optional() })]);
const output = z.union([z.string(), optionsOf({ ...stored, closed: z.enum(['left', 'right']).optional() })]);

export const start = optionsOf({
  graph: z.string().describe('A submitted graph, which is left undisturbed'),
  from: instant.describe('ISO text of a date or a time, read as UTC, or milliseconds'),
  to: instant.describe('The first time that is no longer in the range'),
  warmup: length.describe('The least to read before the range: milliseconds, or text such as "2H"'),
  lookAhead: length.describe('The least to read after the range'),
  inputs: z.record(z.string(), input).optional().describe('The history table of each source table'),
  outputs: z.record(z.string(), output).optional().describe('The history table of each sink table'),
  createTables: z.boolean().optional(),
  batching: z.enum(['auto', 'instant', 'bulk']).optional(),
});

export const wait = optionsOf({
  waitMs: z.int().min(0).max(LONGEST_WAIT_MS).default(0).describe('Answer when the job has ended, or after this long'),
});

export const backfill = z
  .object({
    id: z.string(),
    graph: z.string(),
    from: z.iso.datetime(),
    to: z.iso.datetime(),
    status: z.enum(['queued', 'running', 'succeeded', 'failed', 'cancelled']),
    progress: z.number().describe('From 0 to 1'),
    rowsRead: count,
    outputs: z
      .array(z.object({ table: z.string(), rows: count, rowsOutside: count }))
      .describe('Once it has succeeded'),
    error: errorBody.nullable().describe('Why it failed or was cancelled'),
    createTime: z.iso.datetime(),
    endTime: z.iso.datetime().nullable(),
  })
  .meta({ id: 'Backfill' });
