/**
 * The state of one task in Kafka: a snapshot, and a journal of the work since.
 *
 * A snapshot's chunks ride along in the task's transactions, a few in each, so none is large. A later transaction
 * writes the manifest, together with tombstones for the chunks that it does not list. A chunk's key is its hash, so no
 * write replaces a chunk of the snapshot that counts, and whenever compaction runs, that snapshot stays whole.
 */
import { trim } from '../../brokers/kafka/admin.js';
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { readPartition } from '../../brokers/kafka/fetch.js';
import { findOffset } from '../../brokers/kafka/offsets.js';
import type { PartitionWrite, Transaction, TransactionalProducer } from '../../brokers/kafka/producer.js';
import type { OutgoingMessage, Place, TopicPartition } from '../../brokers/kafka/protocol.js';
import { keyOf, NAMES } from '../job/record.js';
import { chunksOf, compress, type Chunk, type LocalCopy } from './chunks.js';
import { encodeRecord, historyOf, lostState, type Manifest } from './journal.js';
import { readSnapshot, type Snapshot } from './restore.js';

/** Of a snapshot in one transaction, before compression. */
const SHARE_BYTES = 8 * 2 ** 20;

export interface Saved {
  snapshot: Snapshot | undefined;
  readonly entries: readonly unknown[];
}

/** A snapshot on its way. */
interface Upload {
  readonly head: Omit<Manifest, 'chunks'>;
  /** Undefined once all are written. */
  rest: AsyncIterator<Chunk> | undefined;
  readonly hashes: string[];
  /** Of the last record whose work it holds. */
  journalOffset?: number;
}

export class StateStore {
  manifest: Manifest | undefined;
  private readonly journal: TopicPartition;
  private readonly chunks: TopicPartition;
  private nextNumber = 0;
  /** Where the chunks lie that are known to be in Kafka. */
  private offsets = new Map<string, number>();
  private strays: readonly string[] = [];
  private upload: Upload | undefined;
  private journalStart = 0;

  constructor(
    private readonly cluster: KafkaCluster,
    private readonly producer: TransactionalProducer,
    graph: string,
    partition: number,
    private readonly local: LocalCopy | undefined,
  ) {
    this.journal = { topic: NAMES.journal(graph), partition };
    this.chunks = { topic: NAMES.chunks(graph), partition };
  }

  get isUploading(): boolean {
    return this.upload !== undefined;
  }

  /** The producer must have taken over. Nobody else writes these partitions, so no transaction is then open in them. */
  async restore(): Promise<Saved> {
    const { cluster, journal } = this;
    const records = await readPartition(cluster, journal);
    if (records.length === 0 && (await findOffset(cluster, journal, 'earliest')) > 0) {
      throw lostState(journal, 'the journal has been deleted');
    }
    const history = historyOf(records, journal);
    const { manifest, entries } = history;
    [this.manifest, this.nextNumber, this.strays] = [manifest, history.nextNumber, history.strays];
    this.offsets = new Map(manifest?.chunks);
    return { snapshot: manifest && (await readSnapshot(this.cluster, this.chunks, manifest, this.local)), entries };
  }

  /** `state` holds the work of the next commit, and of all before. */
  beginSnapshot(state: unknown, needs: readonly Place[]): void {
    this.upload = { head: { after: this.nextNumber, time: Date.now(), needs }, rest: chunksOf(state), hashes: [] };
  }

  /** Commits the transaction with its journal entries, and the next part of any snapshot. True if that was the last. */
  async commit({ writes, offsets }: Transaction, entries: readonly unknown[]): Promise<boolean> {
    const { upload } = this;
    const manifest = upload && !upload.rest ? this.manifestOf(upload) : undefined;
    const fresh = upload?.rest ? await this.nextShare(upload) : undefined;
    const written = fresh?.map(({ key }) => String(key));
    const value = encodeRecord({ number: this.nextNumber++, entries, written, manifest });
    const own: PartitionWrite[] = [
      { ...this.journal, messages: [{ key: null, value }] },
      { ...this.chunks, messages: manifest ? this.tombstones(manifest) : (fresh ?? []) },
    ];
    const all = [...writes, ...own.filter(({ messages }) => messages.length > 0)];
    const stored = await this.producer.commit({ writes: all, ...(offsets && { offsets }) });
    const offsetIn = (place: TopicPartition): number => stored.find((each) => keyOf(each) === keyOf(place))!.offset;
    written?.forEach((hash, i) => this.offsets.set(hash, offsetIn(this.chunks) + i));
    if (upload) upload.journalOffset ??= offsetIn(this.journal);
    if (!manifest) return false;
    [this.manifest, this.offsets, this.strays] = [manifest, new Map(manifest.chunks), []];
    [this.journalStart, this.upload] = [upload!.journalOffset!, undefined];
    await this.local?.keepOnly(new Set(this.offsets.keys()));
    return true;
  }

  /** Deletes the records that the snapshot has made needless. */
  trimJournal(): Promise<void> {
    return trim(this.cluster, { ...this.journal, offset: this.journalStart });
  }

  /** The next chunks that Kafka lacks. */
  private async nextShare(upload: Upload): Promise<OutgoingMessage[]> {
    const fresh = new Map<string, Chunk>();
    for (let bytes = 0; upload.rest && bytes < SHARE_BYTES;) {
      const next = await upload.rest.next();
      if (next.done) upload.rest = undefined;
      else {
        const chunk = next.value;
        upload.hashes.push(chunk.hash);
        bytes += chunk.bytes.length;
        if (!this.offsets.has(chunk.hash)) fresh.set(chunk.hash, chunk);
      }
    }
    const pack = async (chunk: Chunk): Promise<OutgoingMessage> => {
      const [value] = await Promise.all([compress(chunk.bytes), this.local?.write(chunk)]);
      return { key: Buffer.from(chunk.hash), value };
    };
    return Promise.all([...fresh.values()].map(pack));
  }

  private manifestOf({ head, hashes }: Upload): Manifest {
    return { ...head, chunks: hashes.map((hash) => [hash, this.offsets.get(hash)!]) };
  }

  private tombstones({ chunks }: Manifest): OutgoingMessage[] {
    const outdated = new Set([...this.offsets.keys(), ...this.strays]);
    for (const [hash] of chunks) outdated.delete(hash);
    return [...outdated].map((hash) => ({ key: Buffer.from(hash), value: null }));
  }
}
