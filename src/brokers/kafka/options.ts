import type { ConnectionOptions } from 'node:tls';
import { z } from 'zod';
import { optionsOf } from '../../base/options.js';
import { TIMEOUT_OPTIONS, type TimeoutOptions } from '../retry.js';
import { parseWithSecrets, secret } from '../secrets.js';

const WITH_PASSWORD = ['plain', 'scram-sha-256', 'scram-sha-512'] as const;

/** How to log in to Kafka. `token` is called for each connection, and again before the login expires. */
export type KafkaSasl =
  | { readonly mechanism: (typeof WITH_PASSWORD)[number]; readonly username: string; readonly password: string }
  | { readonly mechanism: 'oauthbearer'; readonly token: () => string | Promise<string> };

/** How to reach a Kafka cluster. */
export interface KafkaConnectionOptions extends TimeoutOptions {
  /** Some of its brokers as `host:port`, in an array or separated by commas. */
  readonly brokers: string | readonly string[];
  /** `true`, or the options of `tls.connect`, such as `ca`, `cert` and `key`. */
  readonly ssl?: boolean | ConnectionOptions;
  readonly sasl?: KafkaSasl;
  /** Names this client in the brokers' logs and quotas. Default `'orcastream'`. */
  readonly clientId?: string;
}

/** Just the options of the connection. */
export function connectionOf(options: KafkaConnectionOptions): KafkaConnectionOptions {
  const { brokers, ssl, sasl, clientId, requestTimeout, retryTimeout } = options;
  return { brokers, ssl, sasl, clientId, requestTimeout, retryTimeout };
}

export interface Address {
  readonly host: string;
  readonly port: number;
}

const ADDRESS = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i;

function listOf(brokers: string | readonly string[]): string[] {
  return [brokers].flat().flatMap((text) => text.split(',').map((part) => part.trim()));
}

function addressOf(text: string): Address | undefined {
  const [, ipv6, name, port] = ADDRESS.exec(text) ?? [];
  return Number(port) > 0 && Number(port) < 2 ** 16 ? { host: ipv6 ?? name, port: Number(port) } : undefined;
}

export function seedsOf({ brokers }: KafkaConnectionOptions): Address[] {
  return listOf(brokers).map((text) => addressOf(text)!);
}

const ADDRESSES = 'expected addresses such as "localhost:9092"';

const SECRETS = {
  // A password may have been put into an address.
  brokers: z
    .union([z.string(), z.array(z.string()).min(1, ADDRESSES)], ADDRESSES)
    .refine((brokers) => listOf(brokers).every(addressOf), ADDRESSES),
  ssl: z.union([z.boolean(), z.looseObject({})], 'expected true, or the options of tls.connect').optional(),
  sasl: z
    .discriminatedUnion('mechanism', [
      optionsOf({ mechanism: z.enum(WITH_PASSWORD), username: z.string(), password: z.string() }),
      optionsOf({
        mechanism: z.literal('oauthbearer'),
        token: z.custom((value) => typeof value === 'function', 'expected a function that gives the token'),
      }),
    ])
    .optional(),
};

export const topicOption = z.string().regex(/^[\w.-]{1,249}$/, 'expected up to 249 letters, digits, ".", "_" and "-"');

/** Gives the check of a connector's options: those of the connection, and its own. */
export function kafkaOptionsParser<Options>(own: z.ZodRawShape): (options: unknown) => Options {
  const shape = { brokers: secret(), ssl: secret(), sasl: secret(), clientId: z.string().min(1).optional() };
  const schema = optionsOf({ ...shape, ...TIMEOUT_OPTIONS, ...own });
  return (options) => parseWithSecrets(schema, SECRETS, options) as Options;
}
