/** Moves a connector's rows into the job. Its position is in the journal, so it commits with the rows that it covers. */
import { systemClock } from '../../base/clock.js';
import { locate } from '../../base/errors.js';
import { ignore, promised } from '../../base/promises.js';
import { byTopic } from '../../brokers/kafka/cluster.js';
import { connectionOf } from '../../brokers/kafka/options.js';
import type { Place } from '../../brokers/kafka/protocol.js';
import { badMessageError } from '../../connector/bad-message.js';
import type { RejectedMessage, Source, SourceChunk } from '../../connector/source.js';
import { toBatch } from '../../data/batch.js';
import type { Json } from '../../data/row-types.js';
import type { Fields } from '../../data/schema.js';
import type { Feed } from '../../graph/plan.js';
import type { KafkaPosition } from '../../sources/kafka/progress.js';
import { KafkaSource } from '../../sources/kafka/source.js';
import { toWrite } from '../job/messages.js';
import { NAMES } from '../job/record.js';
import type { TaskFigures } from '../job/reports.js';
import type { Origin } from '../plan/cluster-plan.js';
import { Appender, FeedWriter } from '../task/appender.js';
import type { Outgoing } from '../task/contract.js';
import { Arrivals, type Output, type Work, type WorkContext } from './work.js';

const QUIET_INTERVAL = 250;
const TRANSACTION_BYTES = 32 * 2 ** 20;

/** All of the task's state, so each entry of its journal is a whole one. */
interface Progress {
  position?: Json;
  writer?: unknown;
  rows: number;
  rejected: number;
  hasEnded: boolean;
}

export class SourceWork implements Work {
  readonly isRepeating = false;
  private readonly feed: Pick<Feed, 'source' | 'onBadMessage'>;
  private readonly progress: Progress;
  private readonly appender: Appender;
  /** None for a table's JSON, which counts among its appends. */
  private readonly writer: FeedWriter | undefined;
  private readonly arrivals: Arrivals<IteratorResult<SourceChunk>>;
  private readonly stopping = new AbortController();
  private readonly held = new Set<Promise<unknown>>();
  private readonly chunks: AsyncIterator<SourceChunk> | undefined;
  private readonly outgoing: Outgoing[] = [];
  private outgoingBytes = 0;
  private hasChanged = false;
  /** The chunk after which nothing is pulled until the commit. */
  private last: SourceChunk | undefined;
  private lastRowsAt = Date.now();
  /** When its last messages were committed, or undefined while some are not. */
  private sentAt: number | undefined = Date.now();
  /** The last look at a Kafka source that found nothing. */
  private look = { from: 0, to: 0 };

  constructor(
    private readonly context: WorkContext,
    private readonly origin: Origin,
  ) {
    const { plan, job, saved, cluster } = context;
    const { maxMessageBytes } = job;
    const progress = (saved.entries.at(-1) ?? saved.snapshot?.state) as Progress | undefined;
    this.progress = progress ?? { rows: 0, rejected: 0, hasEnded: false };
    this.feed = origin.feed ? plan.feeds[origin.feed.index] : jsonFeed(context, origin);
    this.appender = new Appender(job.plan, { maxMessageBytes });
    this.writer = origin.feed && new FeedWriter(job.plan, origin.id, { maxMessageBytes });
    if (progress) this.writer?.load(progress.writer);
    this.arrivals = new Arrivals(context.wake);
    this.chunks = this.progress.hasEnded ? undefined : this.open();
    cluster.signal.addEventListener('abort', () => this.close());
    this.pull();
  }

  get output(): Work['output'] {
    return !this.hasChanged ? 'none' : this.last ? 'urgent' : 'some';
  }

  step(): Promise<boolean> {
    try {
      const [next] = this.arrivals.take();
      if (next?.done) this.end();
      else if (next) this.accept(next.value);
      else if (Date.now() >= (this.deadline() ?? Infinity)) this.quiet();
      return Promise.resolve(next !== undefined);
    } catch (error) {
      throw locate(`source "${this.feed.source.name}"`, error);
    }
  }

  /**
   * When to tell the others not to wait. The timekeeper takes that word to rest on a look that began after the last
   * report was committed. Silence from Kafka counts only as far as its brokers have vouched for it.
   */
  deadline(): number | undefined {
    const { idleTimeout } = this.origin;
    const { sentAt, look } = this;
    if (!this.writer || idleTimeout === null || sentAt === undefined || this.last || this.progress.hasEnded)
      return undefined;
    const due = Math.max(this.lastRowsAt + idleTimeout, sentAt + QUIET_INTERVAL);
    return this.feed.source instanceof KafkaSource && (look.from < sentAt || look.to < due) ? undefined : due;
  }

  take(): Promise<Output> {
    const { last } = this;
    const writes = this.outgoing.splice(0).map(toWrite);
    const [entries, offsets] = this.hasChanged ? [[this.save().state], this.offsets()] : [[], []];
    const committed = async (): Promise<void> => {
      if (writes.length > 0 && this.outgoing.length === 0) this.sentAt = Date.now();
      if (!last || entries.length === 0) return;
      await promised(() => last.acknowledge?.()).catch(this.unlessStopping);
      [this.last, this.lastRowsAt] = [undefined, Date.now()];
      this.pull();
    };
    [this.hasChanged, this.outgoingBytes] = [false, 0];
    return Promise.resolve({ writes, entries, offsets, committed });
  }

  save(): ReturnType<Work['save']> {
    return { state: { ...this.progress, writer: this.writer?.save() }, needs: [] };
  }

  canStop(): boolean {
    this.stopping.abort();
    return this.held.size === 0;
  }

  figures(): TaskFigures {
    const { rows, rejected, hasEnded } = this.progress;
    const [reads] = byTopic(this.offsets(), ({ partition }) => partition);
    return { rowsIn: rows, rowsOut: rows, rejected, hasEnded, reads, lag: this.kafkaPosition?.lag };
  }

  private get kafkaPosition(): KafkaPosition | undefined {
    return this.feed.source instanceof KafkaSource ? (this.progress.position as KafkaPosition | undefined) : undefined;
  }

  private offsets(): Place[] {
    const position = this.kafkaPosition;
    if (position?.cluster !== this.context.cluster.id) return [];
    const { topic } = this.feed.source as KafkaSource;
    return Object.entries(position.offsets).map(([partition, offset]) => ({ topic, partition: +partition, offset }));
  }

  private open(): AsyncIterator<SourceChunk> {
    const { wake } = this.context;
    const schema = this.fieldsOf(this.origin.table).map(({ name, type }) => [name, type] as const);
    const hold = (delivered: Promise<unknown>): void => {
      this.held.add(delivered);
      void delivered.catch(ignore).then(() => (this.held.delete(delivered), wake()));
    };
    const { signal } = this.stopping;
    const chunks = this.ownPart().read({ schema, position: this.progress.position, signal, clock: systemClock, hold });
    return chunks[Symbol.asyncIterator]();
  }

  private ownPart(): Source {
    const { source } = this.feed;
    const { feed } = this.origin;
    if (!feed || !(source instanceof KafkaSource)) return source;
    const onCaughtUp = (from: number): void => {
      this.look = { from, to: Date.now() };
      this.context.wake();
    };
    return source.with({ share: { part: feed.part, of: this.context.job.parts[feed.index] }, onCaughtUp });
  }

  private pull(): void {
    if (!this.chunks) return;
    // A source may end or throw because it was told to stop.
    const stopped = (): Promise<never> | undefined => (this.stopping.signal.aborted ? new Promise(ignore) : undefined);
    const next = this.chunks.next().then(
      (result) => (result.done && stopped()) || result,
      (error: Error) => stopped() ?? Promise.reject(error),
    );
    this.arrivals.expect(next);
  }

  private accept(chunk: SourceChunk): void {
    const { progress, writer, appender } = this;
    const { table } = this.origin;
    const now = Date.now();
    const rows = toBatch(this.fieldsOf(table), chunk.data);
    if (chunk.rejected?.length) this.setAside(chunk.rejected, now);
    if (rows.length > 0) {
      this.send(writer ? writer.append(rows, now) : appender.append(table, rows, now));
      this.lastRowsAt = now;
    }
    if (chunk.position !== undefined) progress.position = chunk.position;
    progress.rows += rows.length;
    this.hasChanged = true;
    if (chunk.acknowledge || this.outgoingBytes >= TRANSACTION_BYTES) this.last = chunk;
    else this.pull();
  }

  private setAside(messages: readonly RejectedMessage[], now: number): void {
    const { source, onBadMessage } = this.feed;
    const [first] = messages;
    if (onBadMessage === 'fail') throw badMessageError(first, 'set onBadMessage to "skip" or { deadLetter }');
    this.progress.rejected += messages.length;
    if (!this.writer)
      this.context.warn(new Error(`skipped ${messages.length} bad, first at ${first.position}: ${first.reason}`));
    if (onBadMessage === 'skip') return;
    const rows = messages.map(({ position, reason, bytes }) => ({ source: source.name, position, reason, bytes }));
    const { deadLetter } = onBadMessage;
    this.send(this.appender.append(deadLetter, toBatch(this.fieldsOf(deadLetter), rows), now));
  }

  private quiet(): void {
    // It may have nobody to tell.
    this.sentAt = Date.now();
    this.send(this.writer!.quiet());
  }

  private end(): void {
    this.send(this.writer?.end() ?? []);
    this.progress.hasEnded = this.hasChanged = true;
  }

  private send(messages: readonly Outgoing[]): void {
    for (const message of messages) {
      this.outgoing.push(message);
      this.outgoingBytes += message.bytes.length;
      [this.hasChanged, this.sentAt] = [true, undefined];
    }
  }

  /** A source that has been told to stop may fail for that reason. The next owner acknowledges what this one could not. */
  private readonly unlessStopping = (error: unknown): void => {
    if (!this.stopping.signal.aborted) throw error;
  };

  private close(): void {
    this.stopping.abort();
    this.chunks?.return?.().catch(this.context.warn);
  }

  private fieldsOf(table: string): Fields {
    return this.context.plan.tables.find(({ fqn }) => fqn === table)!.definition.fields;
  }
}

/** Nobody could get a job past a bad message here, so it is skipped, counted and logged. It stays in its topic. */
function jsonFeed({ cluster }: WorkContext, { table }: Origin): Pick<Feed, 'source' | 'onBadMessage'> {
  return {
    source: new KafkaSource({ ...connectionOf(cluster.options), topic: NAMES.json(table) }),
    onBadMessage: 'skip',
  };
}
