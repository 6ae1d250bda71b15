/**
 * Runs a sink's commands in a script that also stores the count of rows written so far. Redis runs a script whole or
 * not at all, so the count is exactly what readers can see, and a script whose reply was lost is safe to send again.
 */
import { OrcaError, show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { RedisConnection, textOf, type Command } from '../../brokers/redis/connection.js';
import type { RedisConnectionOptions } from '../../brokers/redis/options.js';
import type { SinkContext, SinkWriter } from '../../connector/sink.js';
import { sliceBatch, type Batch } from '../../data/batch.js';

/** What the Redis sinks have in common. */
export interface RedisWriterOptions extends RedisConnectionOptions {
  /**
   * The hash in which the sink counts its rows. By default made of the names of the graph and the sink. Two deployments
   * that write to one place need one each.
   */
  readonly progressKey?: string;
}

/** How one kind of sink writes rows. */
export interface Layout {
  /** Whether rows that Redis has lost are a fault. They are not where the next row replaces them anyway. */
  readonly needsEveryRow: boolean;
  /** `key` adds the client's prefix to a key. */
  commands(batch: Batch, offset: number, key: (name: string) => string): Command[] | Promise<Command[]>;
}

/** Lua's `unpack` takes at most 8,000 values. */
const MAX_FIELDS = 3900;
/** Redis serves no one else during a script, so each is kept to a few milliseconds. */
const CELLS_PER_SCRIPT = 8192;

/** The epoch starts from the server's time, so that it rises even if the hash was lost. */
const TAKE_OVER = `
local epoch, stream, rows = unpack(redis.call('HMGET', KEYS[1], 'epoch', 'stream', 'rows'))
epoch = math.max(tonumber(epoch or 0) + 1, redis.call('TIME')[1] * 1000)
rows = math.max(tonumber(stream == ARGV[1] and rows or 0), tonumber(ARGV[2]))
redis.call('HSET', KEYS[1], 'epoch', string.format('%d', epoch), 'stream', ARGV[1], 'rows', string.format('%d', rows))
return {epoch, rows}`;

/** After the epoch and the range of rows come the commands, each with its length in front. */
const WRITE = `
local epoch, rows = unpack(redis.call('HMGET', KEYS[1], 'epoch', 'rows'))
if tonumber(epoch or 0) > tonumber(ARGV[1]) then return 'fenced' end
if epoch ~= ARGV[1] or tonumber(rows) < tonumber(ARGV[2]) then return 'behind' end
if tonumber(rows) >= tonumber(ARGV[3]) then return 'done' end
local at = 4
while at <= #ARGV do
  local last = at + ARGV[at]
  redis.call(unpack(ARGV, at + 1, last))
  at = last + 1
end
redis.call('HSET', KEYS[1], 'rows', ARGV[3])
return 'done'`;

export function checkFieldCount({ schema }: SinkContext): void {
  requireOption(schema.length <= MAX_FIELDS, `${schema.length} columns are over the limit of ${MAX_FIELDS} fields`);
}

export class RedisWriter implements SinkWriter {
  readonly maxWaitingRows = 16_384;
  heldRows = 0;
  private epoch = 0;
  private readonly closing = new AbortController();
  private readonly redis: RedisConnection;
  private readonly progressKey: string;

  constructor(
    options: RedisWriterOptions,
    private readonly layout: Layout,
    private readonly context: SinkContext,
  ) {
    this.redis = new RedisConnection(options, this.closing.signal);
    this.progressKey = this.redis.key(options.progressKey ?? `orcastream:${context.id.replace(/[/ ]/g, ':')}`);
  }

  async open(): Promise<this> {
    const { signal, offset } = this.context;
    signal.throwIfAborted();
    signal.addEventListener('abort', this.close);
    try {
      this.heldRows = await this.takeOver(offset);
      return this;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  async write(batch: Batch, offset: number): Promise<void> {
    const step = Math.ceil(CELLS_PER_SCRIPT / batch.fields.length);
    for (let start = 0; start < batch.length; start += step) {
      await this.writePart(sliceBatch(batch, start, start + step), offset + start);
    }
  }

  readonly close = (): void => {
    this.context.signal.removeEventListener('abort', this.close);
    this.closing.abort();
  };

  private async takeOver(offset: number): Promise<number> {
    const { redis, progressKey } = this;
    const command: Command = ['EVAL', TAKE_OVER, 1, progressKey, this.context.streamId, offset];
    const [epoch, rows] = (await redis.retry(`opening ${show(progressKey)}`, () => redis.call(command))) as number[];
    this.epoch = epoch;
    return rows;
  }

  private async writePart(batch: Batch, offset: number): Promise<void> {
    const { redis, progressKey, layout } = this;
    const commands = await layout.commands(batch, offset, (name) => redis.key(name));
    const script: Command = ['EVAL', WRITE, 1, progressKey, this.epoch, offset, offset + batch.length];
    const command: Command = [...script, ...commands.flatMap((each) => [each.length, ...each])];
    const outcome = textOf(await redis.retry('writing', () => redis.call(command)));
    if (outcome === 'done') return;
    if (outcome === 'fenced') {
      const remedy = 'Run one copy at a time, or give each its own progressKey';
      throw new OrcaError(
        'FENCED',
        `this writer is fenced: a newer copy has taken over ${show(progressKey)}. ${remedy}`,
      );
    }
    if (layout.needsEveryRow) {
      const cause = `Redis has lost writes that it had confirmed: ${show(progressKey)} no longer counts ${offset} rows`;
      throw new OrcaError('IO_FAILED', `${cause}. Resubmit the graph to go on, and run Redis with appendonly`);
    }
    await this.takeOver(offset);
    await this.writePart(batch, offset);
  }
}
