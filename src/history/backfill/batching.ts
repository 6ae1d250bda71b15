/** Tells whether a graph can be given history in bulk. In doubt it cannot, which costs only time. */
import { copiesOf, nodesOf, type Plan, type PlanNode } from '../../graph/plan.js';
import { feedersOf, upstreamOf } from './upstream.js';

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

/** True if the graph's results may depend on when its rows arrive, or on how they are cut into appends. */
export function noticesArrivals(plan: Plan): boolean {
  // Such a table passes on only the latest row of each key in an append.
  if (plan.tables.some(({ definition }) => definition.kind === 'latestKeyed')) return true;
  return sharesVariables(plan) || plan.nodes.some((node) => isSensitive(node) || followsFork(plan, node));
}

function isSensitive(node: PlanNode): boolean {
  // Only the context, its second parameter, shows a function the clock.
  if (node.kind === 'udfEngine') return node.func.length > 1;
  if (node.kind !== 'engine') return node.kind === 'gather';
  const options = node.options as Readonly<Record<string, unknown>>;
  const isSet = (name: string): boolean => node.givenOptions.includes(name) && (options[name] ?? false) !== false;
  if (node.type === 'sessionWindowEngine' && isSet('forceTriggerTime')) return true;
  return !ROW_BY_ROW.has(node.type) || CLOCK_OPTIONS.some(isSet);
}

/** In bulk, one function would read what another has written for later rows. */
function sharesVariables({ nodes, variables }: Plan): boolean {
  const callers = nodes.filter(
    (node) => node.kind === 'udfEngine' || node.kind === 'map' || (node.kind === 'engine' && node.called.length > 0),
  );
  return variables.length > 0 && callers.reduce((count, node) => count + copiesOf(node), 0) > 1;
}

/** In bulk, an engine that gets one source's rows by several ways would get all of one way before any of the next. */
function followsFork(plan: Plan, node: PlanNode): boolean {
  if (node.kind !== 'engine' && node.kind !== 'udfEngine') return false;
  return upstreamOf(plan, node).some((above) => {
    const sources = feedersOf(plan, above).flatMap((feeder) => [...tablesAbove(plan, feeder)]);
    return above.kind === 'sync' || new Set(sources).size < sources.length;
  });
}

function tablesAbove(plan: Plan, node: PlanNode): Set<string> {
  return new Set(nodesOf(upstreamOf(plan, node), 'read').map(({ table }) => table));
}
