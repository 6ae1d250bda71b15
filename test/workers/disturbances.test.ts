import { expect, onTestFinished, test } from 'vitest';
import { startKafka } from '../../scripts/services/kafka.js';
import { newCatalog, scratchDir } from './support.js';
import { Trading } from './trading.js';

const FLAGS = ['--session-timeout', '6000', '--snapshot-interval', '4000'];

const tasksOf = (owners, { name }) => [...owners].filter(([, owner]) => owner === name).map(([task]) => task);
const tasksIn = (events) => events.map(({ task }) => task).sort();

test('whatever happens to the workers and the broker, the output is that of one process', async () => {
  const broker = await startKafka();
  onTestFinished(() => broker.stop());
  const cluster = await newCatalog(broker.address);
  const spawn = (name) => cluster.spawn(name, [...FLAGS, '--dir', scratchDir()]);

  const a = spawn('a');
  const all = [...(await cluster.owners(a)).keys()];
  const trading = new Trading(cluster);
  await trading.flows();

  // From one worker to three. What stays with the first is not restored again, and what moves brings its state along.
  const [b, c] = [spawn('b'), spawn('c')];
  let owners = await cluster.owners(a, b, c);
  await trading.flows();
  expect(tasksIn(a.logged('restored'))).toEqual(all.toSorted());
  expect(tasksIn(a.logged('released'))).toEqual([...tasksOf(owners, b), ...tasksOf(owners, c)].sort());
  for (const worker of [b, c])
    expect(worker.logged('restored').some(({ fetchedBytes }) => fetchedBytes > 0)).toBe(true);

  // A worker with another definition is turned away, and the group does not notice.
  const assignments = a.logged('assigned').length;
  const other = cluster.spawn('other', FLAGS, { MARKET_SMOOTHING: '6' });
  expect(await other.ended).toBe(1);
  expect(other.text).toMatch(/differs from the cluster's job.*ema\(price, ?5\)/s);
  expect(other.text).toMatch(/ema\(price, ?6\)/);
  expect(a.logged('assigned')).toHaveLength(assignments);

  // One is paused past its timeout. When it wakes it is fenced, fences nobody, and gets a share again.
  const paused = tasksOf(owners, b);
  b.child.kill('SIGSTOP');
  owners = await cluster.owners(a, c);
  await trading.flows();
  b.child.kill('SIGCONT');
  await expect.poll(() => b.logged('fenced').length).toBeGreaterThan(0);
  await expect.poll(() => b.logged('evicted')).toHaveLength(1);
  expect(paused).toEqual(expect.arrayContaining(tasksIn(b.logged('fenced'))));
  owners = await cluster.owners(a, b, c);
  await trading.flows();
  expect([...a.logged('fenced'), ...c.logged('fenced')]).toEqual([]);

  // One is killed. The others go on from its last snapshots and its journals.
  const orphans = tasksOf(owners, c);
  const restoresBefore = [a, b].map((worker) => worker.logged('restored').length);
  expect(await c.stop('SIGKILL')).toBe('SIGKILL');
  await cluster.owners(a, b);
  await trading.flows();
  const restores = [a, b].flatMap((worker, i) => worker.logged('restored').slice(restoresBefore[i]));
  expect(tasksIn(restores)).toEqual(expect.arrayContaining(orphans));
  expect(restores.some(({ entries }) => entries > 0)).toBe(true);

  // The broker is killed in the middle of it all, and started again.
  await broker.kill();
  await broker.start();
  await trading.flows();
  await cluster.owners(a, b);

  // Back to one. The worker that leaves has saved everything, so nothing is left to do again.
  const leaving = tasksOf(await cluster.owners(a, b), b);
  const restored = a.logged('restored').length;
  expect(await b.stop()).toBe(0);
  await cluster.owners(a);
  await trading.flows();
  const takenOver = a.logged('restored').slice(restored);
  expect(tasksIn(takenOver)).toEqual(leaving.toSorted());
  expect(takenOver.filter(({ entries }) => entries > 0)).toEqual([]);

  await trading.expectSameAsOneProcess();
  expect(await a.stop()).toBe(0);
  expect([a, b, c].map(({ text }) => text)).toEqual(['', '', '']);
});
