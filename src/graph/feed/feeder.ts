import { messageOf, OrcaError } from '../../base/errors.js';
import { ignore } from '../../base/promises.js';
import { placeOf } from '../../catalog/names.js';
import type { Feed } from '../plan.js';
import type { Runner } from '../run/runner.js';
import type { Fault } from '../run/step.js';
import { FeedReader, progressOf } from './feed-reader.js';
import { mergeByTime } from './merge.js';

/** How long a stop waits for a source to clean up. Real time: it guards against sources that ignore their signal. */
const GRACE_MS = 2000;

/** Reads a graph's sources while it runs, and tells the graph when they end. */
export class Feeder {
  /** The bounded sources that have been read to their end, and whose end the graph has handled. */
  private readonly finished = new Set<Feed>();
  private readonly exhausted = new Set<Feed>();
  private reading: { controller: AbortController; readers: FeedReader[]; done: Promise<unknown> } | undefined;

  constructor(
    private readonly runner: Runner,
    private readonly events: { finished(): void; failed(error: unknown): void },
  ) {}

  get isFinished(): boolean {
    return this.runner.execution.plan.feeds.every((feed) => !feed.source.bounded || this.finished.has(feed));
  }

  start(): void {
    const { plan, tables } = this.runner.execution;
    const controller = new AbortController();
    const feeds = plan.feeds.filter((feed) => !this.finished.has(feed));
    const readers = feeds.map((feed) => new FeedReader(feed, tables, plan.fqn, controller.signal));
    this.reading = { controller, readers, done: this.readAll(readers) };
  }

  /** Waits for the rows that sources hold. A merged source is left out, since its rows may wait for another's. */
  async settle(): Promise<void> {
    const readers = this.reading?.readers.filter(({ feed }) => feed.mergeBy === undefined) ?? [];
    await Promise.allSettled(readers.flatMap(({ held }) => [...held]));
  }

  async stop(): Promise<void> {
    const { reading } = this;
    if (!reading) return;
    reading.controller.abort();
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise((resolve) => (timer = setTimeout(resolve, GRACE_MS, 'late')));
    const outcome = await Promise.race([reading.done, timeout]);
    clearTimeout(timer);
    for (const reader of reading.readers) reader.isAbandoned = true;
    if (this.reading === reading) this.reading = undefined;
    if (outcome === 'late') this.warn(`a source was still running ${GRACE_MS} ms after its signal, and is left behind`);
  }

  private async readAll(readers: FeedReader[]): Promise<void> {
    const { clock } = this.runner.execution.environment;
    for (const reader of readers.filter(({ feed }) => feed.readFirst)) await this.guard([reader], this.pour(reader));
    const merged = readers.filter(({ feed }) => feed.mergeBy !== undefined);
    const free = readers.filter(({ feed }) => feed.mergeBy === undefined && !feed.readFirst);
    const reads = free.map((reader) => this.guard([reader], this.pour(reader)));
    if (merged.length > 0) reads.push(this.guard(merged, mergeByTime(merged, clock, this.ended)));
    await Promise.all(reads);
  }

  /** A source may answer its signal by throwing, which is no fault. */
  private async guard(readers: FeedReader[], reading: Promise<void>): Promise<void> {
    await reading.catch((error: unknown) => readers[0].signal.aborted || this.events.failed(error));
    const closing = readers.map((reader) =>
      reader.close().catch((fault: Fault) => this.warn(fault.place, fault.cause)),
    );
    await Promise.all(closing);
  }

  private async pour(reader: FeedReader): Promise<void> {
    while (!this.exhausted.has(reader.feed) && (await reader.pull())) await reader.deliver(reader.rows!.length);
    await this.ended(reader);
  }

  private readonly ended = async ({ feed, signal, table }: FeedReader): Promise<void> => {
    if (signal.aborted || !feed.source.bounded) return;
    this.exhausted.add(feed);
    await table.settle();
    // Not waited for: the source is done, however long the graph takes. It rejects only when the graph has failed.
    this.announce(feed, signal).catch(ignore);
  };

  private async announce(feed: Feed, signal: AbortSignal): Promise<void> {
    const { runner } = this;
    const { plan, tables, ended } = runner.execution;
    const ends = new Map<string, number>();
    for (const other of plan.feeds) {
      const end = this.exhausted.has(other) ? progressOf(tables, plan.fqn, other).end : Infinity;
      ends.set(other.table, Math.max(ends.get(other.table) ?? 0, end));
    }
    const sources = [...ends].filter(([, end]) => end < Infinity);
    // A source that ended in an earlier run, and has given nothing since, does not flush the windows again.
    const isNews = sources.some(([table, end]) => !ended?.sources.some((old) => old[0] === table && old[1] === end));
    if (isNews) await runner.request({ kind: 'end', tables: sources.map(([table]) => table), sources });
    await runner.drain();
    if (signal.aborted) return;
    this.finished.add(feed);
    if (this.isFinished) this.events.finished();
  }

  private warn(what: string, cause?: unknown): void {
    const { plan, environment } = this.runner.execution;
    const message = `${placeOf('graph', plan.fqn)}, ${what}${cause === undefined ? '' : `: ${messageOf(cause)}`}`;
    environment.warn(new OrcaError('USER_FUNCTION_FAILED', message, { cause }));
  }
}
