import { z } from 'zod';
import { optionsOf, parseOptions } from '../../base/options.js';
import { columnNames } from '../../catalog/table-definition.js';
import type { Sink } from '../../connector/sink.js';
import type { Source } from '../../connector/source.js';

type Names = string | readonly string[];

/** How a graph is spread over a cluster. Every worker of a job gives the same. */
export interface PlanOptions {
  /** The tasks of each stage that has a key. 12 by default. */
  readonly partitions?: number;
  /** Milliseconds after which a silent table no longer holds back those that it is joined with. 1,000 by default. */
  readonly idleTimeout?: number;
  /** The names of lookup joins whose right side every task holds whole, so that the left side need not move. */
  readonly broadcast?: readonly string[];
  /** For a source table, the columns that pick a row's partition. By default the key of the first engine after it. */
  readonly partitionBy?: { readonly [table: string]: Names };
  /** For a source table, its event time, or `[]` for none. By default the time column of the engines after it. */
  readonly orderBy?: { readonly [table: string]: Names };
}

/** What the planner must be told of a graph's connectors. */
export interface Connectors {
  /** In how many parts a source is read side by side. */
  partsOf(source: Source): number;
  /** Defined for a sink that the worker writes within a task's transaction. Any other is refused. */
  transactional(sink: Sink): { readonly keyColumn?: string } | undefined;
}

const MOST_PARTITIONS = 1024;

const OPTIONS = optionsOf({
  partitions: z.int().min(1).max(MOST_PARTITIONS).default(12),
  idleTimeout: z.int().positive().default(1000),
  broadcast: z.array(z.string()).default([]),
  partitionBy: z.record(z.string(), columnNames).default({}),
  orderBy: z.record(z.string(), z.union([columnNames, z.tuple([])])).default({}),
});

export type CheckedOptions = z.output<typeof OPTIONS>;

export function parsePlanOptions(given: unknown): CheckedOptions {
  return parseOptions(OPTIONS, given);
}
