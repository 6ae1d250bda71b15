// Runs a command with a Kafka broker and a Redis server on loopback, and stops them when it ends:
//
//   node scripts/services.js vitest run --config test/services/vitest.config.js
//
// Without a command it prints their addresses and keeps them up until it is interrupted. A service whose variable is
// set already is not started, and the command uses that one.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { requireCommand } from './services/install.js';
import { KAFKA_VERSION, startKafka } from './services/kafka.js';
import { startRedis } from './services/redis.js';
import { stopAll } from './services/server.js';

async function startServices() {
  const variables = {};
  if (!process.env.ORCASTREAM_REDIS_URL) variables.ORCASTREAM_REDIS_URL = (await startRedis()).url;
  if (!process.env.ORCASTREAM_KAFKA_BROKERS) {
    console.error(`Starting Kafka ${KAFKA_VERSION}...`);
    variables.ORCASTREAM_KAFKA_BROKERS = (await startKafka()).address;
  }
  return variables;
}

const [command, ...args] = process.argv.slice(2);
let child;

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.once(signal, async () => {
    process.exitCode = 128 + constants.signals[signal];
    child?.kill(signal);
    await stopAll();
    process.exit();
  });
}

try {
  // The tests check what orcastream writes, and write what it reads, with this independent client.
  requireCommand('kcat', 'kcat');
  requireCommand('openssl', 'openssl');
  const variables = await startServices();
  if (command) {
    const env = { ...process.env, ...variables, ORCASTREAM_OWN_SERVICES: Object.keys(variables).join(',') };
    child = spawn(command, args, { stdio: 'inherit', env });
    const [code] = await once(child, 'exit');
    process.exitCode ??= code ?? 1;
  } else {
    for (const [name, value] of Object.entries(variables)) console.log(`export ${name}=${value}`);
    console.error('Press Ctrl-C to stop.');
    // The servers keep this process alive.
    if (Object.keys(variables).length > 0) await new Promise(() => {});
  }
} catch (error) {
  console.error(error.message);
  process.exitCode ??= 1;
} finally {
  await stopAll();
}
