/** A job of the cluster benchmark, with its worker processes. Processor time is read from Linux's /proc. */
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { connectCluster, type ClusterCatalog, type ClusterGraphMeta } from 'orcastream/cluster';
import { WorkerProcess } from '../../scripts/services/worker.js';
import type { GraphName } from './cluster-pipeline.js';

const PIPELINE = fileURLToPath(new URL('cluster-pipeline.ts', import.meta.url));
const TICKS_A_SECOND = 100;
const [POLL, PATIENCE] = [50, 300_000];

export function cpuSecondsOf(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / TICKS_A_SECOND;
}

export class BenchJob {
  workers: WorkerProcess[] = [];

  private constructor(
    readonly orca: ClusterCatalog,
    private readonly flags: readonly string[],
    private readonly graph: GraphName,
  ) {}

  /** Runs the action, and then deletes all that the job has stored. */
  static async with<T>(
    brokers: string,
    graph: GraphName,
    partitions: number,
    action: (job: BenchJob) => Promise<T>,
  ): Promise<T> {
    const orca = await connectCluster({ brokers, catalog: `bench_${randomUUID().slice(0, 8)}` });
    // Workers are paused while a backlog is laid down, and must keep their tasks meanwhile.
    const job = new BenchJob(
      orca,
      ['--brokers', brokers, '--partitions', `${partitions}`, '--session-timeout', `${PATIENCE}`],
      graph,
    );
    try {
      const result = await action(job);
      await job.stop();
      await orca.dropStreamGraph('bench', { includeTables: true });
      return result;
    } finally {
      await Promise.all([orca.close(), ...job.workers.map((worker) => worker.stop('SIGKILL'))]);
    }
  }

  get cpuSeconds(): number {
    return this.workers.reduce((sum, { child }) => sum + cpuSecondsOf(child.pid!), 0);
  }

  /** Resolves when they all run their shares. */
  async start(count: number, flags: readonly string[] = []): Promise<void> {
    const env = { BENCH_CATALOG: this.orca.name, BENCH_GRAPH: this.graph };
    this.workers = Array.from(
      { length: count },
      (_, i) => new WorkerProcess(`w${i}`, [PIPELINE, ...this.flags, ...flags], env),
    );
    await this.until(
      ({ status, tasks }) => status === 'running' && new Set(tasks.map(({ owner }) => owner)).size === count,
    );
  }

  async stop(): Promise<void> {
    await Promise.all(this.workers.splice(0).map((worker) => worker.stop()));
  }

  signal(name: 'SIGSTOP' | 'SIGCONT'): void {
    for (const { child } of this.workers) child.kill(name);
  }

  caughtUp(): Promise<void> {
    return this.until(({ tasks }) => tasks.every(({ lag }) => lag === 0));
  }

  private async until(holds: (meta: ClusterGraphMeta) => boolean): Promise<void> {
    for (const deadline = performance.now() + PATIENCE; performance.now() < deadline; await sleep(POLL)) {
      const [meta] = await this.orca.getStreamGraphMeta();
      if (meta && holds(meta)) return;
      const dead = this.workers.find(({ child }) => child.exitCode !== null);
      if (dead || meta?.status === 'error') throw new Error(dead?.text ?? meta.reason);
    }
    throw new Error('the job makes no progress');
  }
}
