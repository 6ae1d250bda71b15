/** The SQL of one runtime. */
import { z } from 'zod';
import { OrcaError, show, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { Deferred } from '../base/promises.js';
import type { Tables } from '../catalog/tables.js';
import { concatBatches, toBatch, type Batch } from '../data/batch.js';
import type { HistoryTables } from '../partitioned/tables.js';
import { parseParams } from './params.js';
import { ProcessPool } from './pool.js';
import { Query, type Order, type Surroundings } from './query.js';

/** Each query at work is a process, so a burst of them takes turns. */
const MOST_AT_WORK = 4;

const SQL_OPTIONS = optionsOf({
  signal: z.instanceof(AbortSignal).optional(),
  timeoutMs: z
    .int()
    .positive()
    .max(2 ** 31 - 1)
    .optional(),
  memoryBytes: z.int().positive().optional(),
  threads: z.int().min(1).max(1024).optional(),
});

export function orderOf(catalog: string, text: unknown, params: unknown, options: unknown): Order {
  return within('sql', () => {
    requireOption(typeof text === 'string', `expected the query as text, got ${show(text)}`);
    return { catalog, text, params: parseParams(params), ...parseOptions(SQL_OPTIONS, options) };
  });
}

/** The query of a stream, once it has begun. */
interface Held {
  query?: Query;
}

export class Queries {
  private readonly around: Surroundings;
  private readonly open = new Set<Query>();
  /** In order of arrival. The first few are at work. */
  private readonly turns: Deferred[] = [];
  /** A stream that is let go of before its end would keep its process for good. */
  private readonly abandoned = new FinalizationRegistry<Held>(({ query }) => {
    if (query && this.open.delete(query)) void query.stop(new OrcaError('CANCELLED', 'the stream was abandoned'));
  });

  constructor(tables: Tables, history: HistoryTables) {
    this.around = { tables, history, pool: new ProcessPool() };
  }

  /** The whole result in parts of one schema, of which there is at least one. */
  async parts(order: Order): Promise<Batch[]> {
    const batches: Batch[] = [];
    for await (const batch of this.run(order)) batches.push(batch);
    const { fields } = batches.at(-1)!;
    return batches.map((batch) => toBatch(fields, batch));
  }

  async whole(order: Order): Promise<Batch> {
    const batches = await this.parts(order);
    return concatBatches(batches[0].fields, batches);
  }

  stream(order: Order): AsyncIterable<Batch> {
    const held: Held = {};
    const stream = steady(this.run(order, held));
    this.abandoned.register(stream, held);
    return stream;
  }

  async close(): Promise<void> {
    const reason = new OrcaError('CLOSED', 'the runtime is closed');
    await Promise.all([...[...this.open].map((query) => query.stop(reason)), this.around.pool.close()]);
  }

  /** A stream gives `held`. */
  private async *run(order: Order, held?: Held): AsyncGenerator<Batch, void> {
    this.around.tables.checkCatalog(order.catalog);
    const query = new Query(this.around, order);
    // A server keeps its own count.
    const turn = order.resultBytes === undefined ? this.joinQueue() : undefined;
    this.open.add(query);
    if (held) held.query = query;
    try {
      for await (const batch of query.batches(turn?.promise)) {
        // The reader of a stream may wait for another query, which must not wait for this one.
        if (held) this.leaveQueue(turn);
        yield batch;
      }
    } finally {
      this.open.delete(query);
      this.leaveQueue(turn);
    }
  }

  private joinQueue(): Deferred {
    const turn = new Deferred();
    if (this.turns.push(turn) <= MOST_AT_WORK) turn.resolve();
    return turn;
  }

  private leaveQueue(turn: Deferred | undefined): void {
    const place = turn ? this.turns.indexOf(turn) : -1;
    if (place < 0) return;
    this.turns.splice(place, 1);
    this.turns.at(MOST_AT_WORK - 1)?.resolve();
  }
}

/** The batches that have rows, and the first. */
async function* steady(batches: AsyncIterable<Batch>): AsyncGenerator<Batch, void> {
  let first: Batch | undefined;
  for await (const batch of batches) {
    checkSameTypes((first ??= batch), batch);
    if (batch.length > 0 || batch === first) yield batch;
  }
}

function checkSameTypes(first: Batch, batch: Batch): void {
  const i = batch.fields.findIndex(({ type }, position) => type !== first.fields[position].type);
  if (i < 0) return;
  const { name, type } = batch.fields[i];
  throw new OrcaError(
    'INVALID_VALUE',
    `column ${show(name)} began as ${first.fields[i].type}, but later rows need ${type}. ` +
      'Give it another name and a cast, such as to TIMESTAMP_NS or TIME_NS',
  );
}
