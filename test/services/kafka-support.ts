// Sets up and inspects topics with clients other than ours: kcat, and the stock producer and admin client of kafkajs.
import kafkajs from 'kafkajs';
import { kafkaSource } from 'orcastream/kafka';
import { afterAll, expect, onTestFinished } from 'vitest';
import { run, uniqueName } from './support.js';

const PATIENT = { retries: 30, initialRetryTime: 50, maxRetryTime: 2000 };

/** `addressOf` is asked when the first test runs. */
export function kafkaAt(addressOf) {
  const client = () =>
    new kafkajs.Kafka({ brokers: addressOf().split(','), logLevel: 0, connectionTimeout: 30_000, retry: PATIENT });
  const topics = [];

  async function admin(action) {
    const connected = client().admin();
    await connected.connect();
    return action(connected).finally(() => connected.disconnect());
  }

  const kcat = (args, input?) => run('kcat', ['-b', addressOf(), '-m', '60', '-q', ...args], input);

  /** The committed messages, each with its partition, offset, key, headers and payload. */
  async function consume(topic, isolation = 'read_committed') {
    const settings = ['-X', `isolation.level=${isolation}`, '-X', 'fetch.wait.max.ms=20'];
    const output = await kcat(['-C', '-t', topic, '-e', '-J', ...settings]);
    return output.split('\n').filter(Boolean).map(JSON.parse);
  }

  return {
    client,
    admin,
    kcat,
    consume,

    async createTopic(numPartitions = 1, config = {}, replicationFactor = -1) {
      const topic = uniqueName();
      const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
      await admin(async (connected) => {
        const spec = { topic, numPartitions, configEntries, replicationFactor };
        await connected.createTopics({ waitForLeaders: false, timeout: 60_000, topics: [spec] });
        await expect.poll(() => connected.fetchTopicOffsets(topic)).toHaveLength(numPartitions);
      });
      topics.push(topic);
      return topic;
    },

    /** One message for each line. */
    produce: (topic, lines, ...args) =>
      kcat(['-P', '-t', topic, '-X', 'enable.idempotence=true', ...args], lines.join('\n')),

    async producer(options = {}) {
      const producer = client().producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner, ...options });
      await producer.connect();
      onTestFinished(() => producer.disconnect());
      return producer;
    },

    /** Waits until no transaction is being completed, and then reads the committed messages. */
    async settled(topic) {
      const from = kafkaSource({ brokers: addressOf(), topic, bounded: true, codec: { decode: () => undefined } });
      const context = { schema: [['n', 'INT']], signal: new AbortController().signal };
      for await (const chunk of from.read(context as never)) void chunk;
      return consume(topic);
    },

    deleteTopicsAfterAll: () =>
      afterAll(() => admin((connected) => connected.deleteTopics({ topics, timeout: 60_000 }))),
  };
}

export const payloads = (messages) => messages.map(({ payload }) => JSON.parse(payload));
export const valuesOf = (messages) => payloads(messages).map(({ n }) => n);
export const sorted = (values) => values.toSorted((a, b) => a - b);
