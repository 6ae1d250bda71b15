import type { Redis, RedisOptions } from 'ioredis';
import { z } from 'zod';
import { optionsOf, requireOption } from '../../base/options.js';
import { TIMEOUT_OPTIONS, type TimeoutOptions } from '../retry.js';
import { parseWithSecrets, secret } from '../secrets.js';

/** How to reach a Redis server. A connector always opens a connection of its own. */
export interface RedisConnectionOptions extends TimeoutOptions {
  /** Such as `redis://user:password@localhost:6379/0`, or `rediss://` for TLS. */
  readonly url?: string;
  /** Options of ioredis, such as `host`, `tls` or `keyPrefix`, or a client whose options are to be copied. */
  readonly connection?: RedisOptions | Redis;
}

function isRedisUrl(text: string): boolean {
  try {
    const { username, password, pathname } = new URL(text);
    decodeURIComponent(username + password);
    return /^rediss?:\/\//.test(text) && /^\/?\d*$/.test(pathname);
  } catch {
    return false;
  }
}

const SECRETS = {
  url: z
    .string()
    .refine(isRedisUrl, 'expected a URL such as "redis://localhost:6379", with a password percent-encoded')
    .optional(),
  connection: z
    .custom<object>((value) => typeof value === 'object' && value !== null, 'expected ioredis options or a client')
    .refine((value) => !('isCluster' in value && value.isCluster), 'Redis Cluster is not supported')
    .optional(),
};

/** Gives the check of a connector's options: those of the connection, and its own. */
export function redisOptionsParser<Options>(own: z.ZodRawShape): (options: unknown) => Options {
  const schema = optionsOf({ url: secret(), connection: secret(), ...TIMEOUT_OPTIONS, ...own });
  return (given) => {
    const options = parseWithSecrets(schema, SECRETS, given);
    requireOption(options.url ?? options.connection, 'option url or connection is required');
    return options as Options;
  };
}
