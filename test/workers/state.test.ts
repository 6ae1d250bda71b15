import { createHash } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { ensureTopic } from '../../src/brokers/kafka/admin.js';
import { KafkaCluster } from '../../src/brokers/kafka/cluster.js';
import { readPartition } from '../../src/brokers/kafka/fetch.js';
import { TransactionalProducer } from '../../src/brokers/kafka/producer.js';
import { LocalCopy } from '../../src/cluster/state/chunks.js';
import { StateStore } from '../../src/cluster/state/store.js';
import { uniqueName } from '../services/support.js';
import { scratchDir } from './support.js';

const brokers = inject('broker').address;

function connect() {
  const closing = new AbortController();
  onTestFinished(() => closing.abort());
  return new KafkaCluster({ brokers }, closing.signal);
}

async function producerOf(cluster, transactionalId) {
  const producer = new TransactionalProducer(cluster, {
    transactionalId,
    transactionTimeout: 60_000,
    compression: 'none',
    maxBatchBytes: 1e6,
  });
  await producer.takeOver();
  return producer;
}

async function newTopic(cluster, topic, config = {}) {
  await ensureTopic(cluster, { topic, partitions: 1, replicationFactor: 1, config });
  return { topic, partition: 0 };
}

/** Bytes that do not compress. */
function noise(megabytes, seed) {
  return new Uint8Array(
    createHash('shake128', { outputLength: megabytes * 1e6 })
      .update(seed)
      .digest(),
  );
}

const digestOf = (state) =>
  Object.values(state).map((bytes: Uint8Array) => createHash('sha1').update(bytes).digest('hex'));

describe("a task's state", () => {
  async function newTask() {
    const [cluster, graph] = [connect(), uniqueName()];
    await newTopic(cluster, `${graph}.journal`);
    const eager = { 'cleanup.policy': 'compact', 'segment.ms': 100, 'min.cleanable.dirty.ratio': 0 };
    const chunks = await newTopic(cluster, `${graph}.state`, eager);
    return {
      /** A new owner, which fences the last. */
      async open(dir?) {
        const local = dir && new LocalCopy(dir, expect.unreachable);
        const store = new StateStore(cluster, await producerOf(cluster, graph), graph, 0, local);
        const step = (...entries) => store.commit({ writes: [] }, entries);
        const save = async (state) => {
          let transactions = 1;
          for (store.beginSnapshot(state, []); !(await step());) transactions++;
          await store.trimJournal();
          return transactions;
        };
        return { store, step, save, ...(await store.restore()) };
      },
      messages: () => readPartition(cluster, chunks),
    };
  }

  const liveKeys = (messages) =>
    [...new Map(messages.map(({ key, value }) => [String(key), value]))]
      .filter(([, value]) => value)
      .map(([key]) => key)
      .sort();
  const keysOf = ({ manifest }) => [...new Set(manifest.chunks.map(([hash]) => hash))].sort();

  test('a large snapshot takes several transactions, and the next writes only what has changed', async () => {
    const task = await newTask();
    const owner = await task.open();
    const state = { still: noise(18, 'a'), moving: noise(1, 'b') };
    expect(await owner.save(state)).toBeGreaterThanOrEqual(4);
    const end = (await task.messages()).at(-1).offset;
    state.moving = noise(1, 'c');
    await owner.save(state);
    await owner.step('after');
    const messages = await task.messages();
    expect(messages.filter(({ offset, value }) => offset > end && value)).toHaveLength(2);
    expect(liveKeys(messages)).toEqual(keysOf(owner.store));
    const { snapshot, entries } = await task.open();
    expect([digestOf(snapshot.state), entries]).toEqual([digestOf(state), ['after']]);
  });

  test('a snapshot that is cut short leaves the last one whole through compaction, and is cleared away', async () => {
    const task = await newTask();
    const first = await task.open();
    await first.save({ bytes: noise(1, 'old') });
    const outdated = keysOf(first.store);
    const state = { bytes: noise(1, 'kept') };
    await first.save(state);
    await first.step(1);
    first.store.beginSnapshot({ bytes: noise(10, 'unfinished') }, []);
    expect(await first.step(2)).toBe(false);

    const gone = outdated.filter((key) => !keysOf(first.store).includes(key));
    const uncompacted = async () =>
      (await task.messages()).filter(({ key, value }) => value && gone.includes(String(key))).length;
    // Only a closed segment is compacted, and only a write closes one.
    const roller = await task.open();
    await expect
      .poll(
        async () => (
          roller.store.beginSnapshot({ bytes: noise(0.1, `${Math.random()}`) }, []),
          await roller.step(),
          uncompacted()
        ),
      )
      .toBe(0);
    await expect(first.step(3)).rejects.toMatchObject({ code: 'FENCED' });

    const last = await task.open();
    expect([digestOf(last.snapshot.state), last.entries]).toEqual([digestOf(state), [1, 2]]);
    await last.save(state);
    expect(liveKeys(await task.messages())).toEqual(keysOf(last.store));
  });

  test('the local copy supplies only chunks that Kafka names, and only if they are sound', async () => {
    const [task, dir] = [await newTask(), scratchDir()];
    const state = { still: noise(2, 'a'), moving: noise(1, 'b') };
    await (await task.open(dir)).save(state);
    expect((await task.open(dir)).snapshot.fetchedBytes).toBe(0);

    state.moving = noise(1, 'elsewhere');
    await (await task.open()).save(state);
    const outdated = await task.open(dir);
    expect(digestOf(outdated.snapshot.state)).toEqual(digestOf(state));
    expect(Math.round(outdated.snapshot.fetchedBytes / 1e6)).toBe(1);
    await outdated.save(state);
    expect(readdirSync(dir).sort()).toEqual(keysOf(outdated.store));

    for (const name of readdirSync(dir)) writeFileSync(join(dir, name), 'damaged');
    const { snapshot } = await task.open(dir);
    expect([digestOf(snapshot.state), snapshot.fetchedBytes]).toEqual([digestOf(state), snapshot.bytes]);
  });
});

describe('a producer', () => {
  const write = (place, text) => ({ writes: [{ ...place, messages: [{ key: null, value: Buffer.from(text) }] }] });
  const textsIn = async (cluster, place) => (await readPartition(cluster, place)).map(({ value }) => String(value));

  /** Gives the next request of that kind to `instead`, with the means to send it. */
  function intercept(cluster, name, instead) {
    const { askCoordinator } = cluster;
    let isDone = false;
    cluster.askCoordinator = (kind, id, send) =>
      askCoordinator.call(cluster, kind, id, (broker) => {
        const replaced = (request) => {
          if (isDone) return broker[name](request);
          isDone = true;
          return instead(() => askCoordinator.call(connect(), kind, id, (other) => other[name](request)));
        };
        return send(Object.assign(Object.create(broker), { [name]: replaced }));
      });
  }
  const lost = () => Promise.reject(Object.assign(new Error('the connection was closed'), { retriable: true }));

  test('commits once when the answer to its commit is lost', async () => {
    const [cluster, name] = [connect(), uniqueName()];
    const [place, producer] = [await newTopic(cluster, name), await producerOf(cluster, name)];
    intercept(cluster, 'endTxn', (send) => send().then(lost));
    await producer.commit(write(place, 'one'));
    await producer.commit(write(place, 'two'));
    expect(await textsIn(cluster, place)).toEqual(['one', 'two']);
  });

  test('is not committed half way by an earlier commit that arrives late', async () => {
    const [cluster, name] = [connect(), uniqueName()];
    const [place, producer] = [await newTopic(cluster, name), await producerOf(cluster, name)];
    let late;
    intercept(cluster, 'endTxn', (send) => ((late = send), lost()));
    await producer.commit(write(place, 'one'));
    intercept(cluster, 'addOffsetsToTxn', async (send) => {
      await expect(late()).rejects.toMatchObject({ type: 'INVALID_PRODUCER_EPOCH' });
      return send();
    });
    const offsets = {
      groupId: name,
      topics: [{ topic: name, partitions: [{ partition: 0, offset: '1', metadata: null }] }],
    };
    await producer.commit({ ...write(place, 'two'), offsets });
    expect(await textsIn(cluster, place)).toEqual(['one', 'two']);
  });

  test("that is fenced leaves its successor's open transaction alone", async () => {
    const [cluster, other, name] = [connect(), connect(), uniqueName()];
    const [place, stale] = [await newTopic(cluster, name), await producerOf(cluster, name)];
    intercept(cluster, 'endTxn', lost);
    await stale.commit(write(place, 'one'));
    const successor = await producerOf(other, name);
    intercept(other, 'endTxn', async (send) => {
      await expect(stale.commit(write(place, 'stale'))).rejects.toMatchObject({ code: 'FENCED' });
      expect(await stale.isFenced()).toBe(true);
      return send();
    });
    await successor.commit(write(place, 'two'));
    expect(await textsIn(cluster, place)).toEqual(['one', 'two']);
  });
});
