import { z } from 'zod';
import { within } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import type { Command } from '../../brokers/redis/connection.js';
import { redisOptionsParser } from '../../brokers/redis/options.js';
import type { Sink } from '../../connector/sink.js';
import type { Batch } from '../../data/batch.js';
import { columnIndex, parseSchema } from '../../data/schema.js';
import { cellWriter } from '../../formats/messages/cells.js';
import { fieldsWriter } from './fields.js';
import { checkFieldCount, RedisWriter, type Layout, type RedisWriterOptions } from './writer.js';

/** Which Redis hashes to keep. */
export interface RedisHashSinkOptions extends RedisWriterOptions {
  /** The start of each hash's name, such as `'quote:'`. */
  readonly prefix: string;
  /** The column whose value ends the name. A null adds nothing to it. */
  readonly keyColumn: string;
  /** Milliseconds after its last update at which a hash expires. By default it does not. */
  readonly ttl?: number;
}

const text = z.string().min(1);

const parse = redisOptionsParser<RedisHashSinkOptions>({
  prefix: text,
  keyColumn: text,
  ttl: z.int().positive().optional(),
  progressKey: text.optional(),
});

/**
 * A sink that keeps each key's latest row in a Redis hash, with a field for each cell that is not null. A reader never
 * sees half a row, and a restart never brings an older row back.
 *
 * ```ts fragment
 * quotes.to(redisHashSink({ url: 'redis://localhost:6379', prefix: 'quote:', keyColumn: 'sym' }));
 * ```
 */
export function redisHashSink(options: RedisHashSinkOptions): Sink {
  const checked = within('redisHashSink', () => parse(options));
  return {
    name: `redis ${checked.prefix}{${checked.keyColumn}}`,
    guarantee: 'exactly-once',
    open(context) {
      const fields = parseSchema(context.schema);
      const position = within('option keyColumn', () => columnIndex(fields, checked.keyColumn));
      requireOption(fields[position].type !== 'BLOB', 'option keyColumn cannot be a BLOB');
      checkFieldCount(context);
      const commands: Layout['commands'] = (batch, _offset, key) =>
        latestRows(batch, position, key(checked.prefix), checked.ttl);
      return new RedisWriter(checked, { needsEveryRow: false, commands }, context).open();
    },
  };
}

function latestRows(batch: Batch, keyPosition: number, prefix: string, ttl: number | undefined): Command[] {
  const [keyAt, fieldsAt] = [cellWriter(batch.columns[keyPosition]), fieldsWriter(batch)];
  const latest = new Map<string, number>();
  for (let row = 0; row < batch.length; row++) latest.set(prefix + String(keyAt(row) ?? ''), row);
  const commands: Command[] = [];
  for (const [key, row] of latest) {
    const { pairs, nulls } = fieldsAt(row);
    if (pairs.length > 0) commands.push(['HSET', key, ...pairs]);
    if (nulls.length > 0) commands.push(['HDEL', key, ...nulls]);
    if (ttl !== undefined) commands.push(['PEXPIRE', key, ttl]);
  }
  return commands;
}
