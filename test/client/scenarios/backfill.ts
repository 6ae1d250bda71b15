import { createPartitionedTable } from 'orcastream/history';
import { expect } from 'vitest';
import { gate } from '../../support/runtime.js';
import { refused, site } from '../support.js';

const SCHEMA = { time: 'TIMESTAMP', n: 'INT' } as const;
const day = (from) => ({ from: `2024-03-0${from}`, to: `2024-03-0${from + 1}`, createTables: true });

/** The graph `copy` takes `raw` to `clean`. The row of day 3 fails it, and that of day 4 holds it up. */
async function backfillSite() {
  const served = await site();
  const [held, reached] = [gate(), gate()];
  const raw = await createPartitionedTable(served.orca, 'raw', SCHEMA, { partitionBy: 'time' });
  await raw.append([1, 2, 3, 4].map((n) => ({ time: `2024-03-0${n}T10:00:00`, n })));
  const graph = served.orca.createStreamGraph('copy');
  const check = async (batch) => {
    const [n] = batch.column('n');
    if (n === 3) throw new Error('a bad row');
    if (n === 4) await (reached.open(), held.opened);
    return batch;
  };
  graph.source('raw', SCHEMA).map(check).sink('clean');
  await graph.submit();
  return { ...served, held, reached, rows: async () => (await served.remote.loadTable('clean').describe()).rows };
}

export const backfillScenarios = {
  async 'backfill-wait'() {
    const { remote, rows } = await backfillSite();
    const job = await remote.startBackfill('copy', { ...day(1), idempotencyKey: 'k' });
    const status = await job.wait();
    expect(status).toMatchObject({
      id: job.id,
      graph: 'orca.orca_graph.copy',
      status: 'succeeded',
      progress: 1,
      error: null,
    });
    expect(status.outputs).toEqual([{ table: 'orca.orca_history.clean', rows: 1, rowsOutside: 0 }]);
    expect((await remote.startBackfill('copy', { ...day(1), idempotencyKey: 'k' })).id).toBe(job.id);
    await expect(remote.startBackfill('copy', { ...day(2), idempotencyKey: 'k' })).rejects.toMatchObject(
      refused('ALREADY_EXISTS'),
    );
    await remote.backfill('copy', { ...day(1), to: new Date('2024-03-03') });
    expect(await rows()).toBe(2);
    expect(await remote.getBackfills()).toMatchObject([status, { rowsRead: 2 }]);
  },

  async 'backfill-failed'() {
    const { remote, rows, restart } = await backfillSite();
    await expect(remote.startBackfill('nothing', day(1))).rejects.toMatchObject(refused('NOT_FOUND'));
    await expect(remote.startBackfill('copy', { ...day(2), to: '2024-03-01' })).rejects.toMatchObject(
      refused('INVALID_OPTION'),
    );
    await remote.backfill('copy', day(1));
    const job = await remote.startBackfill('copy', { ...day(1), to: '2024-03-04' });
    await expect(job.wait()).rejects.toMatchObject(refused('GRAPH_FAILED', /a bad row/));
    expect([(await job.status()).status, await rows()]).toEqual(['failed', 1]);
    await restart();
    await expect(job.status()).rejects.toMatchObject(refused('NOT_FOUND', /safe to start/));
  },

  async 'backfill-cancel'() {
    const { remote, rows, held, reached } = await backfillSite();
    const jobs = [];
    for (const from of [4, 1, 2]) jobs.push(await remote.startBackfill('copy', day(from)));
    await reached.opened;
    expect((await remote.getBackfills()).map(({ status }) => status)).toEqual(['running', 'queued', 'queued']);
    expect(await jobs[1].cancel()).toMatchObject({ status: 'cancelled' });
    expect(await remote.getBackfill(jobs[0].id).cancel()).toMatchObject({ status: 'cancelled' });
    held.open();
    await expect(jobs[0].wait()).rejects.toMatchObject(refused('CANCELLED'));
    await jobs[2].wait();
    expect([(await jobs[2].cancel()).status, await rows()]).toEqual(['succeeded', 1]);
  },
};
