import { createPartitionedTable, existsTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { gate } from '../support/runtime.js';
import { start } from './support.js';

test('backfills beyond the limit wait, those beyond the queue are refused, and closing cancels them all', async () => {
  const { orca, call, server } = await start({ limits: { backfills: 1, queuedBackfills: 1 } });
  const days = await createPartitionedTable(orca, 'days', { day: 'DATE' }, { partitionBy: 'day' });
  await days.append([{ day: '2024-03-01' }]);
  const reached = gate();
  const graph = orca.createStreamGraph('g');
  graph
    .source('days', { day: 'DATE' })
    .map(() => (reached.open(), gate().opened))
    .sink('out');
  await graph.submit();
  const range = { graph: 'g', from: '2024-03-01', to: '2024-03-02', createTables: true };
  const post = (out) => call('POST', '/v1/catalogs/orca/backfills', { ...range, outputs: { out } });
  const first = await post('a');
  expect([first.body.status, (await post('b')).body.status]).toEqual(['running', 'queued']);
  expect(await post('c')).toMatchObject({ status: 429, body: { message: expect.stringMatching(/queuedBackfills/) } });
  await reached.opened;
  expect((await call('GET', `/v1/catalogs/orca/backfills/${first.body.id}?waitMs=1`)).body.status).toBe('running');
  await server.close();
  expect(['a', 'b'].map((name) => existsTable(orca, name))).toEqual([false, false]);
});
