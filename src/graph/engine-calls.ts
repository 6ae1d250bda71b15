/** Reaches a named engine of a submitted graph. */
import { locate, OrcaError } from '../base/errors.js';
import { placeOf } from '../catalog/names.js';
import { toBatch } from '../data/batch.js';
import type { Job } from './job.js';
import type { Jobs } from './jobs.js';
import { typeOf, type PlanNode } from './plan.js';
import type { EngineLike } from './run/engine-operator.js';

function reach(jobs: Jobs, engine: string, table: 'commands' | 'queries', name: string): [Job, PlanNode, EngineLike] {
  const { job, node } = jobs.engine(engine);
  if (!job.run) job.expect('asked', ['running', 'stopped']);
  const [first] = job.run!.execution.copies(node.id);
  if (first[table]?.[name]) return [job, node, first];
  const call = name === 'warmup' ? 'warmupOrcaStreamEngine' : name;
  throw new OrcaError('INVALID_OPTION', `${placeOf('engine', engine)} is a ${typeOf(node)}, which has no ${call}`);
}

/** Changes an engine between two batches, after the appends so far. */
export async function commandEngine(jobs: Jobs, engine: string, name: string, given: unknown[]): Promise<unknown> {
  const [job, node] = reach(jobs, engine, 'commands', name);
  try {
    const { calls } = jobs.tables.environment;
    if (calls.current) await job.refuseOwnCall('change one of its engines');
    const args = name === 'warmup' ? [toBatch(job.plan.nodes[node.inputs[0]].fields, given[0])] : copied(given);
    return await job.request({ kind: 'command', engine, name, args });
  } catch (error) {
    throw locate(`${placeOf('engine', engine)}, ${name}`, error);
  }
}

export function queryEngine(jobs: Jobs, engine: string, name: string): unknown {
  return reach(jobs, engine, 'queries', name)[2].queries![name]();
}

/** The command may wait for its turn, and must not change meanwhile. */
function copied(args: unknown[]): unknown[] {
  try {
    return structuredClone(args);
  } catch (cause) {
    throw new OrcaError('INVALID_OPTION', 'its arguments must be plain data, without functions', { cause });
  }
}
