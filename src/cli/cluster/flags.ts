/** The flags that reach a Kafka cluster, and those that lay a graph out on one. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { OrcaError } from '../../base/errors.js';
import type { KafkaConnectionOptions, WorkerOptions } from '../../cluster.js';
import { list, wholeNumber } from '../command.js';
import { fileOfFlag } from '../secrets.js';

const MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512', 'oauthbearer'] as const;

export interface BrokerFlags {
  readonly brokers?: string;
  readonly brokerTls?: boolean;
  readonly brokerCa?: string;
  readonly brokerCert?: string;
  readonly brokerKey?: string;
  readonly sasl?: (typeof MECHANISMS)[number];
  readonly saslSecretFile?: string;
}

export function addBrokerFlags(command: Command, brokers: (option: Option) => Option): Command {
  return command
    .optionsGroup('Cluster:')
    .addOption(brokers(new Option('--brokers <addresses>', 'Kafka brokers as host:port, separated by commas')))
    .option('--broker-tls', 'connect to them with TLS, as the next three also do')
    .option('--broker-ca <file>', 'trust this PEM certificate')
    .option('--broker-cert <file>', 'present this PEM certificate')
    .option('--broker-key <file>', 'with this key')
    .addOption(new Option('--sasl <mechanism>', 'log in as $ORCASTREAM_SASL_USERNAME').choices(MECHANISMS))
    .option('--sasl-secret-file <file>', 'holds the password or the token (default: $ORCASTREAM_SASL_SECRET)');
}

export function connectionOptions(flags: BrokerFlags, env: NodeJS.ProcessEnv): KafkaConnectionOptions {
  const files = Object.entries({ ca: flags.brokerCa, cert: flags.brokerCert, key: flags.brokerKey });
  const pems = files.flatMap(([name, file]) =>
    file === undefined ? [] : [[name, fileOfFlag(`--broker-${name}`, file)] as const],
  );
  return {
    brokers: flags.brokers!,
    ssl: pems.length > 0 ? Object.fromEntries(pems) : flags.brokerTls,
    sasl: saslOf(flags, env),
  };
}

function saslOf(
  { sasl: mechanism, saslSecretFile }: BrokerFlags,
  env: NodeJS.ProcessEnv,
): KafkaConnectionOptions['sasl'] {
  if (mechanism === undefined) return undefined;
  const given = (value: string | undefined, where: string): string => {
    if (value) return value;
    throw new OrcaError('INVALID_OPTION', `--sasl ${mechanism} needs ${where}`);
  };
  const secret = (): string => {
    const text =
      saslSecretFile === undefined
        ? env.ORCASTREAM_SASL_SECRET
        : fileOfFlag('--sasl-secret-file', saslSecretFile).trimEnd();
    return given(text, 'a secret in --sasl-secret-file or ORCASTREAM_SASL_SECRET');
  };
  const password = secret();
  // The file is read for each login, since something else renews the token in it.
  if (mechanism === 'oauthbearer') return { mechanism, token: secret };
  return { mechanism, username: given(env.ORCASTREAM_SASL_USERNAME, 'ORCASTREAM_SASL_USERNAME'), password };
}

export type LayoutFlags = Pick<WorkerOptions, 'partitions' | 'idleTimeout' | 'broadcast' | 'partitionBy' | 'orderBy'>;

export function addLayoutFlags(command: Command): Command {
  return command
    .optionsGroup('Layout on a cluster, the same for all workers:')
    .option('--partitions <count>', 'the tasks of each stage that has a key (default: 12)', wholeNumber)
    .option('--idle-timeout <ms>', 'how long a silent table holds back one that it meets (default: 1000)', wholeNumber)
    .option('--broadcast <names>', 'lookup joins whose right side every task holds whole', list)
    .option(
      '--partition-by <table=columns>',
      "the columns that pick a source row's partition; may be repeated",
      columnsOf,
    )
    .option('--order-by <table=columns>', "a source's event time, or none; may be repeated", columnsOf);
}

function columnsOf(text: string, earlier: Record<string, string[]> | undefined): Record<string, string[]> {
  const [, table, columns] = /^([\w.]+)=(.*)$/s.exec(text) ?? [];
  if (!table) throw new InvalidArgumentError('Expected table=column, with commas between several columns.');
  return { ...earlier, [table]: columns === '' ? [] : list(columns) };
}
