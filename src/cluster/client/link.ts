import { OrcaError } from '../../base/errors.js';
import { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { findOffset } from '../../brokers/kafka/offsets.js';
import type { KafkaConnectionOptions } from '../../brokers/kafka/options.js';
import { NAMES } from '../job/record.js';
import { Registry } from '../job/registry.js';

/** A client's connections, and its view of one catalog. */
export class Link {
  readonly cluster: KafkaCluster;
  private readonly closing = new AbortController();
  private known: { readonly end: number; readonly registry: Registry } | undefined;

  constructor(
    options: KafkaConnectionOptions,
    readonly catalog: string,
  ) {
    this.cluster = new KafkaCluster(options, this.closing.signal);
  }

  /** As it is now. It is read again only if its topic has grown. */
  async registry(): Promise<Registry> {
    const { cluster, catalog, known } = this;
    const topic = NAMES.catalog(catalog);
    const end = (await cluster.hasTopic(topic)) ? await findOffset(cluster, { topic, partition: 0 }, 'end') : -1;
    if (known?.end === end) return known.registry;
    const registry = await Registry.read(cluster, catalog);
    this.known = { end, registry };
    return registry;
  }

  close(): void {
    this.closing.abort(new OrcaError('CLOSED', 'the connection to the cluster has been closed'));
  }
}
