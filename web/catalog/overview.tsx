import type { VNode } from 'preact';
import type { GraphDescription, TableDescription } from '../../src/protocol/index.js';
import type { Rates } from '../api/rates.js';
import { useIsCluster } from '../api/session.js';
import { instant, perSecond, whole } from '../base/format.js';
import { shortName } from '../base/names.js';
import { linkTo } from '../base/route.js';
import { checkpointAge, lagOf } from '../graph/figures.js';
import { KIND_NAMES } from '../table/columns.js';
import { StatusBadge } from '../ui/badge.js';
import { Grid, type GridColumn } from '../ui/grid.js';
import { PageHeader } from '../ui/page.js';
import { Placeholder } from '../ui/states.js';
import { Sparkline } from '../ui/stats.js';
import type { Contents } from './contents.js';

const nameLink = ({ fqn, name }: { fqn: string; name: string }): VNode => (
  <a class="link clip" href={linkTo(fqn)}>
    {name}
  </a>
);

const GRAPH_COLUMNS: GridColumn<GraphDescription>[] = [
  { title: 'Graph', cell: nameLink },
  { title: 'Status', cell: ({ status }) => <StatusBadge status={status} /> },
  { title: 'Guarantee', cell: ({ semantics }) => semantics },
  { title: 'Tasks', isNumber: true, cell: ({ tasks }) => whole(tasks.length) },
  { title: 'Lag', isNumber: true, cell: (graph) => whole(lagOf(graph)) },
  { title: 'Last checkpoint', isNumber: true, cell: checkpointAge },
  { title: 'Created (UTC)', isNumber: true, cell: ({ createTime }) => <code>{instant(createTime)}</code> },
];

const tableColumns = (rates: Rates, isCluster: boolean): GridColumn<TableDescription>[] => [
  { title: 'Table', cell: nameLink },
  { title: 'Kind', cell: ({ kind }) => KIND_NAMES[kind] },
  { title: 'Used by', cell: ({ graphRefs }) => graphRefs.map(shortName).join(', ') || <span class="muted">None</span> },
  { title: 'Columns', isNumber: true, cell: ({ columns }) => whole(columns.length) },
  { title: isCluster ? 'Offsets' : 'Rows', isNumber: true, cell: ({ nextOffset }) => whole(nextOffset) },
  {
    title: isCluster ? 'Offset rate' : 'Rate',
    isNumber: true,
    cell: ({ id }) => (
      <>
        <Sparkline values={rates.course(id)} />
        <span class="rate">{perSecond(rates.of(id))}</span>
      </>
    ),
  },
];

export function Overview({ catalog, contents }: { catalog: string; contents: Contents }): VNode {
  const { graphs, tables, rates } = contents;
  const isCluster = useIsCluster();
  return (
    <>
      <PageHeader title={catalog}>
        <span class="muted">Catalog</span>
      </PageHeader>
      {graphs.length + tables.length === 0 && (
        <Placeholder icon="graph" title="Nothing here yet">
          <p>
            Graphs and tables appear as soon as your program calls <code>graph.submit()</code> or creates a table.
          </p>
        </Placeholder>
      )}
      {graphs.length > 0 && (
        <div class="section">
          <h2>Graphs</h2>
          <Grid label="Graphs" columns={GRAPH_COLUMNS} rows={graphs} keyOf={({ id }) => id} />
        </div>
      )}
      {tables.length > 0 && (
        <div class="section">
          <h2>Tables</h2>
          <Grid label="Tables" columns={tableColumns(rates, isCluster)} rows={tables} keyOf={({ id }) => id} />
        </div>
      )}
    </>
  );
}
