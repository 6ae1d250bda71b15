import type { VNode } from 'preact';
import type { TableDescription } from '../../src/protocol/index.js';
import type { Rates } from '../api/rates.js';
import { useIsCluster } from '../api/session.js';
import { whole } from '../base/format.js';
import { shortName } from '../base/names.js';
import { linkTo } from '../base/route.js';
import { Charts } from '../chart/charts.js';
import { Badge } from '../ui/badge.js';
import { Icon } from '../ui/icon.js';
import { PageHeader, Views } from '../ui/page.js';
import { RateStat, Stat } from '../ui/stats.js';
import { KIND_NAMES } from './columns.js';
import { Tail } from './tail.js';

export function TablePage({ table, rates }: { table: TableDescription; rates: Rates }): VNode {
  const { id, name, kind, graphRefs, firstOffset, nextOffset } = table;
  const units = useIsCluster() ? 'Offsets' : 'Rows';
  const views = [
    { title: 'Tail', content: <Tail table={table} /> },
    { title: 'Chart', content: <Charts table={table} /> },
  ];
  return (
    <>
      <PageHeader title={name}>
        <Badge>{KIND_NAMES[kind]} table</Badge>
        <div class="push">
          {graphRefs.length > 0 && <span class="muted">Used by</span>}
          {graphRefs.map((fqn) => (
            <a key={fqn} class="button" href={linkTo(fqn)}>
              <Icon name="graph" /> {shortName(fqn)}
            </a>
          ))}
        </div>
      </PageHeader>
      <dl class="stats">
        <RateStat label="Rate" rates={rates} counter={id} unit={`${units.toLowerCase()}/s`} />
        <Stat label={`${units} appended`} value={whole(nextOffset)} />
        <Stat label={`${units} kept`} value={whole(nextOffset - firstOffset)} />
      </dl>
      <Views views={views} />
    </>
  );
}
