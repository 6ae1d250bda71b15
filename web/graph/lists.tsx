/** A graph's nodes and tasks, as tables. */
import type { VNode } from 'preact';
import type { GraphDescription, NodeStats } from '../../src/protocol/index.js';
import { bytes, counted, perSecond, whole } from '../base/format.js';
import { linkWith } from '../base/route.js';
import { looksOf } from '../topology/looks.js';
import { StatusBadge } from '../ui/badge.js';
import { Grid, type GridColumn } from '../ui/grid.js';
import { nodeCounter, type LiveGraph } from './figures.js';

type Task = GraphDescription['tasks'][number];

/** A count that should be zero. */
const worrying = (count: number | null): VNode => (
  <span class="toned" data-tone={count ? 'warn' : 'neutral'}>
    {whole(count)}
  </span>
);

export function NodeList({ live }: { live: LiveGraph }): VNode {
  const looks = looksOf(live);
  const columns: GridColumn<NodeStats>[] = [
    {
      title: 'Node',
      cell: ({ id }) => (
        <a class="link clip" href={linkWith({ view: undefined, node: String(id) })}>
          {looks.get(id)!.title}
        </a>
      ),
    },
    { title: 'Type', cell: ({ type }) => <span class="mono muted">{type}</span> },
    { title: 'Rate out', isNumber: true, cell: ({ id }) => perSecond(live.rates.of(nodeCounter(id, 'out'))) },
    { title: 'Rows in', isNumber: true, cell: ({ rowsIn }) => whole(rowsIn) },
    { title: 'Rows out', isNumber: true, cell: ({ rowsOut }) => whole(rowsOut) },
    { title: 'Keys', isNumber: true, cell: ({ keys }) => whole(keys) },
    { title: 'State', isNumber: true, cell: ({ stateBytes }) => bytes(stateBytes) },
    { title: 'Late rows', isNumber: true, cell: ({ lateRows }) => worrying(lateRows) },
  ];
  return <Grid label="Nodes" columns={columns} rows={live.nodes} keyOf={({ id }) => id} />;
}

const TASK_COLUMNS: GridColumn<Task>[] = [
  { title: 'Task', cell: ({ id }) => id },
  { title: 'Status', cell: ({ status }) => <StatusBadge status={status} /> },
  { title: 'Stage', cell: ({ stage }) => stage },
  { title: 'Partition', cell: ({ partition }) => partition },
  { title: 'Owner', cell: ({ owner }) => (owner ? <code>{owner}</code> : <span class="muted">Unassigned</span>) },
  { title: 'Lag', isNumber: true, cell: ({ lag }) => worrying(lag) },
];

const WHY: GridColumn<Task> = { title: 'Reason', cell: ({ reason }) => <span class="prose">{reason}</span> };

export function TaskList({ tasks }: { tasks: readonly Task[] }): VNode {
  const owners = new Set(tasks.flatMap(({ owner }) => owner ?? []));
  return (
    <>
      <p class="toolbar muted">
        {counted(tasks.length, 'task')} on {counted(owners.size, 'worker')}
      </p>
      <Grid
        label="Tasks"
        columns={tasks.some(({ reason }) => reason) ? [...TASK_COLUMNS, WHY] : TASK_COLUMNS}
        rows={tasks}
        keyOf={({ id }) => id}
      />
    </>
  );
}
