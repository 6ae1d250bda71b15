/** Reads a snapshot back. Kafka's manifest says which chunks it has, and the local copy only supplies their bytes. */
import { ignore } from '../../base/promises.js';
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { fetchAt, nameOf } from '../../brokers/kafka/fetch.js';
import type { TopicPartition } from '../../brokers/kafka/protocol.js';
import { readState } from '../../storage/state-file.js';
import { decompress, isSound, type LocalCopy } from './chunks.js';
import { lostState, type Manifest } from './journal.js';

const PARALLEL_READS = 8;

export interface Snapshot {
  readonly state: unknown;
  readonly bytes: number;
  /** How many of them the local copy lacked. */
  readonly fetchedBytes: number;
}

export async function readSnapshot(
  cluster: KafkaCluster,
  place: TopicPartition,
  manifest: Manifest,
  local: LocalCopy | undefined,
): Promise<Snapshot> {
  const offsets = new Map(manifest.chunks);
  const found = local ? await readLocal(local, [...offsets.keys()]) : new Map<string, Buffer>();
  const missing = [...offsets].filter(([hash]) => !found.has(hash)).sort((a, b) => a[1] - b[1]);
  const unpack = async (hash: string, packed: Buffer): Promise<void> => {
    const bytes = await decompress(packed).catch(() => undefined);
    if (!bytes || !(await isSound({ hash, bytes }))) throw lostState(place, `chunk ${hash} of the snapshot is damaged`);
    found.set(hash, bytes);
    await local?.write({ hash, bytes });
  };
  const unpacking: Promise<void>[] = [];
  for await (const [hash, packed] of fetchChunks(cluster, place, missing)) {
    unpacking.push(unpack(hash, packed));
    unpacking.at(-1)!.catch(ignore);
  }
  await Promise.all(unpacking);
  const content = Buffer.concat(manifest.chunks.map(([hash]) => found.get(hash)!));
  const fetchedBytes = missing.reduce((sum, [hash]) => sum + found.get(hash)!.length, 0);
  found.clear();
  return { state: readState(`the snapshot in ${nameOf(place)}`, content), bytes: content.length, fetchedBytes };
}

async function readLocal(local: LocalCopy, hashes: string[]): Promise<Map<string, Buffer>> {
  const found = new Map<string, Buffer>();
  const readOn = async (): Promise<void> => {
    for (let hash; (hash = hashes.pop());) {
      const bytes = await local.read(hash);
      if (bytes) found.set(hash, bytes);
    }
  };
  await Promise.all(Array.from({ length: PARALLEL_READS }, readOn));
  return found;
}

/** Goes straight to each chunk's offset, so what compaction has yet to remove costs nothing. */
async function* fetchChunks(
  cluster: KafkaCluster,
  place: TopicPartition,
  chunks: Manifest['chunks'],
): AsyncGenerator<[hash: string, packed: Buffer]> {
  let fetched: Awaited<ReturnType<typeof fetchAt>> = { messages: [], next: 0 };
  for (const [hash, offset] of chunks) {
    if (offset >= fetched.next) fetched = await fetchAt(cluster, { ...place, offset });
    const packed = fetched.messages.find((message) => message.offset === offset)?.value;
    if (!packed) throw lostState(place, `chunk ${hash} of the snapshot is missing`);
    yield [hash, packed];
  }
}
