import { backfill, warmUpOnHistory } from 'orcastream/history';
import { expect, onTestFinished, test } from 'vitest';
import { clusterBackend } from '../../src/cluster/client/backend.js';
import { ClusterCatalog } from '../../src/cluster/client/catalog.js';
import { planCluster } from '../../src/cluster/plan/planner.js';
import { serveBackend } from '../../src/server/serve.js';
import { planOf } from '../cluster/simulator.js';
import { clientOf, ORCA, refusal } from '../server/support.js';
import { orcaError } from '../support/runtime.js';
import { days, TRADES } from './support.js';

test('a cluster refuses a graph that warms up', async () => {
  const plan = await planOf((graph) => {
    graph.source('trades', TRADES).sink('copy');
    warmUpOnHistory(graph, days(1));
  });
  expect(() => planCluster(plan)).toThrow(orcaError('UNSUPPORTED', /graph "g" on a cluster.*to warm up on/));
});

test("a cluster's catalog and server refuse backfills, without asking a broker", async () => {
  const orca = new ClusterCatalog({ catalog: 'orca', cluster: {} });
  await expect(backfill(orca, 'g', days(1))).rejects.toThrow(/expected a catalog of a runtime in this process/);
  const server = await serveBackend(() => clusterBackend(orca), { port: 0 });
  onTestFinished(() => server.close());
  const { call } = clientOf(server.url);
  for (const [method, path, body] of [
    ['POST', '', { graph: 'g', ...days(1) }],
    ['GET', ''],
    ['GET', '/1'],
    ['POST', '/1/cancel'],
  ]) {
    const answer = await call(method, `${ORCA}/backfills${path}`, body);
    expect(answer).toMatchObject(refusal(501, 'UNSUPPORTED', /on a cluster, there are no history tables/));
  }
});
