import { addBrokerFlags, addLayoutFlags } from '../cluster/flags.js';
import type { WorkerFlags } from '../cluster/worker.js';
import { examples, wholeNumber, type CommandDefinition } from '../command.js';
import { interruptible } from '../interrupt.js';
import { addLogFlags, addServerFlags, SERVER_FLAGS } from '../run/flags.js';

export const workerCommand: CommandDefinition = (program, terminal) => {
  const command = program
    .command('worker')
    .summary('run a pipeline together with other workers, on a Kafka cluster')
    .description(
      "Take a share of a pipeline's tasks. Start it on any number of machines with the same file and brokers. " +
        'Ctrl-C or SIGTERM commits, saves the state and hands the tasks over; a second one ends it at once.',
    )
    .argument('<pipeline>', 'the file')
    .option('--name <name>', 'shown as the owner of its tasks (default: host and process id)')
    .option('--dir <dir>', "keep a copy of its tasks' state here, which makes a restart quicker")
    .option('--commit-interval <ms>', "the least time between a task's transactions (default: 100)", wholeNumber)
    .option('--snapshot-interval <ms>', "the time between a task's snapshots (default: 30000)", wholeNumber)
    .option('--session-timeout <ms>', 'the silence after which its tasks go to others (default: 10000)', wholeNumber)
    .addHelpText(
      'after',
      examples(
        'worker pipeline.ts --brokers localhost:9092 --port 8848',
        'worker pipeline.ts --brokers k1:9093,k2:9093 --broker-tls --sasl scram-sha-512 --partitions 48 --dir state',
      ),
    );
  addBrokerFlags(addLogFlags(command), (brokers) => brokers.makeOptionMandatory())
    .option('--replication-factor <count>', 'of new topics (default: 3, or fewer with fewer brokers)', wholeNumber)
    .option('--max-message-bytes <bytes>', 'of new topics, for rows that are larger (default: 1000000)', wholeNumber);
  addLayoutFlags(command).optionsGroup('Server, if any of these is given:');
  addServerFlags(command).action((path: string, flags: WorkerFlags) =>
    interruptible(terminal, async (signal) => {
      const { work } = await import('../cluster/worker.js');
      await work(path, { ...flags, server: SERVER_FLAGS.some((name) => name in flags) }, terminal, signal);
    }),
  );
};
