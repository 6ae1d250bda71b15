/**
 * A catalog's jobs and tables, in one compacted topic. Changes are made under one transactional id: whoever takes it
 * over fences everyone who read before, so a change commits only if it was made from the newest state.
 */
import { setTimeout } from 'node:timers/promises';
import { messageOf, OrcaError } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { readPartition } from '../../brokers/kafka/fetch.js';
import { TransactionalProducer } from '../../brokers/kafka/producer.js';
import { placeOf, shortName } from '../../catalog/names.js';
import { checkFormat, CLUSTER_FORMAT, NAMES, type JobRecord, type TableRecord } from './record.js';

type Entry = JobRecord | TableRecord;
/** By full name. Null deletes. */
export type Changes = readonly (readonly [fqn: string, entry: Entry | null])[];

const TRANSACTION_TIMEOUT = 20_000;
const MOST_TRIES = 50;
const RETRY_SPREAD = 250;

export class Registry {
  private constructor(private readonly entries: ReadonlyMap<string, Entry>) {}

  static async read(cluster: KafkaCluster, catalog: string): Promise<Registry> {
    const topic = NAMES.catalog(catalog);
    const entries = new Map<string, Entry>();
    const messages = (await cluster.hasTopic(topic)) ? await readPartition(cluster, { topic, partition: 0 }) : [];
    for (const [fqn, value] of new Map(messages.map(({ key, value }) => [String(key), value]))) {
      if (!value) continue;
      const { format, ...entry } = JSON.parse(String(value)) as Entry & { format: unknown };
      checkFormat(`the record of ${fqn} in topic ${topic}`, format);
      entries.set(fqn, entry);
    }
    return new Registry(entries);
  }

  /** `decide` may be called again, and is called before the id is taken too, so that doing nothing disturbs nobody. */
  static async change(cluster: KafkaCluster, catalog: string, decide: (now: Registry) => Changes): Promise<Registry> {
    for (let tries = 1; ; tries++) {
      const before = await Registry.read(cluster, catalog);
      if (decide(before).length === 0) return before;
      try {
        await commit(cluster, catalog, decide);
        return await Registry.read(cluster, catalog);
      } catch (error) {
        if ((error as OrcaError).code !== 'FENCED' || tries === MOST_TRIES) throw error;
      }
      await setTimeout(Math.random() * RETRY_SPREAD * tries, undefined, { signal: cluster.signal });
    }
  }

  get jobs(): JobRecord[] {
    return [...this.entries.values()].filter((entry) => entry.type === 'job');
  }

  get tables(): TableRecord[] {
    return [...this.entries.values()].filter((entry) => entry.type === 'table');
  }

  findJob(fqn: string): JobRecord | undefined {
    return this.entries.get(fqn) as JobRecord | undefined;
  }

  findTable(fqn: string): TableRecord | undefined {
    return this.entries.get(fqn) as TableRecord | undefined;
  }

  job(fqn: string): JobRecord {
    return (
      this.findJob(fqn) ??
      missing(
        'graph',
        fqn,
        this.jobs.map(({ plan }) => plan.graph),
      )
    );
  }

  table(fqn: string): TableRecord {
    return (
      this.findTable(fqn) ??
      missing(
        'table',
        fqn,
        this.tables.map((table) => table.fqn),
      )
    );
  }

  /** A table belongs to at most one job. */
  userOf(table: string): JobRecord | undefined {
    return this.jobs.find(({ plan }) => plan.topics.some(({ name }) => name === table));
  }

  graphRefs(table: string): string[] {
    const user = this.userOf(table);
    return user ? [user.plan.graph] : [];
  }
}

function missing(kind: 'graph' | 'table', fqn: string, known: readonly string[]): never {
  const hint =
    known.length > 0 ? suggest(shortName(fqn), known.map(shortName)) : 'Start a worker, or check the catalog.';
  throw new OrcaError('NOT_FOUND', `the cluster has no ${placeOf(kind, fqn)} (${fqn}). ${hint}`);
}

async function commit(cluster: KafkaCluster, catalog: string, decide: (now: Registry) => Changes): Promise<void> {
  const topic = NAMES.catalog(catalog);
  const settings = { transactionalId: topic, transactionTimeout: TRANSACTION_TIMEOUT, maxBatchBytes: 2 ** 20 };
  const producer = new TransactionalProducer(cluster, { ...settings, compression: 'gzip' });
  await producer.takeOver();
  const messages = decide(await Registry.read(cluster, catalog)).map(([fqn, entry]) => ({
    key: Buffer.from(fqn),
    value: entry && Buffer.from(JSON.stringify({ format: CLUSTER_FORMAT, ...entry })),
  }));
  if (messages.length === 0) return;
  await producer.commit({ writes: [{ topic, partition: 0, messages }] }).catch(async (error: unknown) => {
    // A write that meets a rival's takeover half way can be refused with other errors.
    throw (await producer.isFenced()) ? new OrcaError('FENCED', messageOf(error)) : error;
  });
}
