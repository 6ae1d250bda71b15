import { isDeepStrictEqual } from 'node:util';
import { within } from '../../base/errors.js';
import { RedisConnection } from '../../brokers/redis/connection.js';
import type { Source, SourceChunk, SourceContext } from '../../connector/source.js';
import { parseSchema } from '../../data/schema.js';
import { untilStopped, withStartHeld } from '../until-stopped.js';
import { GroupReader, type RedisPosition } from './group-reader.js';
import { parseSourceOptions, type RedisSourceOptions } from './options.js';
import { RedisRows } from './rows.js';

/**
 * A source that reads a Redis stream through a consumer group. Entries are acknowledged once the table has stored them,
 * and each is delivered exactly once.
 *
 * ```ts fragment
 * const from = redisSource({ url: 'redis://localhost:6379', stream: 'trades', group: 'bars' });
 * graph.source('trades', schema, { from });
 * ```
 */
export function redisSource(options: RedisSourceOptions): Source {
  const checked = within('redisSource', () => parseSourceOptions(options));
  return {
    name: checked.name ?? `redis ${checked.stream} (${checked.group})`,
    guarantee: 'exactly-once',
    bounded: checked.bounded ?? false,
    read(context) {
      const chunks = untilStopped(context.signal, (closing) => readStream(checked, context, closing));
      return withStartHeld(context, checked.startAt, chunks);
    },
  };
}

async function* readStream(
  options: RedisSourceOptions,
  context: SourceContext,
  signal: AbortSignal,
): AsyncGenerator<SourceChunk> {
  const rows = new RedisRows(parseSchema(context.schema), options);
  let reported = context.position as RedisPosition | undefined;
  const reader = new GroupReader(new RedisConnection(options, signal), options, reported);
  while (!reader.hasEnded) {
    const { entries, ids } = await reader.read();
    const { position } = reader;
    if (isDeepStrictEqual(position, reported)) continue;
    const acknowledge = ids.length > 0 ? () => reader.acknowledge(ids) : undefined;
    yield { ...(await rows.of(entries)), position, acknowledge };
    reported = position;
  }
}
