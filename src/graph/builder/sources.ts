import { z } from 'zod';
import { OrcaError } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { defineTable, tableOptionSchemas, type TableKind } from '../../catalog/table-definition.js';
import type { Source } from '../../connector/source.js';
import { columnIndex, parseSchema, type Fields, type Schema } from '../../data/schema.js';
import { isDated, isTemporal } from '../../data/types.js';
import type { TimeColumnName } from '../../engines/option-types.js';
import type { Feed } from '../plan.js';
import { given } from './config.js';
import type { Draft } from './draft.js';

/** How a connector fills a source table. */
export interface FeedOptions<S extends Schema = Schema> {
  /** Read while the graph runs. */
  readonly from?: Source;
  /** Read this bounded source to its end before the graph's other sources: the reference side of a join. */
  readonly readFirst?: boolean;
  /** Sources with this option are read together in order of time. At equal times, the one declared first goes first. */
  readonly mergeBy?: TimeColumnName<S>;
  /** With `mergeBy`: milliseconds to wait for this source before the others go on without it. By default, for ever. */
  readonly idleTimeout?: number;
  /** A message that cannot be read fails the graph (the default), is skipped and counted, or goes to a table. */
  readonly onBadMessage?: 'fail' | 'skip' | { readonly deadLetter: string };
}

export const DEAD_LETTER_FIELDS = parseSchema({
  source: 'SYMBOL',
  position: 'STRING',
  reason: 'STRING',
  bytes: 'BLOB',
});

export const isSource = (value: Partial<Source> | null): boolean =>
  typeof value?.read === 'function' && typeof value.name === 'string' && typeof value.bounded === 'boolean';

const SCHEMAS = tableOptionSchemas({
  from: z.custom((value) => isSource(value as Source), 'expected a Source, with name, bounded and read').optional(),
  readFirst: z.boolean().optional(),
  mergeBy: z.string().optional(),
  idleTimeout: z.int().positive().optional(),
  onBadMessage: z
    .union(
      [z.enum(['fail', 'skip']), optionsOf({ deadLetter: z.string() })],
      'expected "fail", "skip" or { deadLetter }',
    )
    .optional(),
});

/** Declares a source table, and any connector that fills it. Returns the table's full name. */
export function declareSource(draft: Draft, kind: TableKind, name: unknown, schema: unknown, options: unknown): string {
  const table = draft.qualify('table', name);
  const fields = parseSchema(schema);
  const { from, readFirst, mergeBy, idleTimeout, onBadMessage, ...rest }: FeedOptions = parseOptions(
    SCHEMAS[kind],
    options,
  );
  const feedOptions = given({ readFirst, mergeBy, idleTimeout, onBadMessage });
  requireOption(from || Object.keys(feedOptions).length === 0, `option ${Object.keys(feedOptions)[0]} needs from`);
  const definition = draft.checkTable(table, defineTable(kind, fields, rest));
  const feed = from && feedOf(draft, table, fields, from, feedOptions);
  if (typeof feed?.onBadMessage === 'object') {
    draft.declare(feed.onBadMessage.deadLetter, defineTable('plain', DEAD_LETTER_FIELDS, {}));
  }
  draft.declare(table, definition);
  if (feed) draft.feeds.push(Object.freeze(feed));
  return table;
}

function feedOf(draft: Draft, table: string, fields: Fields, source: Source, options: FeedOptions): Feed {
  const { readFirst = false, mergeBy, idleTimeout, onBadMessage = 'fail' } = options;
  requireOption(!readFirst || source.bounded, `readFirst needs a source that ends, and "${source.name}" does not`);
  requireOption(!readFirst || mergeBy === undefined, 'give readFirst or mergeBy, not both');
  requireOption(idleTimeout === undefined || mergeBy !== undefined, 'option idleTimeout needs mergeBy');
  if (draft.feeds.some((feed) => feed.table === table && feed.source.name === source.name)) {
    throw new OrcaError('ALREADY_EXISTS', `a source named "${source.name}" fills this table already`);
  }
  return {
    table,
    source,
    readFirst,
    idleTimeout,
    mergeBy: mergeBy === undefined ? undefined : mergeColumn(draft, fields, mergeBy),
    onBadMessage:
      typeof onBadMessage === 'string' ? onBadMessage : { deadLetter: draft.qualify('table', onBadMessage.deadLetter) },
  };
}

function mergeColumn(draft: Draft, fields: Fields, name: string): number {
  const index = columnIndex(fields, name);
  const { type } = fields[index];
  requireOption(isTemporal(type) && type !== 'MONTH', `mergeBy needs a time, but "${name}" is ${type}`);
  for (const { table, mergeBy } of draft.feeds) {
    const other = mergeBy === undefined ? type : draft.definitionOf(table)!.fields[mergeBy].type;
    requireOption(isDated(other) === isDated(type), `mergeBy cannot order ${type} against another source's ${other}`);
  }
  return index;
}
