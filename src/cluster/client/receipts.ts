/** Remembers the keys of recent appends, in a topic that is written in their transactions, so any worker knows them. */
import { OrcaError } from '../../base/errors.js';
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { readPartition } from '../../brokers/kafka/fetch.js';
import type { PartitionWrite } from '../../brokers/kafka/producer.js';
import type { TopicPartition } from '../../brokers/kafka/protocol.js';
import type { Receipt } from '../../server/backend.js';
import { checkFormat, CLUSTER_FORMAT, NAMES } from '../job/record.js';

const REMEMBERED = 10_000;

export class Receipts {
  private readonly place: TopicPartition;
  private readonly bodies = new Map<string, string>();
  private next = 0;

  constructor(
    private readonly cluster: KafkaCluster,
    graph: string,
  ) {
    this.place = { topic: NAMES.receipts(graph), partition: 0 };
  }

  /** Waits for the outcome of appends that are under way elsewhere. Each transaction takes one more offset to end. */
  async catchUp(): Promise<void> {
    const startOf = (end: number): number => Math.max(this.next, end - 2 * REMEMBERED);
    for (const { key, value, offset } of await readPartition(this.cluster, this.place, startOf)) {
      const { format, body } = JSON.parse(String(value)) as { format: unknown; body: string };
      checkFormat(`topic ${this.place.topic}`, format);
      this.remember(String(key), body);
      this.next = offset + 1;
    }
  }

  has(table: string, { key, body }: Receipt): boolean {
    const known = this.bodies.get(`${table} ${key}`);
    if (known === undefined || known === body) return known === body;
    throw new OrcaError('ALREADY_EXISTS', 'that Idempotency-Key has been used with other rows');
  }

  /** The key counts as known from now on, so if the write is not committed, this object must be discarded. */
  add(table: string, { key, body }: Receipt): PartitionWrite {
    this.remember(`${table} ${key}`, body);
    const value = Buffer.from(JSON.stringify({ format: CLUSTER_FORMAT, body }));
    return { ...this.place, messages: [{ key: Buffer.from(`${table} ${key}`), value }] };
  }

  private remember(name: string, body: string): void {
    this.bodies.set(name, body);
    if (this.bodies.size > REMEMBERED) this.bodies.delete(this.bodies.keys().next().value!);
  }
}
