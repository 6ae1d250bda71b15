/** The rows and graphs that the tests of tasks share. */
import { planOf, Simulator } from './simulator.js';

export const SCHEMA = { time: 'TIMESTAMP', a: 'SYMBOL', b: 'INT', v: 'DOUBLE' };
export const row = (time, v = time) => ({ time, a: `k${time % 7}`, b: time % 3, v });
export const rowsFrom = (start, count) => Array.from({ length: count }, (_, i) => row(start + i));
export const source = (name, bounded = false) => ({ name, bounded, read: () => [] });
export const inParts = (parts) => ({ partsOf: () => parts, transactional: () => ({}) });

export const rekeyed = (stream) =>
  stream
    .reactiveStateEngine({ keyColumn: 'a', metrics: ['time', 'b', 'cumsum(v) as v'] })
    .reactiveStateEngine({ keyColumn: 'b', metrics: ['time', 'a', 'ema(v, 2) as v'] });

/** Each left row shows the value of the last right row before it. */
export const looked = (graph, left, right) =>
  graph
    .source('l', SCHEMA, left)
    .lookupJoinEngine(graph.source('r', SCHEMA, right), { matchingColumn: 'b', metrics: ['time', 'right.v as v'] })
    .sink('out');
export const TIMED = { orderBy: { l: 'time', r: 'time' } };

export async function start(build, { options, ...rest } = {}) {
  const job = new Simulator(await planOf(build), { options: { partitions: 3, ...options }, ...rest });
  await job.settle();
  return job;
}

export const valuesOf = (job) => job.rowsOf('out').map(({ v }) => v);
