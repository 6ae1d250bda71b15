import { shortName } from '../../catalog/names.js';
import { isMerged, topicOf, type ClusterPlan, type Origin, type Stage } from './cluster-plan.js';
import { routedBy } from './narrowing.js';
import { namesAt } from './vertex.js';

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** The stages of a job and the reasons for them, as text. */
export function explain(plan: ClusterPlan): string {
  const tasks = plan.stages.reduce((total, stage) => total + stage.tasks, 0);
  const blocks = [
    [`${plan.graph}: ${counted(plan.stages.length, 'stage')}, ${counted(tasks, 'task')}`],
    ['input', ...plan.origins.filter(({ feed }) => !feed?.part).map((origin) => `  ${describeOrigin(plan, origin)}`)],
    ...plan.stages.map((stage) => describeStage(plan, stage)),
    plan.notes.length > 0 ? ['notes', ...plan.notes.map((note) => `  ${note}`)] : [],
  ];
  return blocks.flatMap((lines) => lines.join('\n') || []).join('\n\n');
}

function describeStage(plan: ClusterPlan, { id, kind, tasks, inputs, outputs, operators, reasons }: Stage): string[] {
  const line = (word: string, text: string): string => `  ${word.padEnd(7)}${text}`;
  const isWhole = (reads: string): boolean => reads === 'all' && tasks > 1;
  return [
    `stage ${id}: ${kind === 'timekeeper' ? 'the timekeeper' : counted(tasks, 'task')}`,
    ...inputs.map(({ topic, reads }) =>
      line('reads', describeTopic(plan, topic) + (isWhole(reads) ? ', whole in every task' : '')),
    ),
    ...operators
      .filter(({ kind }) => !['receive', 'send', 'table'].includes(kind))
      .map(({ label }) => line('runs', label)),
    ...(kind === 'timekeeper' ? [] : outputs.map((topic) => line('writes', describeTopic(plan, topic)))),
    ...reasons.map((reason) => line('why', reason)),
  ];
}

function describeTopic(plan: ClusterPlan, name: string): string {
  const { fields, partitions, routing, unread } = topicOf(plan, name);
  const columns = routedBy(routing);
  const key = partitions > 1 && columns.length > 0 ? ` by ${namesAt(fields, columns)}` : '';
  return `${name} (${counted(partitions, 'partition')}${key}${unread ? `, without ${namesAt(fields, unread)}` : ''})`;
}

function describeOrigin(plan: ClusterPlan, origin: Origin): string {
  const { table, feed } = origin;
  const parts = plan.origins.filter((other) => feed && other.feed?.index === feed.index).length;
  const from = feed ? `a connector${parts > 1 ? ` in ${parts} parts` : ''}` : 'appends';
  return `${shortName(table)}: ${from}, ${describeOrder(plan, origin)}`;
}

function describeOrder(plan: ClusterPlan, origin: Origin): string {
  const { topic, feed, timeColumns, idleTimeout } = origin;
  if (feed?.isFirst) return 'read to its end before the others';
  if (!isMerged(plan.origins, origin)) return 'handled in the order written';
  if (timeColumns.length === 0) return 'merged as they come, since option orderBy names no time';
  const wait = idleTimeout === null ? 'always waited for' : `waited for until ${idleTimeout} ms of silence`;
  return `merged by ${namesAt(topicOf(plan, topic).fields, timeColumns)}, ${wait}`;
}
