/** How a graph's windows lie against the edges of a range. */
import { findColumn } from '../../data/schema.js';
import { isEvenTime, millisPerTick, type TimeSpan, type Timing } from '../../data/temporal/row-times.js';
import { nodesOf, type NodeOf, type Plan, type PlanNode } from '../../graph/plan.js';
import { feedersOf, upstreamOf } from './upstream.js';

type Options = Readonly<Record<string, unknown>>;

const DAY = 86_400_000;

const WINDOWS = [
  'timeSeriesEngine',
  'dailyTimeSeriesEngine',
  'timeBucketEngine',
  'anomalyDetectionEngine',
  'sessionWindowEngine',
];

function isWindow(node: PlanNode): boolean {
  return node.kind === 'engine' && WINDOWS.includes(node.type);
}

/** The window engines whose rows reach the node. */
export function windowsAbove(plan: Plan, node: PlanNode): NodeOf<'engine'>[] {
  return nodesOf(upstreamOf(plan, node), 'engine').filter(isWindow);
}

function labelsByEnd({ options }: NodeOf<'engine'>): boolean {
  const { useWindowStartTime, useSessionStartTime } = options as Options;
  return useWindowStartTime !== true && useSessionStartTime !== true;
}

/** True if these columns of the node hold the end of the nearest window. A join's time is taken to be its left side's. */
export function isWindowEnd(plan: Plan, node: PlanNode, timing: Timing): boolean {
  if (node.kind !== 'engine' || !isWindow(node)) {
    const feeders = feedersOf(plan, node).slice(0, node.kind === 'engine' ? 1 : undefined);
    return feeders.length > 0 && feeders.every((feeder) => isWindowEnd(plan, feeder, timing));
  }
  // An anomaly's time may also be that of a row.
  if (node.type === 'anomalyDetectionEngine' || !labelsByEnd(node)) return false;
  return timing.every(({ name }) => findColumn(node.fields.slice(0, timing.length), name) >= 0);
}

/**
 * How much must be read before and after the span, for the windows whose labels lie in it to be whole. Nothing for
 * windows that tile the span, unless their labels are the times of later windows. A session has no length that could be known.
 */
export function marginsOf(
  plan: Plan,
  windows: readonly NodeOf<'engine'>[],
  span: TimeSpan,
): { before: number; after: number } {
  const margins = { before: 0, after: 0 };
  const inner = new Set(windows.flatMap((node) => windowsAbove(plan, node).filter((above) => above !== node)));
  for (const node of windows) {
    const { windowSize, step, closed, useSystemTime, timeColumn } = node.options as Options;
    const { fields } = plan.nodes[node.inputs[0]];
    const time = useSystemTime ? undefined : fields[findColumn(fields, String([timeColumn].flat().at(-1)))];
    if (typeof step !== 'number' || !(useSystemTime || (time && isEvenTime(time)))) continue;
    const tick = time ? millisPerTick(time) : 1;
    const size = Math.max(...([windowSize].flat() as number[]));
    // The windows of a trading day start afresh each day.
    const period = node.type === 'dailyTimeSeriesEngine' ? DAY : step * tick;
    const isEnd = labelsByEnd(node);
    const isAligned = span.from % period === 0 && span.to % period === 0;
    const isTiling = isAligned && size === step && closed !== 'right' && isEnd === (span.closed === 'right');
    if (isTiling && !inner.has(node)) continue;
    const length = Math.ceil(size * tick);
    if (isEnd) margins.before += length;
    else margins.after += length;
    if (closed === 'right') margins.after += Math.ceil(tick);
  }
  return margins;
}
