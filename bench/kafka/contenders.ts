/** Each gives the seconds from its first input to its last commit, so connecting and joining a group do not count. */
import type { EachBatchPayload, Kafka, Message, Producer } from 'kafkajs';
import { openRuntime } from 'orcastream';
import { kafkaSink, kafkaSource } from 'orcastream/kafka';
import { inDirectory, secondsOf } from '../support/measure.js';

export interface Job {
  readonly kafka: Kafka;
  readonly brokers: string;
  readonly input: string;
  readonly output: string;
  readonly rows: number;
}

type Trade = { time: string; sym: string; price: number; qty: number };
export type Result = { time: string; sym: string; volume: number; mean: number };

const TRADE = { time: 'TIMESTAMP', sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' } as const;
/** The time that kafkajs takes to group a call's messages by partition grows with the square of their number. */
const MESSAGES_A_SEND = 2000;

/** With a directory, so the input and the engine's state are durable too. The source connects on the clock. */
export function withOrcastream({ brokers, input, output }: Job): Promise<number> {
  return inDirectory(async (dir) => {
    const runtime = await openRuntime({ dir });
    const graph = (await runtime.createCatalog('bench')).createStreamGraph('bench');
    graph
      .source('trades', TRADE, { from: kafkaSource({ brokers, topic: input, bounded: true }) })
      .reactiveStateEngine({
        keyColumn: 'sym',
        metrics: { time: 'time', volume: 'cumsum(qty)', mean: 'cumavg(price)' },
      })
      .to(kafkaSink({ brokers, topic: output, keyColumn: 'sym' }));
    await graph.submit();
    const seconds = await secondsOf(() => graph.finished());
    await runtime.close();
    return seconds;
  });
}

/** One transaction a fetched batch. Its state is a Map, which a crash would lose. */
export async function withKafkajs({ kafka, input, output, rows }: Job): Promise<number> {
  const consumer = kafka.consumer({ groupId: output, maxWaitTimeInMs: 100, maxBytesPerPartition: 4 * 2 ** 20 });
  const producer = kafka.producer({ transactionalId: output, idempotent: true, maxInFlightRequests: 1 });
  await Promise.all([consumer.connect(), producer.connect()]);
  await consumer.subscribe({ topic: input, fromBeginning: true });
  // The first transaction of an id also finds its coordinator.
  await (await producer.transaction()).abort();
  const transform = transformer();
  let [start, handled] = [0, 0];
  const seconds = await new Promise<number>((resolve, reject) => {
    const eachBatch = async ({ batch }: EachBatchPayload): Promise<void> => {
      start ||= performance.now();
      const messages = batch.messages.map(({ key, value }) => {
        const result = transform(JSON.parse(String(value)) as Trade);
        return { key, value: JSON.stringify(result), partition: batch.partition };
      });
      const transaction = await producer.transaction();
      await send(transaction, output, messages);
      const partitions = [{ partition: batch.partition, offset: `${Number(batch.lastOffset()) + 1}` }];
      await transaction.sendOffsets({ consumerGroupId: output, topics: [{ topic: input, partitions }] });
      await transaction.commit();
      if ((handled += messages.length) >= rows) resolve((performance.now() - start) / 1000);
    };
    consumer.on(consumer.events.CRASH, ({ payload }) => reject(payload.error));
    consumer.run({ autoCommit: false, eachBatch }).catch(reject);
  });
  await Promise.all([consumer.disconnect(), producer.disconnect()]);
  return seconds;
}

export function transformer(): (trade: Trade) => Result {
  const states = new Map<string, { volume: number; sum: number; count: number }>();
  return ({ time, sym, price, qty }) => {
    let state = states.get(sym);
    if (!state) states.set(sym, (state = { volume: 0, sum: 0, count: 0 }));
    return { sym, time, volume: (state.volume += qty), mean: (state.sum += price) / ++state.count };
  };
}

export async function send(sender: Pick<Producer, 'send'>, topic: string, messages: Message[]): Promise<void> {
  for (let start = 0; start < messages.length; start += MESSAGES_A_SEND) {
    await sender.send({ topic, acks: -1, messages: messages.slice(start, start + MESSAGES_A_SEND) });
  }
}
