/** The live subscriptions and polls: how many there may be, and whose each `actionName` is. */
import { createHash, randomUUID } from 'node:crypto';
import { OrcaError, show, within } from '../../base/errors.js';
import { compileFilter } from '../../catalog/row-filter.js';
import type { Batch } from '../../data/batch.js';
import type { Limits } from '../../protocol/index.js';
import type { BackendTable, Parsed, Portion, RowReader } from '../backend.js';
import type { Exchange } from '../http/exchange.js';
import { full } from '../http/refusal.js';
import { FrameCache } from './frame-cache.js';

type Request = Omit<Parsed<'poll'>, 'limit' | 'timeoutMs'>;

/** One client's reading of one table. */
export class Subscriber {
  reader!: RowReader;
  /** True once the same client has taken its name over. */
  isReplaced = false;
  private readonly filter: ((batch: Batch) => Batch) | undefined;

  /** Subscribers with one `view` get the same rows between two places. */
  constructor(
    readonly table: BackendTable,
    readonly request: Request,
    readonly exchange: Exchange,
    readonly view: string,
  ) {
    const { filter } = request;
    this.filter = filter && within('filter', () => compileFilter(table.fields, filter));
  }

  async next(portion: Portion, timeoutMs: number): Promise<Batch[]> {
    const batches = await this.reader.next(portion, timeoutMs);
    return this.filter ? batches.map(this.filter).filter(({ length }) => length > 0) : batches;
  }

  replace(): void {
    this.isReplaced = true;
    this.reader?.close();
    this.exchange.hurry();
  }
}

export class Subscribers {
  readonly frames = new FrameCache();
  count = 0;
  private readonly named = new Map<string, Subscriber>();
  /** A table that is restored from a backup has its old id, and perhaps other rows. */
  private readonly incarnations = new WeakMap<BackendTable, string>();

  constructor(private readonly limits: Limits) {}

  /** Runs `serve` with an open subscriber, and closes it afterwards. */
  async with(
    table: BackendTable,
    request: Request,
    exchange: Exchange,
    serve: (subscriber: Subscriber) => Promise<void>,
  ): Promise<void> {
    const { offset, cursor, exact, tableId, actionName, clientId } = request;
    checkIdentity(table, tableId);
    const subscriber = new Subscriber(table, request, exchange, this.viewOf(table, request));
    const key = actionName === undefined ? undefined : keyOf(table, actionName);
    const holder = key === undefined ? undefined : this.named.get(key);
    if (holder && (clientId === undefined || holder.request.clientId !== clientId)) throw inUse(actionName!);
    if (!holder && this.count >= this.limits.subscribers) throw full(this.limits, 'subscribers', 'subscribers');
    holder?.replace();
    if (key !== undefined) this.named.set(key, subscriber);
    this.count++;
    try {
      const beyondEnd = tableId !== undefined ? 'refuse' : exact ? 'wait' : 'end';
      subscriber.reader = await table.open({ offset, cursor, beyondEnd, actionName }, exchange.signal);
      await serve(subscriber);
    } finally {
      subscriber.reader?.close();
      if (key !== undefined && !subscriber.isReplaced) this.named.delete(key);
      if (--this.count === 0) this.frames.clear();
    }
  }

  /** Throws while the name is another client's. */
  checkOwner(table: BackendTable, actionName: string, clientId: string | undefined): void {
    const holder = this.named.get(keyOf(table, actionName));
    if (holder && holder.request.clientId !== clientId) throw inUse(actionName);
  }

  private viewOf(table: BackendTable, { filter }: Request): string {
    if (!this.incarnations.has(table)) this.incarnations.set(table, randomUUID());
    const rows = filter ? createHash('sha256').update(JSON.stringify(filter)).digest('base64') : '';
    return `${this.incarnations.get(table)} ${rows}`;
  }
}

function keyOf(table: BackendTable, actionName: string): string {
  return `${table.id} ${actionName}`;
}

export function inUse(actionName: string): OrcaError {
  return new OrcaError('IN_USE', `a live subscription is named ${show(actionName)}. End it, or use another name`);
}

export function checkIdentity(table: BackendTable, tableId: string | undefined): void {
  if (tableId === undefined || tableId === table.id) return;
  const cause = 'the table has been made anew since, so its offsets are those of other rows';
  throw new OrcaError('OFFSET_UNAVAILABLE', `${cause}. Subscribe afresh`);
}
