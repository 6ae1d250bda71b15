/** The three ways to get rows out: a page, a page that is waited for, and a stream. */
import { requireOption } from '../../base/options.js';
import type { Batch } from '../../data/batch.js';
import { MEDIA, PAGE_HEADERS } from '../../protocol/index.js';
import type { BackendTable, Place, Portion, RowReader } from '../backend.js';
import { checkLimit, Refusal } from '../http/refusal.js';
import { arrowOf, jsonWithRows, portionOf, type Form } from '../rows/encode.js';
import { FrameStream } from '../rows/frame-stream.js';
import type { Call, Handlers } from './call.js';
import { tableOf } from './tables.js';

const PAGE_BYTES = 8 * 2 ** 20;
const OLDEST = -3;

export const READ_HANDLERS = {
  async read(call) {
    const { offset, cursor, limit, last } = call.query;
    requireOption(last === undefined || (offset ?? cursor) === undefined, 'give last or an offset, not both');
    const table = await tableOf(call);
    const page = new PageWriter(call, table, limit);
    const reader = await table.open({ offset: offset ?? OLDEST, cursor, last, beyondEnd: 'end' }, call.exchange.signal);
    try {
      const start = reader.place;
      const portion = { ...page.portion, rows: Math.min(page.portion.rows, last ?? Infinity) };
      page.send(start, reader, portion.rows > 0 ? await reader.next(portion, 0) : []);
    } finally {
      reader.close();
    }
  },

  async poll(call) {
    const { exchange, body } = call;
    checkNaming(call);
    const table = await tableOf(call);
    const page = new PageWriter(call, table, body.limit);
    const endTime = performance.now() + body.timeoutMs;
    const timeLeft = (): number => (exchange.signal.aborted ? 0 : Math.max(0, Math.ceil(endTime - performance.now())));
    await call.subscribers.with(table, body, exchange, async (subscriber) => {
      const start = subscriber.reader.place;
      let batches: Batch[];
      do batches = await subscriber.next(page.portion, timeLeft());
      while (batches.length === 0 && timeLeft() > 0);
      page.send(start, subscriber.reader, batches);
    });
  },

  async subscribe(call) {
    const { exchange, body, subscribers, limits } = call;
    checkNaming(call);
    const form = exchange.choose([MEDIA.jsonLines, MEDIA.frames]) === MEDIA.frames ? 'arrow' : 'json';
    checkLimit(limits, 'pageRows', body.batchSize, 'rows in a batchSize');
    await subscribers.with(await tableOf(call), body, exchange, (subscriber) =>
      new FrameStream(subscriber, subscribers, form, body, limits.pageRows).run(),
    );
  },
} satisfies Partial<Handlers>;

/** A name is a change: it saves a position, and keeps every other subscriber from that name. */
function checkNaming({ access, body }: Call<'poll'> | Call<'subscribe'>): void {
  if (body.actionName === undefined || access === 'write') return;
  const message = 'an actionName needs the write token. With the read token, leave it out and keep the offset yourself';
  throw new Refusal(403, 'ACCESS_DENIED', message);
}

class PageWriter {
  readonly portion: Portion;
  private readonly form: Form;

  constructor(
    private readonly call: Call<'read'> | Call<'poll'>,
    private readonly table: BackendTable,
    limit = Infinity,
  ) {
    this.form = call.exchange.choose([MEDIA.json, MEDIA.arrow]) === MEDIA.arrow ? 'arrow' : 'json';
    this.portion = portionOf(this.form, table.fields, Math.min(limit, call.limits.pageRows), PAGE_BYTES);
  }

  send({ offset }: Place, { place, endOffset }: RowReader, batches: readonly Batch[]): void {
    const { exchange, downloads } = this.call;
    if (exchange.isOver) return;
    const { id: tableId, fields } = this.table;
    const head = { tableId, offset, nextOffset: place.offset, endOffset, cursor: place.cursor };
    const isArrow = this.form === 'arrow';
    const body = isArrow ? arrowOf(fields, batches) : jsonWithRows({ ...head, columns: fields }, fields, batches);
    const share = downloads.share();
    share.add(body.length);
    exchange.response.once('close', share.release);
    if (!isArrow) return exchange.send(200, MEDIA.json, body);
    const headers = Object.entries(head).flatMap(([name, value]) =>
      value === undefined ? [] : [[PAGE_HEADERS[name as keyof typeof head], value] as const],
    );
    exchange.send(200, MEDIA.arrow, body, Object.fromEntries(headers));
  }
}
