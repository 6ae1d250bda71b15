import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { NodeStats } from '../../src/protocol/index.js';
import { bytes, compact, perSecond, whole } from '../base/format.js';
import { linkTo, linkWith } from '../base/route.js';
import { edgeCounter, nodeCounter, type LiveGraph } from '../graph/figures.js';
import { Tile } from '../ui/badge.js';
import { Icon, IconButton } from '../ui/icon.js';
import { RateStat, Stat } from '../ui/stats.js';
import type { Look } from './looks.js';
import type { Formula, Setting } from './options.js';
import { useOptions } from './use-options.js';

interface InspectorProps {
  readonly live: LiveGraph;
  readonly node: NodeStats;
  readonly looks: ReadonlyMap<number, Look>;
  readonly takesFocus: boolean;
  readonly onClose: () => void;
}

/** All that is known of one node. */
export function Inspector({ live, node, looks, takesFocus, onClose }: InspectorProps): VNode {
  const { title, icon, tone } = looks.get(node.id)!;
  const { formulas, keys, others } = useOptions(node);
  const naming: Setting[] = node.name ? [['name', node.name]] : [];
  const copies: Setting[] = node.copies > 1 ? [['copies', whole(node.copies)]] : [];
  const panel = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    // Whoever has just chosen the node reads on here. On a page that has just loaded, the focus stays at the top.
    if (takesFocus) panel.current!.focus({ preventScroll: true });
  }, []);
  return (
    <section ref={panel} tabIndex={-1} class="inspector" aria-label={`Details of ${title}`}>
      <div class="inspector-head">
        <Tile icon={icon} tone={tone} />
        <div class="clip">
          <h2 class="clip">{title}</h2>
          <p class="clip mono muted">{node.type}</p>
        </div>
        <IconButton icon="close" label="Close the details" onClick={onClose} />
      </div>
      <div class="scroller" tabIndex={0} role="group" aria-label="Details">
        <Figures live={live} node={node} />
        {node.type === 'table' && <TableLinks fqn={node.name!} />}
        <Part title="Formulas" items={formulas.map(formulaItem)} />
        <Part title="Keys" items={keys.map(settingItem)} />
        <Part title="Schema" items={node.columns.map(({ name, type }) => settingItem([name, type]))} />
        <Part title="Reads from" items={edgeItems(live, looks, 'to', node.id)} />
        <Part title="Feeds" items={edgeItems(live, looks, 'from', node.id)} />
        <Part title="Options" items={[...naming, ...copies, ...others].map(settingItem)} />
      </div>
    </section>
  );
}

function Figures({ live: { rates }, node }: Pick<InspectorProps, 'live' | 'node'>): VNode {
  const { id, type, rowsIn, rowsOut, keys, stateBytes, lateRows } = node;
  const isTable = type === 'table';
  return (
    <dl class="stats">
      {rowsIn !== null && !isTable && <RateStat label="In" rates={rates} counter={nodeCounter(id, 'in')} />}
      {rowsOut !== null && <RateStat label={isTable ? 'Rate' : 'Out'} rates={rates} counter={nodeCounter(id, 'out')} />}
      {rowsOut !== null && isTable && <Stat label="Rows" value={whole(rowsOut)} />}
      {keys !== null && <Stat label="Keys" value={whole(keys)} />}
      {stateBytes !== null && <Stat label="State" value={bytes(stateBytes)} />}
      {lateRows !== null && <Stat label="Late rows" value={whole(lateRows)} tone={lateRows > 0 && 'warn'} />}
    </dl>
  );
}

function TableLinks({ fqn }: { fqn: string }): VNode {
  return (
    <div class="table-links">
      <a class="button" href={linkTo(fqn)}>
        <Icon name="table" /> Tail its rows
      </a>
      <a class="button" href={linkTo(fqn, { view: 'chart' })}>
        <Icon name="chart" /> Chart it
      </a>
    </div>
  );
}

function Part({ title, items }: { title: string; items: readonly VNode[] }): VNode | null {
  if (items.length === 0) return null;
  return (
    <div class="part">
      <h3>{title}</h3>
      <dl aria-label={title}>{items}</dl>
    </div>
  );
}

function pair(term: ComponentChildren, value: ComponentChildren, className = 'pair'): VNode {
  return (
    <div class={className}>
      <dt>{term}</dt>
      <dd>{value}</dd>
    </div>
  );
}

const settingItem = ([name, value]: Setting): VNode => pair(name, <code>{value}</code>);

/** Its groups are the kinds of token in `TOKEN_TONES`: text in quotes, a called function, a number. */
const TOKEN = /("[^"]*"|'[^']*')|([A-Za-z_]\w*(?=\s*\())|(\d[\w.:]*)|[A-Za-z_]\w*|[^]/g;
const TOKEN_TONES = ['good', 'violet', 'warn'];

function formulaItem({ label, text }: Formula, index: number): VNode {
  const tokens = [...text.matchAll(TOKEN)].map(([token, ...groups]) => {
    const tone = TOKEN_TONES[groups.findIndex(Boolean)];
    return tone ? (
      <span class="toned" data-tone={tone}>
        {token}
      </span>
    ) : (
      token
    );
  });
  return pair(label || `Formula ${index + 1}`, <code>{tokens}</code>, 'formula');
}

/** The edges that have the node at that end. */
function edgeItems(live: LiveGraph, looks: InspectorProps['looks'], end: 'from' | 'to', id: number): VNode[] {
  return live.edges.flatMap((edge, index) => {
    if (edge[end] !== id) return [];
    const other = end === 'from' ? edge.to : edge.from;
    const link = (
      <a class="link" href={linkWith({ node: String(other) })}>
        {looks.get(other)!.title}
      </a>
    );
    return pair(link, perSecond(live.rates.of(edgeCounter(index))) + (edge.lag ? ` · lag ${compact(edge.lag)}` : ''));
  });
}
