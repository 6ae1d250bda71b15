/** What a run on history must know of a graph's engines: whether they notice appends, and how their windows lie. */
import { findColumn } from '../../data/schema.js';
import { isEvenTime, millisPerTick, type TimeSpan, type Timing } from '../../data/temporal/row-times.js';
import { nodesOf, type NodeOf, type Plan, type PlanNode } from '../../graph/plan.js';

type Options = Readonly<Record<string, unknown>>;

const DAY = 86_400_000;

/** Their results are the same however the rows are cut into appends, unless they have one of `CLOCK_OPTIONS`. */
const ROW_BY_ROW = new Set([
  ...['reactiveStateEngine', 'dualOwnershipReactiveStateEngine', 'narrowReactiveStateEngine', 'ruleEngine', 'predict'],
  ...['sparseReactiveStateEngine', 'timeSeriesEngine', 'dailyTimeSeriesEngine', 'timeBucketEngine'],
  ...['sessionWindowEngine', 'anomalyDetectionEngine', 'lookupJoinEngine', 'leftSemiJoinEngine'],
  ...['asofJoinEngine', 'windowJoinEngine'],
]);
const CLOCK_OPTIONS = [
  ...['useSystemTime', 'updateTime', 'delayedTime', 'maxDelayedTime', 'forceTriggerSessionEndTime', 'maxTimeJump'],
  ...['keyExpiryInSecond', 'keyPurgeFreqInSecond', 'keyPurgeFilter', 'checkTimes'],
];
const WINDOWS = [
  'timeSeriesEngine',
  'dailyTimeSeriesEngine',
  'timeBucketEngine',
  'anomalyDetectionEngine',
  'sessionWindowEngine',
];

/** True if the graph's results may depend on when its rows arrive. An engine that is not known here is taken to. */
export function noticesArrivals({ nodes }: Plan): boolean {
  return nodes.some((node) => {
    // Only the context, its second parameter, shows a function the clock.
    if (node.kind === 'udfEngine') return node.func.length > 1;
    if (node.kind !== 'engine') return node.kind === 'gather';
    const options = node.options as Options;
    const isSet = (name: string): boolean => node.givenOptions.includes(name) && (options[name] ?? false) !== false;
    if (node.type === 'sessionWindowEngine' && isSet('forceTriggerTime')) return true;
    return !ROW_BY_ROW.has(node.type) || CLOCK_OPTIONS.some(isSet);
  });
}

/** The window engines whose rows reach the node, through buffers too. The nearest come first. */
export function windowsAbove({ nodes }: Plan, node: PlanNode): NodeOf<'engine'>[] {
  const above = new Set([node]);
  for (const next of above) {
    // Late rows are the engine's input, and have passed no window of it.
    const { inputs } = next.kind === 'lateRows' ? nodes[next.inputs[0]] : next;
    for (const input of inputs) above.add(nodes[input]);
    if (next.kind !== 'read') continue;
    for (const write of nodesOf(nodes, 'write')) if (write.table === next.table) above.add(write);
  }
  return nodesOf([...above], 'engine').filter(({ type }) => WINDOWS.includes(type));
}

function labelsByEnd({ options }: NodeOf<'engine'>): boolean {
  const { useWindowStartTime, useSessionStartTime } = options as Options;
  return useWindowStartTime !== true && useSessionStartTime !== true;
}

/** True if these columns hold the end of the nearest window. An anomaly's time may also be that of a row. */
export function isWindowEnd([nearest]: readonly NodeOf<'engine'>[], timing: Timing): boolean {
  if (!nearest || nearest.type === 'anomalyDetectionEngine' || !labelsByEnd(nearest)) return false;
  return timing.every(({ name }) => findColumn(nearest.fields.slice(0, timing.length), name) >= 0);
}

/**
 * How much must be read before and after the span, for the windows whose labels lie in it to be whole. Nothing for
 * windows that tile the span. A session has no length that could be known.
 */
export function marginsOf(
  { nodes }: Plan,
  windows: readonly NodeOf<'engine'>[],
  span: TimeSpan,
): { before: number; after: number } {
  const margins = { before: 0, after: 0 };
  for (const node of windows) {
    const { windowSize, step, closed, useSystemTime, timeColumn } = node.options as Options;
    const { fields } = nodes[node.inputs[0]];
    const time = useSystemTime ? undefined : fields[findColumn(fields, String([timeColumn].flat().at(-1)))];
    if (typeof step !== 'number' || !(useSystemTime || (time && isEvenTime(time)))) continue;
    const tick = time ? millisPerTick(time) : 1;
    const size = Math.max(...([windowSize].flat() as number[]));
    // The windows of a trading day start afresh each day.
    const period = node.type === 'dailyTimeSeriesEngine' ? DAY : step * tick;
    const isEnd = labelsByEnd(node);
    const isAligned = span.from % period === 0 && span.to % period === 0;
    if (isAligned && size === step && closed !== 'right' && isEnd === (span.closed === 'right')) continue;
    const length = Math.ceil(size * tick);
    if (isEnd) margins.before += length;
    else margins.after += length;
    if (closed === 'right') margins.after += Math.ceil(tick);
  }
  return margins;
}
