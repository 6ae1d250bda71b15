/** A client's appends, in the order of the calls. Those that are made during a transaction go into the next together. */
import { randomUUID } from 'node:crypto';
import { locate, OrcaError } from '../../base/errors.js';
import { Deferred } from '../../base/promises.js';
import { TransactionalProducer, type PartitionWrite } from '../../brokers/kafka/producer.js';
import { placeOf } from '../../catalog/names.js';
import { toBatch } from '../../data/batch.js';
import type { Receipt } from '../../server/backend.js';
import { followLast } from '../job/follow.js';
import { mergeWrites, toWrite } from '../job/messages.js';
import { NAMES, type JobRecord } from '../job/record.js';
import type { Registry } from '../job/registry.js';
import { Appender } from '../task/appender.js';
import type { Link } from './link.js';
import { Receipts } from './receipts.js';

/** How long a client that is killed in the middle of an append holds up the table's readers. */
const TRANSACTION_TIMEOUT = 60_000;
const TRANSACTION_BYTES = 32 * 2 ** 20;
/** The least that a job's topics take. A larger message goes alone. */
const BATCH_BYTES = 1_000_000;
const MOST_TRIES = 3;
/** For this long a client relies on what it has learnt of the others, since asking takes round trips. */
const FOLLOW_INTERVAL = 1000;

export const OUTCOMES = {
  none: '. Nothing was appended',
  inDoubt: '. All of the rows may have been appended, or none',
};

interface Append {
  readonly table: string;
  readonly data: unknown;
  readonly receipt: Receipt | undefined;
  readonly done: Deferred<boolean>;
}

interface JobWriter {
  readonly appender: Appender;
  readonly receipts: Receipts;
  /** By table, when the appender last learnt how far other clients have come. */
  readonly followedAt: Map<string, number>;
}

export class AppendQueue {
  /** Resolves when no append is waiting. */
  drained = Promise.resolve();
  private readonly waiting: Append[] = [];
  private isBusy = false;
  private readonly producer: TransactionalProducer;
  private hasId = false;
  private isInDoubt = false;
  /** By the job's id. */
  private readonly writers = new Map<string, JobWriter>();

  constructor(private readonly link: Link) {
    const transactionalId = NAMES.appends(link.catalog, randomUUID());
    const settings = { transactionalId, transactionTimeout: TRANSACTION_TIMEOUT, maxBatchBytes: BATCH_BYTES };
    this.producer = new TransactionalProducer(link.cluster, { ...settings, compression: 'none' });
  }

  /** True if the receipt shows that these rows were stored before. */
  append(table: string, data: unknown, receipt?: Receipt): Promise<boolean> {
    const done = new Deferred<boolean>();
    this.waiting.push({ table, data, receipt, done });
    if (!this.isBusy) this.drained = this.drain();
    return done.promise.catch((error: unknown) => Promise.reject(locate(placeOf('table', table), error) as Error));
  }

  private async drain(): Promise<void> {
    for (this.isBusy = true; this.waiting.length > 0;) {
      const taken = new Map<Append, boolean>();
      this.isInDoubt = false;
      try {
        await this.commit(await this.gather(taken));
        for (const [{ done }, isRepeated] of taken) done.resolve(isRepeated);
      } catch (error) {
        this.writers.clear();
        // Those that wait fail too, or they would get ahead of one that the caller makes again.
        for (const { done } of taken.keys()) done.reject(withOutcome(error, this.isInDoubt));
        for (const { done } of this.waiting.splice(0)) done.reject(withOutcome(error, false));
      }
    }
    this.isBusy = false;
  }

  private async gather(taken: Map<Append, boolean>): Promise<PartitionWrite[]> {
    const registry = await this.link.registry();
    const writes: PartitionWrite[] = [];
    const caughtUp = new Set<Receipts>();
    let count = 0;
    for (let bytes = 0; count < this.waiting.length && bytes < TRANSACTION_BYTES;) {
      const append = this.waiting[count++];
      const own = await this.writesOf(append, registry, caughtUp).catch((error: unknown) => {
        // Only a fault of its own is the end of this append alone.
        if (error instanceof OrcaError && error.code === 'IO_FAILED') throw error;
        append.done.reject(error);
      });
      if (own === undefined) continue;
      taken.set(append, own === 'repeated');
      for (const write of own === 'repeated' ? [] : own) {
        writes.push(write);
        bytes += write.messages[0].value!.length;
      }
    }
    this.waiting.splice(0, count);
    return mergeWrites(writes);
  }

  private async writesOf(
    { table, data, receipt }: Append,
    registry: Registry,
    caughtUp: Set<Receipts>,
  ): Promise<PartitionWrite[] | 'repeated'> {
    const batch = toBatch(registry.table(table).fields, data);
    const job = registry.userOf(table);
    if (!job || job.isDropped) throw new OrcaError('INVALID_STATE', 'its graph has been dropped. Start a worker first');
    const { appender, receipts, followedAt } = this.writerOf(job);
    if (performance.now() - (followedAt.get(table) ?? -Infinity) >= FOLLOW_INTERVAL) {
      await Promise.all(appender.toFollow(table).map((origin) => followLast(this.link.cluster, appender, origin)));
      followedAt.set(table, performance.now());
    }
    if (receipt && !caughtUp.has(receipts)) await receipts.catchUp().then(() => caughtUp.add(receipts));
    if (receipt && receipts.has(table, receipt)) return 'repeated';
    const writes = appender.append(table, batch, Date.now()).map(toWrite);
    return receipt ? [...writes, receipts.add(table, receipt)] : writes;
  }

  private writerOf({ id, plan, maxMessageBytes }: JobRecord): JobWriter {
    if (!this.writers.has(id)) {
      const receipts = new Receipts(this.link.cluster, plan.graph);
      this.writers.set(id, { appender: new Appender(plan, { maxMessageBytes }), receipts, followedAt: new Map() });
    }
    return this.writers.get(id)!;
  }

  /** The id is this client's alone, so to be fenced means that the transaction timed out, and it can be made again. */
  private async commit(writes: readonly PartitionWrite[]): Promise<void> {
    const { producer } = this;
    for (let tries = 1; writes.length > 0; tries++) {
      try {
        if (!this.hasId) await producer.takeOver();
        this.hasId = true;
        return void (await producer.commit({ writes }));
      } catch (error) {
        const isAborted = error instanceof OrcaError && error.code === 'FENCED';
        this.isInDoubt = this.hasId && producer.isInDoubt && !isAborted;
        this.hasId = false;
        await producer.abandon();
        if (!isAborted || tries === MOST_TRIES) throw error;
      }
    }
  }
}

function withOutcome(error: unknown, isInDoubt: boolean): unknown {
  if (!(error instanceof OrcaError)) return error;
  return new OrcaError(error.code, error.message + (isInDoubt ? OUTCOMES.inDoubt : OUTCOMES.none));
}
