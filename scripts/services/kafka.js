// Apache Kafka in KRaft mode, sized for tests. The first node of a cluster is also its controller.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { kafkaJars, requireCommand, run } from './install.js';
import { freePort, HOST, Server } from './server.js';

export const KAFKA_VERSION = process.env.ORCASTREAM_KAFKA_VERSION || '4.4.0';

const QUICK_START = ['-Xmx384m', '-Xss512k', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-XX:-UsePerfData'];
const LOG_LEVELS = ['defaultLogLevel=warn', 'log.kafka.server.KafkaRaftServer=info'];

const SMALL = {
  'controller.listener.names': 'CONTROLLER',
  'inter.broker.listener.name': 'PLAINTEXT',
  'offsets.topic.replication.factor': 1,
  'offsets.topic.num.partitions': 1,
  'transaction.state.log.replication.factor': 1,
  'transaction.state.log.min.isr': 1,
  'transaction.state.log.num.partitions': 1,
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

/**
 * Starts a broker with a PLAINTEXT listener at `address`. `protocols` asks for more listeners, such as SASL_SSL, whose
 * addresses come back in `addresses`. `settings` are added to its configuration, and `formatArgs` go to the tool that
 * formats its storage. With `joining`, an earlier result, it is one more broker of that cluster.
 */
export async function startKafka({ protocols = [], settings = {}, formatArgs = [], joining } = {}) {
  requireCommand('java', 'openjdk-17-jre-headless');
  const logging = LOG_LEVELS.map((level) => `-Dorg.slf4j.simpleLogger.${level}`);
  const java = [...QUICK_START, ...logging, '-cp', join(kafkaJars(KAFKA_VERSION), '*')];
  const names = ['PLAINTEXT', ...protocols];
  const addresses = {};
  for (const name of [...names, 'CONTROLLER']) addresses[name] = `${HOST}:${await freePort()}`;
  const listeners = (list) => list.map((name) => `${name}://${addresses[name]}`).join(',');

  const cluster = joining?.cluster ?? {
    id: randomBytes(16).toString('base64url'),
    voter: addresses.CONTROLLER,
    nodes: 0,
  };
  const server = new Server('kafka', 'Kafka Server started');
  const properties = Object.entries({
    ...SMALL,
    'log.dirs': join(server.dir, 'data'),
    'controller.quorum.voters': `1@${cluster.voter}`,
    'node.id': ++cluster.nodes,
    'process.roles': joining ? 'broker' : 'broker,controller',
    listeners: listeners(joining ? names : [...names, 'CONTROLLER']),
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
  return Object.assign(server, { address: addresses.PLAINTEXT, addresses, cluster });
}
