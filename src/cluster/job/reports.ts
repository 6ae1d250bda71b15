/**
 * What each task last said of itself. A report is the note on an offset of a group without members, so the broker
 * keeps just the newest, and one request gets all of a job's.
 */
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import { commitOffsets, committedOffsets } from '../../brokers/kafka/offsets.js';
import { NAMES, type JobRecord } from './record.js';

/** The default of the broker's offset.metadata.max.bytes. */
const MOST_CHARACTERS = 4096;
const REASON_CHARACTERS = 1000;

export type EngineFigures = readonly [
  node: number,
  rowsIn: number,
  rowsOut: number,
  lateRows: number,
  keys: number,
  stateBytes: number,
];

export interface TaskFigures {
  readonly rowsIn: number;
  readonly rowsOut: number;
  readonly rowsBehind?: number;
  readonly rejected?: number;
  readonly eventTime?: number | undefined;
  readonly hasEnded: boolean;
  /** What a connector reads in the workers' own Kafka cluster, where the job's group has its offsets. */
  readonly reads?: { readonly topic: string; readonly partitions: readonly number[] } | undefined;
  /** Of a connector that reads another cluster. */
  readonly lag?: number | undefined;
  readonly engines?: readonly EngineFigures[];
}

export interface TaskReport {
  /** The job's id, since a worker that was paused may report on a job that has been dropped. */
  readonly job: string;
  readonly worker: string;
  readonly status: 'restoring' | 'running' | 'failed' | 'released';
  readonly reason?: string | undefined;
  readonly figures?: TaskFigures | undefined;
  readonly snapshotTime?: number | undefined;
  /** By `keyOf` a partition that other tasks read too, the first offset that this one's snapshot needs. */
  readonly needs?: { readonly [partition: string]: number } | undefined;
}

/** Leaves out what does not fit, the least useful first. */
export function encodeReport(report: TaskReport): string {
  const brief = { ...report, reason: report.reason?.slice(0, REASON_CHARACTERS) };
  const bare = { ...brief, figures: report.figures && { ...report.figures, engines: undefined, reads: undefined } };
  const texts = [brief, bare, { ...bare, needs: undefined }].map((each) => JSON.stringify(each));
  return (
    texts.find(({ length }) => length <= MOST_CHARACTERS) ??
    JSON.stringify({ ...bare, needs: undefined, reason: undefined })
  );
}

export async function publishReports(cluster: KafkaCluster, graph: string, texts: Map<number, string>): Promise<void> {
  const offsets = new Map([...texts.keys()].map((task) => [task, 0]));
  await commitOffsets(cluster, NAMES.reports(graph), NAMES.journal(graph), offsets, texts);
}

export async function readReports(
  cluster: KafkaCluster,
  { id, plan: { graph } }: JobRecord,
  tasks: readonly number[],
): Promise<Map<number, TaskReport>> {
  const offsets = await committedOffsets(cluster, NAMES.reports(graph), NAMES.journal(graph), tasks);
  const reports = offsets.map(
    ({ partition, metadata }) => [partition, JSON.parse(metadata || '{}') as TaskReport] as const,
  );
  return new Map(reports.filter(([, { job }]) => job === id));
}
