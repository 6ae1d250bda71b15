// Run by `npm run test:cluster:replicated`. Three brokers are too much for a small machine to run on every change.
import { expect, onTestFinished, test } from 'vitest';
import { startReplicatedKafka } from '../../scripts/services/kafka.js';
import { kafkaAt } from '../services/kafka-support.js';
import { newCatalog } from './support.js';
import { Trading } from './trading.js';

test('with three brokers and replication 3, the job outlives any one of them', async () => {
  const brokers = await startReplicatedKafka();
  onTestFinished(() => Promise.all(brokers.map((broker) => broker.stop())));
  const addresses = brokers.map(({ address }) => address).join();
  const cluster = await newCatalog(addresses);
  const workers = ['a', 'b'].map((name) =>
    cluster.spawn(name, ['--replication-factor', '3', '--snapshot-interval', '4000']),
  );
  await cluster.owners(...workers);
  const trading = new Trading(cluster);
  await trading.flows();

  const partitions = async (address) => {
    const { topics } = await kafkaAt(() => address).admin((admin) => admin.fetchTopicMetadata());
    return topics.flatMap(({ name, partitions: all }) => all.map((partition) => ({ name, ...partition })));
  };
  const before = await partitions(addresses);
  expect(new Set(before.map(({ replicas }) => replicas.length))).toEqual(new Set([3]));
  // The victim coordinates the job's group, and also leads data and transactions.
  const victim = coordinatorOf(`${cluster.catalog}.orca_graph.market`, before);
  const led = before.filter(({ leader }) => leader === victim).map(({ name }) => name);
  expect(led).toEqual(expect.arrayContaining(['__transaction_state', `${cluster.catalog}.orca_graph.market.journal`]));

  const dead = brokers.find(({ node }) => node === victim);
  await dead.kill();
  await trading.flows();
  const survivor = brokers.find((broker) => broker !== dead).address;
  await expect.poll(async () => (await partitions(survivor)).filter(({ isr }) => isr.includes(victim))).toEqual([]);

  // State can still be moved and restored.
  await cluster.owners(...workers);
  expect(await workers[1].stop('SIGKILL')).toBe('SIGKILL');
  await cluster.owners(workers[0]);
  await trading.flows();
  await trading.expectSameAsOneProcess();
});

/** The leader of the partition that Java's hash of the group's name picks. */
function coordinatorOf(group, partitions) {
  const hash = [...group].reduce((sum, sign) => (Math.imul(sum, 31) + sign.charCodeAt(0)) | 0, 0);
  const offsets = partitions.filter(({ name }) => name === '__consumer_offsets');
  return offsets.find(({ partitionId }) => partitionId === Math.abs(hash) % offsets.length).leader;
}
