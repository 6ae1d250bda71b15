import type { VNode } from 'preact';
import type { EdgeStats, NodeStats } from '../../src/protocol/index.js';
import { compact, perSecond } from '../base/format.js';
import { linkWith } from '../base/route.js';
import { edgeCounter, isBehind, type LiveGraph } from '../graph/figures.js';
import { Tile } from '../ui/badge.js';
import { NODE, type Layout, type Point } from './layout.js';
import type { Look } from './looks.js';

/** Each moving edge is painted again on every frame, which a large graph cannot afford. */
const MOST_MOVING_EDGES = 40;

interface DrawingProps {
  readonly live: LiveGraph;
  readonly layout: Layout;
  readonly looks: ReadonlyMap<number, Look>;
  readonly selected: number | undefined;
  /** The node that Tab leads to. */
  readonly current: number;
  /** The others are dimmed. */
  readonly found: ReadonlySet<number>;
  readonly onFocus: (id: number, isByKeyboard: boolean) => void;
}

const at = ({ x, y }: Point): { left: string; top: string } => ({ left: `${x}px`, top: `${y}px` });

export function Drawing(props: DrawingProps): VNode {
  const { live, layout, looks, selected } = props;
  const nodes = new Map(live.nodes.map((node) => [node.id, node]));
  const edges = live.edges.map((edge, index) => {
    const rate = live.rates.of(edgeCounter(index));
    const state = isBehind(edge.lag, rate) ? 'behind' : rate ? 'flowing' : 'idle';
    return { edge, rate, state, isNear: edge.from === selected || edge.to === selected, ...layout.edges[index] };
  });
  const canMove = edges.length <= MOST_MOVING_EDGES && live.graph.status === 'running';
  return (
    <div class="drawing">
      <svg class="edges" width={layout.width} height={layout.height} aria-hidden="true">
        {['idle', 'flowing', 'behind'].map((state) => (
          <marker id={state} class={state} viewBox="0 0 8 8" refX={1} refY={4} {...ARROW_HEAD}>
            <path d="M0 .5 8 4 0 7.5z" />
          </marker>
        ))}
        {edges.map(({ path, state, rate, isNear }) => (
          <g class={isNear ? `${state} near` : state}>
            <path class="wire" d={path} marker-end={`url(#${state})`} />
            {canMove && Boolean(rate) && <path class="pulse" d={path} />}
          </g>
        ))}
      </svg>
      {[...layout.nodes].map(([id, middle]) => (
        <Node key={id} {...props} node={nodes.get(id)!} middle={middle} />
      ))}
      {edges.map(({ edge, rate, state, label }) => (
        <p class={`edge-label ${state}`} style={at(label)}>
          <EdgeFigures edge={edge} rate={rate} looks={looks} />
        </p>
      ))}
    </div>
  );
}

const ARROW_HEAD = { markerWidth: 7, markerHeight: 7, markerUnits: 'userSpaceOnUse', orient: 'auto' };

function EdgeFigures({ edge, rate, looks }: { edge: EdgeStats; rate?: number; looks: DrawingProps['looks'] }): VNode {
  return (
    <>
      <span class="unseen">
        {looks.get(edge.from)!.title} to {looks.get(edge.to)!.title}:{' '}
      </span>
      {perSecond(rate)}
      {Boolean(edge.lag) && <b> lag {compact(edge.lag)}</b>}
    </>
  );
}

function Node(props: DrawingProps & { node: NodeStats; middle: Point }): VNode {
  const { node, middle, looks, selected, current, found, onFocus } = props;
  const { id, lateRows } = node;
  const { title, kind, detail, icon, tone } = looks.get(id)!;
  return (
    <div
      class={found.has(id) ? 'node' : 'node dimmed'}
      style={{ ...at(middle), width: `${NODE.width}px`, height: `${NODE.height}px` }}
      data-tone={tone}
    >
      <Tile icon={icon} tone={tone} />
      <div class="clip">
        {/* The figures are not part of the link, or a screen reader would read it out again each second. */}
        <a
          class="clip"
          href={linkWith({ node: String(id) })}
          title={title}
          aria-label={title.startsWith(kind) ? title : `${title}, ${kind.toLowerCase()}`}
          aria-current={id === selected || undefined}
          tabIndex={id === current ? 0 : -1}
          draggable={false}
          data-node={id}
          onFocus={({ currentTarget }) => onFocus(id, currentTarget.matches(':focus-visible'))}
        >
          {title}
        </a>
        <small class="clip">{detail}</small>
      </div>
      {Boolean(lateRows) && (
        <p class="late" data-tone="warn">
          {compact(lateRows)} late
        </p>
      )}
    </div>
  );
}
