import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { systemClock } from '../base/clock.js';
import { ignore } from '../base/promises.js';
import type { RejectedMessage, Source, SourceChunk } from '../connector/source.js';
import type { Batch } from '../data/batch.js';
import type { Json } from '../data/row-types.js';
import { checkDelivery, checkIdentity, DEFAULT_TIMEOUT, inTime, rowsOf, SAMPLE_ROWS, sampleBatch } from './sample.js';
import { SCHEMA, stored, type ContractCheck, type SampleRow } from './sample.js';

type MakeSource = () => Source | Promise<Source>;

/** How `sourceContract` gets at a kind of source. */
export interface SourceHarness {
  /**
   * Puts the rows in a new place, such as a topic or a file. Returns a function that makes a source on that place, as
   * each new process would. Give the source a small batch size, so that it has positions to resume from.
   */
  prepare(rows: Batch): MakeSource | Promise<MakeSource>;
  /** The same, with one message that cannot be read after the first `goodRows`. Leave it out if there can be none. */
  prepareWithBadMessage?(rows: Batch, goodRows: number): MakeSource | Promise<MakeSource>;
  /** Milliseconds to wait for a chunk. Default 30 s. */
  readonly timeout?: number;
}

/** As long as the runtime waits. */
const STOP_TIMEOUT = 2000;
const MOST_CRASHES = 4;

/** Stands in for a table. What it has stored outlives a crash. */
class Store {
  readonly rows: SampleRow[] = [];
  readonly rejected: RejectedMessage[] = [];
  position: Json | undefined;

  take({ data, position, rejected = [] }: SourceChunk): void {
    this.rows.push(...rowsOf(data));
    this.rejected.push(...rejected);
    if (position !== undefined) this.position = stored(position);
  }
}

/** One start of a source. */
class Reading {
  readonly stop = new AbortController();
  readonly chunks: AsyncIterator<SourceChunk>;

  constructor(
    readonly source: Source,
    readonly store: Store,
    private readonly timeout: number,
  ) {
    const context = {
      schema: SCHEMA,
      position: store.position,
      signal: this.stop.signal,
      clock: systemClock,
      hold: ignore,
    };
    this.chunks = source.read(context)[Symbol.asyncIterator]();
  }

  async pull(): Promise<SourceChunk | undefined> {
    const next = await inTime(this.chunks.next(), this.timeout, 'the next chunk, or the end, must come');
    return next.done ? undefined : next.value;
  }

  /** To the end of a bounded source, and to the last row of another. */
  async readAll(): Promise<void> {
    const { source, store } = this;
    while (source.bounded || !store.rows.some(({ id }) => id === SAMPLE_ROWS - 1)) {
      const chunk = await this.pull();
      if (!chunk) return;
      store.take(chunk);
      await chunk.acknowledge?.();
    }
  }

  async close(): Promise<void> {
    this.stop.abort();
    await inTime(this.chunks.return?.(), STOP_TIMEOUT, 'a source that is stopped must close');
  }
}

/** The step that a crash comes before. */
type Moment = 'stored' | 'acknowledged' | 'followed by the next';

class Checks {
  constructor(private readonly harness: SourceHarness) {}

  async identity(): Promise<void> {
    const make = await this.harness.prepare(sampleBatch());
    const source = await make();
    checkIdentity(source, await make());
    assert.equal(typeof source.bounded, 'boolean', 'it must say whether it is bounded');
  }

  async delivery(): Promise<void> {
    const { rows } = await this.readAll(await this.harness.prepare(sampleBatch()), new Store());
    checkDelivery(rows, 'exactly-once', 'without a crash');
  }

  async stop(): Promise<void> {
    await this.session(await this.harness.prepare(sampleBatch()), new Store(), stopWhileWaiting);
  }

  async crash(moment: Moment): Promise<void> {
    for (let chunks = 0, isOver = false; chunks < MOST_CRASHES && !isOver; chunks++) {
      const [make, store] = [await this.harness.prepare(sampleBatch()), new Store()];
      const { guarantee = 'at-most-once', bounded } = await make();
      isOver = await this.session(make, store, (reading) => crashAfter(reading, chunks, moment));
      // Rows that may be lost cannot be waited for.
      if (bounded || guarantee !== 'at-most-once') await this.readAll(make, store);
      checkDelivery(store.rows, guarantee, `after a crash at chunk ${chunks + 1}`);
    }
  }

  async badMessage(): Promise<void> {
    const { rows, rejected } = await this.readAll(
      await this.harness.prepareWithBadMessage!(sampleBatch(), 5),
      new Store(),
    );
    checkDelivery(rows, 'exactly-once', 'around a bad message');
    assert.equal(rejected.length, 1, 'exactly the bad message must be rejected');
    const [{ bytes, position, reason }] = rejected;
    assert.ok(bytes instanceof Uint8Array && position && reason, 'it must have bytes, a position and a reason');
  }

  private async readAll(make: MakeSource, store: Store): Promise<Store> {
    await this.session(make, store, (reading) => reading.readAll());
    return store;
  }

  private async session<T>(make: MakeSource, store: Store, use: (reading: Reading) => Promise<T>): Promise<T> {
    const reading = new Reading(await make(), store, this.harness.timeout ?? DEFAULT_TIMEOUT);
    const result = use(reading);
    // If both fail, the first failure is the one that explains it.
    await result.then(
      () => reading.close(),
      () => reading.close().catch(ignore),
    );
    return result;
  }
}

/**
 * The checks that every source must pass, for any test framework: values and order, stopping, bad messages, and the
 * stated guarantee over a crash before the rows are stored, before they are acknowledged, and after.
 *
 * ```ts fragment
 * for (const { name, run } of sourceContract({ prepare })) test(name, run);
 * ```
 */
export function sourceContract(harness: SourceHarness): ContractCheck[] {
  const checks = new Checks(harness);
  const badMessage = 'sets a bad message aside with its bytes, place and reason, and keeps its neighbours';
  return [
    { name: 'has a stable name, and states its guarantee and whether it ends', run: () => checks.identity() },
    { name: 'delivers every row once, in order and unchanged', run: () => checks.delivery() },
    { name: 'stops soon after its signal', run: () => checks.stop() },
    ...(['stored', 'acknowledged', 'followed by the next'] as const).map((moment) => ({
      name: `keeps its guarantee over a crash before a chunk is ${moment}`,
      run: () => checks.crash(moment),
    })),
    ...(harness.prepareWithBadMessage ? [{ name: badMessage, run: () => checks.badMessage() }] : []),
  ];
}

/** Handles so many chunks that have rows, and the next only up to that moment. True if that was the last. */
async function crashAfter(reading: Reading, chunks: number, moment: Moment): Promise<boolean> {
  for (let left = chunks; ;) {
    const chunk = await reading.pull();
    if (!chunk) return true;
    const rows = rowsOf(chunk.data);
    const isLast = rows.some(({ id }) => id === SAMPLE_ROWS - 1);
    const isCrash = rows.length > 0 && (left-- === 0 || isLast);
    if (!isCrash || moment !== 'stored') reading.store.take(chunk);
    if (!isCrash || moment === 'followed by the next') await chunk.acknowledge?.();
    if (isCrash) return isLast;
  }
}

async function stopWhileWaiting(reading: Reading): Promise<void> {
  if (!reading.source.bounded) await reading.readAll();
  // A source may answer its signal by throwing.
  const waiting = reading.chunks.next().catch(ignore);
  await setImmediate();
  reading.stop.abort();
  await inTime(waiting, STOP_TIMEOUT, 'a source that waits for data must answer its signal');
}
