import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { openRuntime } from 'orcastream';
import { connectCluster, startWorker } from 'orcastream/cluster';
import { expect, onTestFailed, onTestFinished } from 'vitest';
import { CLI, WorkerProcess } from '../../scripts/services/worker.js';

export const MARKET = fileURLToPath(new URL('market.ts', import.meta.url));

export function scratchDir() {
  const dir = mkdtempSync(join(tmpdir(), 'orcastream-worker-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** A catalog that no other test uses, with a handle on it and the means to start its workers. */
export async function newCatalog(brokers) {
  const catalog = `test_${randomUUID().slice(0, 8)}`;
  const orca = await connectCluster({ brokers, catalog });
  const logs = [];
  onTestFinished(() => orca.close());
  onTestFailed(() => console.log(logs.map((log) => log()).join('\n')));
  const logOf = (name, events) =>
    events.map(({ time = '', task = '', message }) => `${name} ${time} ${task} ${message}`).join('\n');

  return {
    catalog,
    orca,

    /** A worker process for market.ts. */
    spawn(name, flags = [], env = {}) {
      const args = [MARKET, '--brokers', brokers, '--partitions', '3', ...flags];
      const worker = new WorkerProcess(name, args, { MARKET_CATALOG: catalog, ...env });
      onTestFinished(() => worker.stop('SIGKILL'));
      logs.push(
        () =>
          `${logOf(
            name,
            worker.events.filter(({ event }) => event !== 'snapshot'),
          )}\n${worker.text}`,
      );
      return worker;
    },

    /** A worker in this process, for the graph that `define` gives. */
    async start(define, options = {}) {
      const runtime = await openRuntime();
      onTestFinished(() => runtime.close());
      const events = [];
      const onEvent = (event) => events.push(event);
      const graph = define(await runtime.createCatalog(catalog));
      const worker = await startWorker(graph, { brokers, partitions: 2, commitInterval: 10, onEvent, ...options });
      onTestFinished(() => worker.stop());
      logs.push(() => logOf(worker.name, events));
      return { ...worker, events, logged: (wanted) => events.filter(({ type }) => type === wanted) };
    },

    /** Waits until those workers, and no others, run all the tasks and have even shares. Gives each task's owner. */
    async owners(...workers) {
      const names = workers.map(({ name }) => name).sort();
      let tasks;
      const standing = async () => {
        const [meta] = await orca.getStreamGraphMeta();
        tasks = meta?.tasks ?? [];
        const shares = names.map((name) => tasks.filter(({ owner }) => owner === name).length);
        return { status: meta?.status, workers: meta?.workers, isEven: Math.max(...shares) - Math.min(...shares) <= 1 };
      };
      await expect.poll(standing).toEqual({ status: 'running', workers: names, isEven: true });
      return new Map<string, string>(tasks.map(({ name, owner }) => [name, owner]));
    },

    /** Waits until every task has handled all of its input. */
    async settled() {
      const lags = async () =>
        (await orca.getStreamGraphMeta())[0].tasks.filter(({ lag }) => lag > 0).map(({ name, lag }) => [name, lag]);
      await expect.poll(lags).toEqual([]);
    },

    cli: (args, input = '') =>
      new Promise<{ code; stdout; stderr }>((resolve) => {
        const done = (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, stderr });
        execFile(process.execPath, [CLI, ...args, '--brokers', brokers, '--catalog', catalog], done).stdin.end(input);
      }),
  };
}

/** Each key's rows, in their order. */
export function byKey(batch, key) {
  const keys = {};
  for (const row of batch.toJSON()) (keys[row[key]] ??= []).push(row);
  return keys;
}
