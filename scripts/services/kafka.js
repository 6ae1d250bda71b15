// Apache Kafka in KRaft mode, sized for tests. The first nodes of a cluster are also its controllers.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { kafkaJars, requireCommand, run } from './install.js';
import { freePort, HOST, Server } from './server.js';

export const KAFKA_VERSION = process.env.ORCASTREAM_KAFKA_VERSION || '4.4.0';

const QUICK_START = ['-Xmx384m', '-Xss512k', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-XX:-UsePerfData'];
/** For benchmarks: with the optimising compiler, which takes the processor for a while after the start. */
const FAST = ['-Xmx1g', '-XX:+UseSerialGC', '-XX:-UsePerfData'];
const LOG_LEVELS = ['defaultLogLevel=warn', 'log.kafka.server.KafkaRaftServer=info'];

const SMALL = {
  'controller.listener.names': 'CONTROLLER',
  'inter.broker.listener.name': 'PLAINTEXT',
  'offsets.topic.replication.factor': 1,
  'offsets.topic.num.partitions': 1,
  'transaction.state.log.replication.factor': 1,
  'transaction.state.log.min.isr': 1,
  'transaction.state.log.num.partitions': 1,
  'group.min.session.timeout.ms': 1000,
  'group.initial.rebalance.delay.ms': 0,
  'log.cleaner.dedupe.buffer.size': 4 * 2 ** 20,
  'log.cleaner.backoff.ms': 500,
  'log.index.size.max.bytes': 2 ** 20,
  // Tests stamp messages with old times, which must not get them deleted.
  'log.retention.ms': -1,
  'num.network.threads': 1,
  'num.io.threads': 2,
  'background.threads': 2,
};

const freeAddress = async () => `${HOST}:${await freePort()}`;

async function newCluster(controllers) {
  const voters = await Promise.all(Array.from({ length: controllers }, freeAddress));
  return { id: randomBytes(16).toString('base64url'), voters, nodes: 0 };
}

/** Three brokers that are also the controllers, with Kafka's own topics on all three, so that any one may be lost. */
export async function startReplicatedKafka() {
  const joining = { cluster: await newCluster(3) };
  const settings = {
    'offsets.topic.replication.factor': 3,
    'offsets.topic.num.partitions': 6,
    'transaction.state.log.replication.factor': 3,
    'transaction.state.log.min.isr': 2,
    'transaction.state.log.num.partitions': 6,
  };
  // None is ready until a majority is up.
  return Promise.all(joining.cluster.voters.map(() => startKafka({ joining, settings })));
}

/**
 * Starts a broker with a PLAINTEXT listener at `address`. `protocols` asks for more listeners, such as SASL_SSL, whose
 * addresses come back in `addresses`. `settings` are added to its configuration, and `formatArgs` go to the tool that
 * formats its storage. With `joining`, an earlier result, it is one more broker of that cluster.
 */
export async function startKafka({ protocols = [], settings = {}, formatArgs = [], joining, isFast = false } = {}) {
  requireCommand('java', 'openjdk-17-jre-headless');
  const logging = LOG_LEVELS.map((level) => `-Dorg.slf4j.simpleLogger.${level}`);
  const java = [...(isFast ? FAST : QUICK_START), ...logging, '-cp', join(kafkaJars(KAFKA_VERSION), '*')];
  const names = ['PLAINTEXT', ...protocols];
  const addresses = {};
  for (const name of names) addresses[name] = await freeAddress();
  const listeners = (list) => list.map((name) => `${name}://${addresses[name]}`).join(',');

  const cluster = joining?.cluster ?? (await newCluster(1));
  const node = ++cluster.nodes;
  addresses.CONTROLLER = cluster.voters[node - 1];
  const server = new Server('kafka', 'Kafka Server started');
  const properties = Object.entries({
    ...SMALL,
    'log.dirs': join(server.dir, 'data'),
    'controller.quorum.voters': cluster.voters.map((address, i) => `${i + 1}@${address}`).join(','),
    'node.id': node,
    'process.roles': addresses.CONTROLLER ? 'broker,controller' : 'broker',
    listeners: listeners(addresses.CONTROLLER ? [...names, 'CONTROLLER'] : names),
    'advertised.listeners': listeners(names),
    'listener.security.protocol.map': [...names.map((name) => `${name}:${name}`), 'CONTROLLER:PLAINTEXT'].join(','),
    ...settings,
  });
  const file = join(server.dir, 'server.properties');
  writeFileSync(file, properties.map(([name, value]) => `${name}=${value}\n`).join(''));
  run('java', [
    ...java,
    'kafka.tools.StorageTool',
    'format',
    `--cluster-id=${cluster.id}`,
    '--config',
    file,
    ...formatArgs,
  ]);
  await server.start(['java', ...java, 'kafka.Kafka', file]);
  return Object.assign(server, { address: addresses.PLAINTEXT, addresses, cluster, node });
}
