/** H: JSON trades from one topic, a running volume and mean price for each symbol, and JSON to another, exactly once. */
import { spawn, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { Kafka, logLevel } from 'kafkajs';
import { agree } from './harness/checksum.js';
import type { Settings } from './harness/race.js';
import { makeTicks, type Ticks } from './harness/ticks.js';
import { withKafkajs, withOrcastream, send, transformer, type Job, type Result } from './kafka/contenders.js';
import { median, printTable } from './support/measure.js';

const ROWS = 400_000;
const KEYS = 5000;
const PARTITIONS = 4;
const SERVICES = fileURLToPath(new URL('../scripts/services.js', import.meta.url));
const CONTENDERS = { orcastream: withOrcastream, 'kafkajs loop': withKafkajs };

function tally(checksum: number[], { time, volume, mean }: Result): void {
  [1, Date.parse(`${time}Z`) % 1e6, volume, mean].forEach((value, i) => (checksum[i] = (checksum[i] ?? 0) + value));
}

/** Fills the topic, and gives the checksum of the right results. Its first figure is their count. */
async function seed(kafka: Kafka, topic: string, ticks: Ticks): Promise<number[]> {
  const checksum: number[] = [];
  const transform = transformer();
  const messages = Array.from(ticks.key, (code, row) => {
    const [time, sym] = [new Date(ticks.time[row]).toISOString().slice(0, -1), ticks.dictionary[code]];
    const trade = { time, sym, price: Math.round(100 * ticks.price[row]) / 100, qty: ticks.qty[row] };
    tally(checksum, transform(trade));
    return { key: sym, value: JSON.stringify(trade) };
  });
  const producer = kafka.producer();
  await producer.connect();
  await send(producer, topic, messages);
  await producer.disconnect();
  return checksum;
}

/** Reads the committed messages with kcat, which shares no code with either contender. */
async function checksumOf(brokers: string, topic: string): Promise<number[]> {
  const args = ['-C', '-e', '-q', '-b', brokers, '-t', topic, '-X', 'isolation.level=read_committed'];
  const checksum: number[] = [];
  const { stdout } = spawn('kcat', args, { stdio: ['ignore', 'pipe', 'inherit'] });
  for await (const line of createInterface(stdout)) tally(checksum, JSON.parse(line) as Result);
  return checksum;
}

async function measure(brokers: string, { scale, rounds, against }: Settings): Promise<void> {
  process.env.KAFKAJS_NO_PARTITIONER_WARNING = '1';
  const kafka = new Kafka({
    brokers: brokers.split(','),
    logLevel: logLevel.NOTHING,
    retry: { initialRetryTime: 10, retries: 12 },
  });
  const admin = kafka.admin();
  const topics: string[] = [];
  const newTopic = async (): Promise<string> => {
    const topic = `bench-${randomUUID()}`;
    await admin.createTopics({ topics: [{ topic, numPartitions: PARTITIONS }], waitForLeaders: false });
    return topics[topics.push(topic) - 1];
  };
  await admin.connect();
  const rows = Math.ceil(scale * ROWS);
  const input = await newTopic();
  const expected = await seed(kafka, input, makeTicks({ rows, keys: KEYS }));
  const contenders = Object.entries(CONTENDERS).slice(0, against?.includes('none') ? 1 : undefined);
  const seconds = contenders.map((): number[] => []);
  for (let round = -1; round < rounds; round++) {
    for (const [i, [name, run]] of contenders.entries()) {
      const job: Job = { kafka, brokers, input, output: await newTopic(), rows };
      const taken = await run(job);
      if (!agree(await checksumOf(brokers, job.output), expected)) throw new Error(`the output of ${name} is wrong`);
      if (round >= 0) seconds[i].push(taken);
    }
  }
  await admin.deleteTopics({ topics });
  await admin.disconnect();
  console.log(`kafka: ${rows.toLocaleString('en')} JSON messages in and out, in transactions. Checksums agree`);
  printTable(
    ['', 'messages a second', 'orcastream is'],
    contenders.map(([name], i) => [
      name,
      Math.round(rows / median(seconds[i])).toLocaleString('en'),
      `${median(seconds[i].map((taken, round) => taken / seconds[0][round])).toFixed(2)} x`,
    ]),
  );
}

/** Without a broker in the environment, it runs itself again with one that is started for the purpose. */
export async function run(settings: Settings): Promise<void> {
  const brokers = process.env.ORCASTREAM_KAFKA_BROKERS;
  if (brokers) return measure(brokers, settings);
  const again = [process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  process.exitCode = spawnSync(process.execPath, [SERVICES, ...again], { stdio: 'inherit' }).status ?? 1;
}
