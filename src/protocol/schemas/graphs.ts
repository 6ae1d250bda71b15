import { z } from 'zod';
import { optionsOf } from '../../base/options.js';
import { columns, count } from './tables.js';

const time = z.iso.datetime();
const status = z.enum(['building', 'running', 'stopped', 'error', 'failed', 'destroying', 'destroyed']);

export const checkpointConfig = z
  .object({
    enable: z.boolean(),
    interval: z.int(),
    timeout: z.int(),
    alignedTimeout: z.int(),
    minIntervalBetweenCkpt: z.int(),
    consecutiveFailures: z.int(),
    maxConcurrentCheckpoints: z.int(),
    maxRetainedCheckpoints: z.int(),
  })
  .meta({ id: 'CheckpointConfig' });

export const checkpointChange = optionsOf(checkpointConfig.partial().shape);

export const checkpoint = z
  .object({
    checkpointId: count,
    jobId: z.string(),
    createdTimeStamp: time,
    finishedTimeStamp: time.nullable(),
    status: z.enum(['RUNNING', 'SUCCESS', 'ERROR', 'FAILED', 'CANCELED', 'PURGED']),
    extra: z.string().nullable().describe('Why it did not succeed'),
    pauseMs: z.number().nullable().describe('How long it held the graph up'),
  })
  .meta({ id: 'Checkpoint' });

const task = z.object({
  id: count,
  status,
  stage: count,
  partition: count,
  owner: z.string().nullable().describe('The worker that runs it, in a cluster'),
  lag: count.describe('Rows that it has not handled. In a cluster, messages'),
  reason: z.string().optional().describe('Why it is in error, in a cluster'),
});

export const graph = z
  .object({
    id: z.string(),
    name: z.string(),
    fqn: z.string(),
    status,
    reason: z.string().nullable().describe('Why it is failed or in error, or stopped though nobody stopped it'),
    failures: count.optional().describe('How often it has failed or been in error in this process. Not in a cluster'),
    semantics: z.enum(['exactly-once', 'at-least-once', 'at-most-once']),
    createTime: time,
    owner: z.string(),
    checkpointConfig,
    checkpointAgeMs: count.nullable().describe('Since the last good checkpoint ended'),
    tasks: z.array(task),
    sources: z.array(z.object({ name: z.string(), table: z.string(), position: z.unknown(), rejected: count })),
  })
  .meta({ id: 'Graph' });

const node = z.object({
  id: count,
  type: z.string().describe('"table", "source", or the method that declared the node'),
  name: z.string().nullable().describe("The full name of a table or named engine, or a connector's name"),
  isEngine: z.boolean(),
  columns,
  copies: count,
  options: z.record(z.string(), z.unknown()).nullable().describe("An engine's options, with its formulas"),
});

const edge = z.object({ from: count, to: count });

export const graphInfo = z.object({ graph, nodes: z.array(node), edges: z.array(edge) }).meta({ id: 'GraphInfo' });

export const nodeStats = node.extend({
  rowsIn: count.nullable(),
  rowsOut: count.nullable().describe('Of a table, its next offset'),
  keys: count.nullable(),
  stateBytes: count.nullable(),
  lateRows: count.nullable(),
});

export const edgeStats = edge.extend({
  rows: count.describe('A counter of the rows that have passed. It may start again when the graph does'),
  lag: count.nullable().describe('On an edge from a table, the rows that wait'),
});

export const graphStats = z
  .object({
    time: z.number().describe("The server's clock in milliseconds, for working out rates"),
    graph,
    nodes: z.array(nodeStats),
    edges: z.array(edgeStats),
  })
  .meta({ id: 'GraphStats' });

export const dropGraph = optionsOf({ includeTables: z.boolean().default(false) });
