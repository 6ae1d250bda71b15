import { z } from 'zod';
import { optionsOf } from '../../base/options.js';
import { columns, row } from './tables.js';

const parameter = z
  .unknown()
  .describe('Null, a boolean, a number, text, a list of one of those, or { type, value } with a column type')
  .meta({ id: 'SqlParameter' });

export const query = optionsOf({
  text: z.string().describe('One query'),
  params: z
    .union([z.array(parameter), z.record(z.string(), parameter)])
    .optional()
    .describe('A list for ? and $1, or an object for $name'),
  timeoutMs: z.int().positive().optional().describe("The server's own limit holds too"),
  limit: z.int().nonnegative().optional().describe('Give no more than the first so many rows'),
});

export const result = z
  .object({ columns, truncated: z.boolean().describe('Whether limit has left rows out'), rows: z.array(row) })
  .meta({ id: 'SqlResult' });
