import { hostname } from 'node:os';
import { within } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { Deferred, ignore, unlessAborted } from '../../base/promises.js';
import { withCluster } from '../../brokers/kafka/cluster.js';
import { StreamGraph } from '../../graph/builder/stream-graph.js';
import type { Plan } from '../../graph/plan.js';
import type { JobRecord } from '../job/record.js';
import { submitJob } from '../job/submit.js';
import { JobRunner } from './job-runner.js';
import { parseWorkerOptions, planOptionsOf, type WorkerOptions } from './options.js';

/** A process's share of a job. */
export interface ClusterWorker {
  readonly name: string;
  /** Settles when it has stopped. Rejects if a fault stopped it, such as a refused login. A task's fault does not. */
  readonly stopped: Promise<void>;
  /** Commits, saves its tasks' state, and leaves the group, so that the others take over at once. */
  stop(): Promise<void>;
}

/**
 * Runs a graph that has been described but not submitted, together with every other worker that is started with the
 * same graph and brokers. Resolves once it has joined them.
 *
 * ```ts fragment
 * const worker = await startWorker(graph, { brokers: 'localhost:9092', dir: './state' });
 * process.once('SIGTERM', () => worker.stop());
 * await worker.stopped;
 * ```
 */
export async function startWorker(graph: StreamGraph, options: WorkerOptions): Promise<ClusterWorker> {
  within('startWorker', () => requireOption(graph instanceof StreamGraph, 'expected a graph from createStreamGraph'));
  return runPlans([graph.prepare()], options, new AbortController().signal);
}

/** Each graph is a job of its own. The signal calls off the start, and has no effect after it. */
export async function runPlans(
  plans: readonly Plan[],
  options: WorkerOptions,
  signal: AbortSignal,
): Promise<ClusterWorker> {
  const settings = within('worker', () => parseWorkerOptions(options));
  const { name = `${hostname()}:${process.pid}` } = settings;
  const jobs: JobRecord[] = [];
  await withCluster(settings, signal, async (cluster) => {
    for (const plan of plans) jobs.push(await submitJob(cluster, plan, planOptionsOf(settings), settings));
  });
  const runners = plans.map((plan, i) => new JobRunner(plan, jobs[i], settings, name));
  const asked = new Deferred();
  const stopped = Promise.race([asked.promise, ...runners.map(({ broken }) => broken.promise)]).finally(() =>
    Promise.all(runners.map((runner) => runner.stop())),
  );
  const stop = (): Promise<void> => (asked.resolve(), stopped.catch(ignore));
  await unlessAborted(Promise.race([stopped, Promise.all(runners.map(({ joined }) => joined.promise))]), signal);
  return { name, stopped, stop };
}
