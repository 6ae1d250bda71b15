/** A task's partition of the journal topic: one record for each of its transactions. */
import { OrcaError } from '../../base/errors.js';
import { nameOf } from '../../brokers/kafka/fetch.js';
import type { Place, TopicPartition } from '../../brokers/kafka/protocol.js';
import type { Message } from '../../brokers/kafka/records.js';
import { checkFormat, CLUSTER_FORMAT } from '../job/record.js';

/** Makes a snapshot the one that counts. It is written only when all of its chunks have been. */
export interface Manifest {
  /** The snapshot holds the work of the records up to and with this one. */
  readonly after: number;
  readonly time: number;
  /** In order, each with its offset in the topic of chunks. */
  readonly chunks: readonly (readonly [hash: string, offset: number])[];
  /** Where the input starts that is needed to go on from it. */
  readonly needs: readonly Place[];
}

export interface JournalRecord {
  /** Counts the task's transactions, from 0. */
  readonly number: number;
  /** What to do again after a crash. */
  readonly entries: readonly unknown[];
  /** The chunks that this transaction wrote, so that they are deleted even if their snapshot is never finished. */
  readonly written?: readonly string[] | undefined;
  readonly manifest?: Manifest | undefined;
}

export interface History {
  readonly manifest: Manifest | undefined;
  /** Those after the snapshot. */
  readonly entries: readonly unknown[];
  /** The chunks of unfinished snapshots. */
  readonly strays: readonly string[];
  readonly nextNumber: number;
}

export function encodeRecord(record: JournalRecord): Buffer {
  return Buffer.from(JSON.stringify({ format: CLUSTER_FORMAT, ...record }));
}

export function historyOf(messages: readonly Message[], place: TopicPartition): History {
  const records = messages.map((message) => decodeRecord(message, place));
  const at = records.findLastIndex(({ manifest }) => manifest);
  const manifest = at < 0 ? undefined : records[at].manifest;
  const first = (manifest?.after ?? -1) + 1;
  const later = records.filter(({ number }) => number >= first);
  const gap = later.findIndex(({ number }, i) => number !== first + i);
  if (gap >= 0) throw lostState(place, `record ${first + gap} of the journal is missing`);
  return {
    manifest,
    entries: later.flatMap(({ entries }) => entries),
    strays: records.slice(at + 1).flatMap(({ written = [] }) => written),
    nextNumber: first + later.length,
  };
}

function decodeRecord({ value, offset }: Message, place: TopicPartition): JournalRecord {
  let record: JournalRecord & { format: unknown };
  try {
    record = { ...(JSON.parse(String(value)) as typeof record) };
  } catch {
    throw lostState(place, `the message at offset ${offset} is no record of a journal`);
  }
  checkFormat(`the journal in ${nameOf(place)}`, record.format);
  return record;
}

export function lostState(place: TopicPartition, cause: string): OrcaError {
  const remedy =
    "Nothing but the workers may write to the job's topics or delete from them. Drop the graph to start afresh";
  return new OrcaError('INCOMPATIBLE_STATE', `${nameOf(place)}: ${cause}. ${remedy}`);
}
