/** The job's own topics have no retention. A message is deleted when no snapshot of any task that reads it needs it. */
import { trim } from '../../brokers/kafka/admin.js';
import type { KafkaCluster } from '../../brokers/kafka/cluster.js';
import type { Place } from '../../brokers/kafka/protocol.js';
import { keyOf, type JobRecord } from '../job/record.js';
import { readReports, type TaskReport } from '../job/reports.js';
import { topicOf } from '../plan/cluster-plan.js';

interface Layout {
  readonly job: JobRecord;
  readonly readers: ReadonlyMap<string, readonly number[]>;
}

function trimmable({ job }: Layout, needs: readonly Place[]): Place[] {
  return needs.filter(({ topic, offset }) => offset > 0 && topicOf(job.plan, topic).kind !== 'table');
}

/** What a task must tell the one that trims a partition which they both read. */
export function sharedNeeds(layout: Layout, needs: readonly Place[]): TaskReport['needs'] {
  const shared = trimmable(layout, needs).filter((place) => layout.readers.get(keyOf(place))!.length > 1);
  return shared.length > 0 ? Object.fromEntries(shared.map((place) => [keyOf(place), place.offset])) : undefined;
}

/** A report may be old or missing, and then less is deleted: a task's needs only ever rise. */
export async function trimInputs(
  cluster: KafkaCluster,
  layout: Layout,
  task: number,
  needs: readonly Place[],
): Promise<void> {
  const readersOf = (place: Place): readonly number[] => layout.readers.get(keyOf(place))!;
  const own = trimmable(layout, needs).filter((place) => readersOf(place)[0] === task);
  const others = [...new Set(own.flatMap((place) => readersOf(place).slice(1)))];
  const reports = others.length > 0 ? await readReports(cluster, layout.job, others) : undefined;
  for (const place of own) {
    const theirs = readersOf(place)
      .slice(1)
      .map((other) => reports!.get(other)?.needs?.[keyOf(place)] ?? 0);
    const offset = Math.min(place.offset, ...theirs);
    if (offset > 0) await trim(cluster, { ...place, offset });
  }
}
