import { tableToIPC } from 'apache-arrow';
import { OrcaError, within } from '../base/errors.js';
import type { ReadOptions } from '../catalog/stream-table.js';
import type { SubscribedBatch } from '../catalog/subscription-options.js';
import { lastRows } from '../catalog/table-keys.js';
import { concatBatches, toBatch, type Batch, type BatchInput } from '../data/batch.js';
import { columnIndex, type Fields, type Schema } from '../data/schema.js';
import { MEDIA, type QueryOf, type TableDescription } from '../protocol/index.js';
import { TableHandle } from './handle.js';
import { checkOptions, PLAIN_TEXT, SIGNAL, wholeNumber } from './options.js';
import { fetchPage, withOffset, type BatchPage } from './pages.js';
import { randomId } from './session.js';
import type { RemoteSubscribeOptions } from './subscribe-options.js';
import { ResumingSubscription, type RemoteSubscription } from './subscription.js';

/** The options of a remote table's `append`. */
export interface RemoteAppendOptions {
  /** Names these rows, so that the server stores them once however often they are sent. By default a random one. */
  readonly idempotencyKey?: string;
  /** Gives up waiting. The rows may be stored all the same. */
  readonly signal?: AbortSignal;
}

/** The options of a remote table's `read`. */
export interface RemoteReadOptions extends ReadOptions {
  /** Start this many rows before the end, in place of `offset`. */
  readonly last?: number;
  readonly signal?: AbortSignal;
}

const APPEND_RULES = { idempotencyKey: PLAIN_TEXT, signal: SIGNAL };
const READ_RULES = { offset: wholeNumber(0), limit: wholeNumber(0), last: wholeNumber(0), signal: SIGNAL };

/** A handle on a server's stream table. */
export class RemoteTable<S extends Schema = Schema> extends TableHandle {
  /**
   * Appends all of the rows or none, once, even if the request has to be repeated. Appends reach a table in the order of
   * their calls. Resolves once the rows are stored and no graph that reads them is far behind.
   */
  async append(data: BatchInput<S>, options?: RemoteAppendOptions): Promise<void> {
    const { session } = this;
    const { idempotencyKey = randomId(), signal } = checkOptions(`${this.place}, append`, options, APPEND_RULES);
    session.checkOpen();
    // The caller may reuse its rows as soon as this call returns.
    const input = this.#encodeNow(data) ?? (Array.isArray(data) ? data.map(copyOfRow) : data);
    await session.inTurn(this.fqn, signal, async () => {
      const body = input instanceof Uint8Array ? input : this.#encode((await this.describe(signal)).columns, input);
      await this.#send(body, idempotencyKey, signal);
    });
  }

  /** The rows that the table keeps, with the offset at which to subscribe for more. Of a changelog, each key's last row. */
  async read(options?: RemoteReadOptions): Promise<SubscribedBatch<S>> {
    const { signal, ...query } = checkOptions(`${this.place}, read`, options, READ_RULES);
    const { kind, keyColumns } = await this.session.call('getTable', this.params, { signal });
    const batches: Batch[] = [];
    let nextOffset = 0;
    for await (const page of this.pages(query, signal)) {
      batches.push(page.batch);
      nextOffset = page.nextOffset;
    }
    const rows = concatBatches(batches[0].fields, batches);
    const keys = { keyColumns: keyColumns.map((name) => columnIndex(rows.fields, name)) };
    return withOffset(kind === 'changelog' ? lastRows(keys, rows) : rows, nextOffset) as SubscribedBatch<S>;
  }

  /** The table's rows in order, each once, through lost connections and restarts of the server. */
  subscribe(options?: RemoteSubscribeOptions<S>): RemoteSubscription<S> {
    this.session.checkOpen();
    const subscription = new ResumingSubscription(this.session, this.params, options);
    return subscription as unknown as RemoteSubscription<S>;
  }

  /** @internal */
  async describe(signal?: AbortSignal): Promise<TableDescription> {
    const { session } = this;
    const table = await session.retry((signal) => session.site.call('getTable', this.params, { signal }), signal);
    session.fields.set(this.fqn, table.columns);
    return table;
  }

  /** @internal At least one page, and no rows that were appended after the first was read. */
  async *pages(query: QueryOf<'read'>, signal?: AbortSignal): AsyncGenerator<BatchPage> {
    const { session } = this;
    const get = (query: QueryOf<'read'>): Promise<BatchPage> =>
      session.retry((signal) => fetchPage(session.site, 'read', this.params, { query, signal }), signal);
    let page = await get(query);
    const { tableId } = page;
    const end = Math.min(page.endOffset, page.offset + (query.limit ?? Infinity));
    for (yield page; page.nextOffset < end && page.nextOffset > page.offset; yield page) {
      page = await get({ offset: page.nextOffset, cursor: page.cursor, limit: end - page.nextOffset });
      if (page.tableId !== tableId)
        throw new OrcaError('OFFSET_UNAVAILABLE', `${this.place} was made anew during the read`);
    }
  }

  /** Rows that do not fit the columns which were last seen get another chance, since the table may have been made anew. */
  #encodeNow(data: unknown): Uint8Array | undefined {
    const fields = this.session.fields.get(this.fqn);
    try {
      return fields && this.#encode(fields, data);
    } catch {
      return undefined;
    }
  }

  #encode(fields: Fields, data: unknown): Uint8Array {
    return tableToIPC(within(this.place, () => toBatch(fields, data)).toArrow(), 'stream');
  }

  async #send(body: Uint8Array, key: string, signal: AbortSignal | undefined): Promise<void> {
    const { session } = this;
    try {
      await session.store('append', this.params, { body, signal }, { type: MEDIA.arrow, key, place: this.place });
    } catch (error) {
      session.fields.delete(this.fqn);
      throw error;
    }
  }
}

function copyOfRow(row: unknown): unknown {
  return row && Object.getPrototypeOf(row) === Object.prototype ? { ...row } : row;
}
