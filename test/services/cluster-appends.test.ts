// A cluster's client, with faults put between it and a real broker.
import { randomUUID } from 'node:crypto';
import { openRuntime } from 'orcastream';
import { connectCluster } from 'orcastream/cluster';
import { expect, onTestFinished, test, vi } from 'vitest';
import { BrokerConnection, ConnectionLost } from '../../src/brokers/kafka/kafkajs.js';
import { clusterBackend } from '../../src/cluster/client/backend.js';
import { submitJob } from '../../src/cluster/job/submit.js';
import { started } from '../cli/support.js';

const brokers = process.env.ORCASTREAM_KAFKA_BROKERS;
const rows = (...values) => values.map((n) => ({ key: 'k', n }));

async function newJob() {
  const catalog = `test_${randomUUID().slice(0, 8)}`;
  const [orca, runtime] = [await connectCluster({ brokers, catalog }), await openRuntime()];
  onTestFinished(() => orca.close());
  const graph = (await runtime.createCatalog(catalog)).createStreamGraph('sums');
  graph
    .source('numbers', { key: 'SYMBOL', n: 'INT' })
    .reactiveStateEngine({ keyColumn: 'key', metrics: { total: 'cumsum(n)' } })
    .sink('totals');
  await submitJob(orca.parts.link.cluster, graph.prepare(), { partitions: 2 }, { maxMessageBytes: 1_000_000 });
  await runtime.close();
  const table = orca.table('numbers');
  return { catalog, orca, table, stored: async () => [...(await table.read()).column('n')] };
}

/** Every request of that kind goes through `handle`, which is given the means to send it. */
function intercept(kind, handle) {
  const { request } = BrokerConnection.prototype;
  const through = (broker) =>
    Object.assign(Object.create(broker), { [kind]: (body) => handle(() => broker[kind](body), body) });
  const spy = vi.spyOn(BrokerConnection.prototype, 'request').mockImplementation(function (send) {
    return request.call(this, (broker) => send(through(broker)));
  });
  onTestFinished(() => spy.mockRestore());
}

/** The next request of that kind which `matches` takes effect, but ends in the error. */
function loseAnswer(kind, error, matches?) {
  let isLost = false;
  intercept(kind, async (send, body) => {
    const answer = await send();
    if (isLost || matches?.(body) === false) return answer;
    isLost = true;
    throw error;
  });
}

test('a commit whose answer is lost is repeated, and its rows count once', async () => {
  const { table, stored } = await newJob();
  loseAnswer('endTxn', new ConnectionLost('lost'));
  await table.append(rows(1, 2));
  await table.append(rows(3));
  expect(await stored()).toEqual([1, 2, 3]);
});

test('a commit that is given up says that its rows may be stored, and the next append works', async () => {
  const { table, stored } = await newJob();
  loseAnswer('endTxn', new Error('lost'));
  await expect(table.append(rows(1, 2))).rejects.toThrow('All of the rows may have been appended');
  await table.append(rows(3));
  expect(await stored()).toEqual([1, 2, 3]);
});

test('the append command counts the rows of such a commit as in doubt', async () => {
  const { catalog, stored } = await newJob();
  loseAnswer('endTxn', new Error('lost'));
  const args = ['append', 'numbers', '--json', '--brokers', brokers, '--catalog', catalog];
  const { code, stdout, stderr } = await started(args, { stdin: 'key,n\nk,1\nk,2\n' }).result;
  expect(await stored()).toEqual([1, 2]);
  expect([code, JSON.parse(stdout).rowsInDoubt]).toEqual([1, 2]);
  expect(stderr).toContain('The first 2 rows may be stored');
});

test('when the brokers fail an append before its transaction, later ones do not get ahead of it', async () => {
  const { table, stored } = await newJob();
  loseAnswer('listOffsets', new Error('lost'), ({ topics }) => topics[0].topic === table.fqn);
  const outcomes = await Promise.allSettled([table.append(rows(1)), table.append(rows(2))]);
  const refusal = expect.stringMatching(/lost\. Nothing was appended$/);
  expect(outcomes.map((outcome) => outcome.reason?.message)).toEqual([refusal, refusal]);
  await Promise.all([table.append(rows(1)), table.append(rows(2))]);
  expect(await stored()).toEqual([1, 2]);
});

test('the last rows include an append that has resolved, though the broker shows its commit later', async () => {
  const { catalog, orca, table, stored } = await newJob();
  await table.append(rows(1));
  await stored();
  let commit;
  intercept('endTxn', async (send) => void (commit = send));
  await table.append(rows(2));
  vi.restoreAllMocks();
  // The commit shows only once a reader has seen the transaction open.
  intercept('listOffsets', async (send, { isolationLevel, topics }) => {
    const answer = await send();
    const isStable = isolationLevel === 1 && topics[0].topic === table.fqn && topics[0].partitions[0].timestamp === -1;
    if (isStable) await commit();
    return answer;
  });
  const { signal } = new AbortController();
  const reader = await (await clusterBackend(orca).table(catalog, 'numbers')).open({ offset: 0, last: 1 }, signal);
  onTestFinished(() => reader.close());
  expect((await reader.next({ rows: 10 }, 0)).flatMap((batch) => [...batch.column('n')])).toEqual([2]);
});
