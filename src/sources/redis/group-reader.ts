/**
 * Reads a stream through a consumer group, in order of id. One id is therefore the whole position: every entry up to it
 * is in the table, and none after it. The group only follows. On each new connection, what is pending up to the position
 * is acknowledged, what is pending after it is read again, whoever it was given to, and the group is set to go on there.
 */
import { messageOf, OrcaError, show } from '../../base/errors.js';
import { recordOf, textOf, type Command, type RedisConnection, type Reply } from '../../brokers/redis/connection.js';
import type { RedisSourceOptions } from './options.js';
import { entriesOf, isAfter, stateOf, type Entry, type StreamState } from './stream-state.js';

export type RedisPosition = {
  /** Of the last entry that was read. */
  id: string;
  /** How many entries the stream has ever had up to that one, where that is known. It shows what trimming has taken. */
  count: number | null;
  /** How many were removed before they were read, and skipped. */
  lost: number;
  /** Set while the source works off what earlier readers of the group left pending. What they acknowledged is done. */
  isInheriting?: true;
};

export interface Page {
  readonly entries: readonly Entry[];
  /** The ids to acknowledge once the page is stored. */
  readonly ids: readonly string[];
}

const DEFAULT_BATCH_SIZE = 1000;
const LONGEST_BLOCK = 5000;
const START_IDS: Record<string, string> = { earliest: '0-0', latest: '$' };
const NOTHING: Page = { entries: [], ids: [] };

export class GroupReader {
  position: RedisPosition;
  /** The stream's last id when it was first looked at. */
  private stopId: string | undefined;
  private isRecovering = true;
  private generation = -1;
  private isDrained = false;
  private readonly key: string;
  private readonly batchSize: number;

  constructor(
    private readonly redis: RedisConnection,
    private readonly options: RedisSourceOptions,
    saved: RedisPosition | undefined,
  ) {
    this.position = saved ?? { id: '0-0', count: null, lost: 0, isInheriting: true };
    this.key = redis.key(options.stream);
    this.batchSize = options.batchSize ?? DEFAULT_BATCH_SIZE;
  }

  get hasEnded(): boolean {
    if (!this.options.bounded || this.isRecovering) return false;
    return this.isDrained || !isAfter(this.stopId!, this.position.id);
  }

  /** The next entries, which may be none. The position is then that after them. */
  read(): Promise<Page> {
    const { redis } = this;
    return redis.retry(`reading stream ${show(this.options.stream)}`, async () => {
      if (this.generation !== redis.generation) await this.reconnected();
      return this.isRecovering ? this.readPending() : this.readNew();
    });
  }

  async acknowledge(ids: readonly string[]): Promise<void> {
    const { redis, options } = this;
    const command: Command = ['XACK', this.key, options.group, ...ids];
    await redis.retry(`acknowledging entries of stream ${show(options.stream)}`, () => redis.call(command));
  }

  private async reconnected(): Promise<void> {
    const { redis, key, position } = this;
    const { group, startAt = 'earliest' } = this.options;
    const start = position.isInheriting ? (START_IDS[startAt] ?? startAt) : position.id;
    await redis.call(['XGROUP', 'CREATE', key, group, start, 'MKSTREAM']).catch((error: unknown) => {
      if (!messageOf(error).startsWith('BUSYGROUP')) throw error;
    });
    for (let ids; (ids = await this.pendingIds('-', position.id)).length > 0;) {
      await redis.call(['XACK', key, group, ...ids]);
    }
    [this.generation, this.isRecovering, this.isDrained] = [redis.generation, true, false];
  }

  /** By XRANGE, since claiming would make Redis forget the entries that are gone before we had stored their loss. */
  private async readPending(): Promise<Page> {
    const { key, batchSize } = this;
    const { id, isInheriting } = this.position;
    const pending = await this.pendingIds(`(${id}`, '+');
    if (pending.length === 0) return this.alignGroup();
    const range: Command = ['XRANGE', key, isInheriting ? pending[0] : `(${id}`, pending.at(-1)!, 'COUNT', batchSize];
    const [info, reply] = await this.redis.atomically(['XINFO', 'STREAM', key], range);
    const found = entriesOf(reply);
    const lastId = found.length === batchSize ? found.at(-1)!.id : pending.at(-1)!;
    const ids = pending.filter((each) => !isAfter(each, lastId));
    const [foundIds, pendingIds] = [new Set(found.map((entry) => entry.id)), new Set(ids)];
    const entries = isInheriting ? found.filter((entry) => pendingIds.has(entry.id)) : found;
    const missing = ids.filter((each) => !foundIds.has(each));
    this.advance(stateOf(info), lastId, entries.length, missing);
    return { entries, ids };
  }

  private async alignGroup(): Promise<Page> {
    const { redis, key } = this;
    const { isInheriting, ...position } = this.position;
    if (!isInheriting) await redis.call(['XGROUP', 'SETID', key, this.options.group, position.id]);
    const [info, groups] = await redis.atomically(['XINFO', 'STREAM', key], ['XINFO', 'GROUPS', key]);
    const state = stateOf(info);
    if (isInheriting) {
      const id = this.deliveredId(groups);
      const isAtStart = state.firstId === undefined || isAfter(state.firstId, id);
      this.position = { ...position, id, count: isAtStart ? state.added - state.length : null };
    }
    this.advance(state, this.position.id, 0, []);
    this.stopId ??= state.lastId;
    this.isRecovering = false;
    return NOTHING;
  }

  /** Only the wait blocks, and it takes nothing, so a stop leaves no entry pending. */
  private async readNew(): Promise<Page> {
    const { redis, key, position } = this;
    const { group, consumer = 'orcastream', stream } = this.options;
    const block = Math.min(LONGEST_BLOCK, redis.requestTimeout >> 1);
    if (this.isDrained) await redis.call(['XREAD', 'COUNT', 1, 'BLOCK', block, 'STREAMS', key, position.id]);
    const [info, groups, reply] = await redis.atomically(
      ['XINFO', 'STREAM', key],
      ['XINFO', 'GROUPS', key],
      ['XREADGROUP', 'GROUP', group, consumer, 'COUNT', this.batchSize, 'STREAMS', key, '>'],
    );
    if (this.deliveredId(groups) !== position.id) {
      const cause = `another consumer is reading group ${show(group)} of stream ${show(stream)}`;
      throw new OrcaError('IN_USE', `${cause}. This source needs every entry, so give it a group of its own`);
    }
    const entries = reply === null ? [] : entriesOf((reply as Reply[][])[0][1]);
    this.advance(stateOf(info), entries.at(-1)?.id ?? position.id, entries.length, []);
    this.isDrained = entries.length < this.batchSize;
    return { entries, ids: entries.map(({ id }) => id) };
  }

  /** Moves past the entries that were read, and accounts for any that are gone. `missing` are known to be. */
  private advance(state: StreamState, id: string, entries: number, missing: readonly string[]): void {
    const { position } = this;
    // XDEL leaves holes, and a stream that was made anew counts from 0.
    const isCounted =
      position.count !== null && position.count <= state.added && !isAfter(state.deletedId, position.id);
    const isCutOff = state.firstId === undefined || isAfter(state.firstId, position.id);
    const trimmed = isCounted && isCutOff ? Math.max(0, state.added - state.length - position.count!) : 0;
    const lost = isCounted ? trimmed : missing.length;
    if (lost > 0 && this.options.onDataLoss !== 'skip') throw this.lossError(lost, missing);
    const counted = isCounted ? position.count! + trimmed + entries : null;
    const count = position.isInheriting ? null : isAfter(state.lastId, id) ? counted : state.added;
    this.position = { ...position, id, count, lost: position.lost + lost };
  }

  private lossError(lost: number, missing: readonly string[]): OrcaError {
    const among = missing.length > 0 ? `, among them those pending from ${missing[0]} to ${missing.at(-1)}` : '';
    const loss = `${lost} of the entries after ${this.position.id} were removed before they were read${among}`;
    const remedy = 'To go on without them, set onDataLoss to "skip"';
    return new OrcaError('OFFSET_UNAVAILABLE', `stream ${show(this.options.stream)}: ${loss}. ${remedy}`);
  }

  private async pendingIds(from: string, to: string): Promise<string[]> {
    const reply = await this.redis.call(['XPENDING', this.key, this.options.group, from, to, this.batchSize]);
    return (reply as Reply[][]).map(([id]) => textOf(id));
  }

  private deliveredId(groups: Reply): string {
    const own = (groups as Reply[]).map(recordOf).find((group) => textOf(group.get('name')) === this.options.group);
    if (!own) throw new Error('the consumer group was deleted');
    return textOf(own.get('last-delivered-id'));
  }
}
