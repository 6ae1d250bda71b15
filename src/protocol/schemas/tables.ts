import { z } from 'zod';
import { optionsOf } from '../../base/options.js';
import { DATA_TYPES } from '../../data/types.js';

export const count = z.int().nonnegative();

/** A list, since an object would reorder names such as `2020`. */
export const columns = z.array(z.object({ name: z.string(), type: z.enum(DATA_TYPES) })).meta({ id: 'Columns' });

const tableKind = z.enum(['plain', 'keyed', 'latestKeyed', 'changelog']);

const eventType = z
  .object({
    name: z.string(),
    fields: columns.describe('In the order in which they are encoded'),
    timeField: z.string().optional().describe("The field that is copied to the table's time column"),
  })
  .meta({ id: 'EventType' });

export const table = z
  .object({
    id: z.string().describe('Differs when a table is dropped and made again'),
    name: z.string(),
    fqn: z.string(),
    kind: tableKind,
    columns,
    keyColumns: z.array(z.string()),
    eventTypes: z.array(eventType).optional().describe('Only of an event table'),
    graphRefs: z.array(z.string()).describe('The full names of the graphs that use it'),
    firstOffset: count.describe('Of the oldest row that is kept'),
    nextOffset: count.describe('What the next row will get'),
  })
  .meta({ id: 'Table' });

export const createTable = optionsOf({
  name: z.string(),
  kind: tableKind.exclude(['changelog']).default('plain'),
  columns: z.array(optionsOf({ name: z.string(), type: z.string() })),
  options: z.record(z.string(), z.unknown()).optional().describe('Such as keyColumn, cacheSize and eventTypes'),
});

export const row = z.record(z.string(), z.unknown()).meta({ id: 'Row' });

/** How to read CSV whose content does not settle it. */
export const appendQuery = optionsOf({
  delimiter: z.string().optional(),
  header: z.boolean().optional().describe("False takes the table's columns by position"),
  skipRows: count.optional(),
  encoding: z.string().optional(),
  dateOrder: z.enum(['DMY', 'MDY', 'YMD']).optional(),
  decimal: z.enum(['.', ',']).optional(),
});

export const appended = z.object({
  rows: count.describe('How many rows the body held'),
  duplicate: z.boolean().describe('True if an earlier request with this Idempotency-Key had stored them'),
});

const cursor = z.string().optional().describe('Given where an offset cannot say the place. Send it back unchanged');

export const readQuery = optionsOf({
  offset: count.optional().describe('The first row. By default the oldest that is kept'),
  cursor,
  limit: count.optional().describe('The most rows. A page may hold fewer'),
  last: count.optional().describe('Start this many rows before the end'),
});

export const page = z
  .object({
    tableId: z.string(),
    columns,
    offset: count.describe('Where the page starts'),
    nextOffset: count.describe('Where the next page starts'),
    endOffset: count.describe("The table's end when the page was read"),
    cursor,
    rows: z.array(row),
  })
  .meta({ id: 'Page' });

const cell = z.union([z.string(), z.number(), z.boolean(), z.null()]);

const filter = optionsOf({
  column: z.string(),
  values: z.array(cell).optional(),
  range: z.tuple([cell, cell]).optional().describe('[low, high)'),
  buckets: z.int32().positive().optional(),
  index: z.union([count, z.tuple([count, count])]).optional(),
}).meta({ id: 'Filter' });

const tableId = z.string().optional().describe('Refuse, with OFFSET_UNAVAILABLE, a table with another id');
const clientId = z.string().min(1).max(128).optional().describe('Lets a client take back its own actionName');

const START = {
  offset: z.int().min(-3).default(-1).describe('A row; -1 the next append; -2 the saved position; -3 the oldest row'),
  cursor,
  exact: z.boolean().default(false).describe('Wait for an offset beyond the end, in place of starting at the end'),
  tableId,
  actionName: z.string().optional().describe('Names a saved position. Needs the write token'),
  clientId,
  filter: filter.optional(),
};

export const subscribe = optionsOf({
  ...START,
  batchSize: z.int().default(0).describe('Wait until this many rows are pending'),
  throttle: z.number().min(0.001).max(86_400).default(1).describe('Seconds after which fewer rows are sent'),
  timeTrigger: z.boolean().default(false).describe('Send rows every throttle seconds, even none'),
  heartbeatMs: z.int().min(50).max(60_000).default(5000),
});

export const poll = optionsOf({
  ...START,
  limit: z.int().positive().optional().describe('The most rows of the table to look at'),
  timeoutMs: z.int().min(0).max(60_000).default(10_000).describe('How long to wait for a row'),
});

export const savePosition = optionsOf({
  offset: count.describe('The nextOffset of the last frame that was handled'),
  cursor,
  tableId,
  clientId,
});

export const removePosition = optionsOf({ clientId });

export const errorBody = z.object({ code: z.string(), message: z.string() }).meta({ id: 'Error' });

const PLACE = { nextOffset: count.describe('Where to subscribe to go on after this frame'), cursor };

export const frame = z
  .discriminatedUnion('type', [
    z.object({ type: z.literal('start'), ...PLACE, tableId: z.string(), columns, heartbeatMs: count }),
    z.object({ type: z.literal('rows'), ...PLACE, count, rows: z.array(row).optional() }),
    z.object({ type: z.literal('heartbeat'), ...PLACE }),
    z.object({ type: z.literal('end'), ...PLACE, reason: z.enum(['shutdown', 'dropped', 'replaced']) }),
    z.object({ type: z.literal('error'), ...PLACE, ...errorBody.shape }),
  ])
  .meta({ id: 'Frame' });
