import type { NodeStats, Rules } from '../../src/protocol/index.js';
import { request } from '../api/request.js';
import { useIsCluster } from '../api/session.js';
import { usePoll } from '../api/use-poll.js';
import { catalogOf, shortName } from '../base/names.js';
import { sortOptions, type Options } from './options.js';

/** The engines whose rules can be changed while they run, if they have a name. */
const CHANGING: readonly string[] = [
  'ruleEngine',
  'sparseReactiveStateEngine',
  'reactiveStatelessEngine',
  'narrowReactiveStateEngine',
  'predict',
] satisfies Rules['type'][];

function asOptions(rules: Rules): Record<string, unknown> {
  if (rules.type === 'ruleEngine') return { ruleSets: rules.ruleSets };
  if (rules.type === 'predict') return { model: rules.model };
  if (rules.type !== 'narrowReactiveStateEngine') return { metrics: rules.metrics };
  return {
    metrics: rules.metrics.map(({ metricName, metricCode }) => ({ name: metricName, formula: metricCode })),
    metricNames: rules.metrics.map(({ metricName }) => metricName),
  };
}

/** A node's options, with the rules that it has now in place of those that it was submitted with. */
export function useOptions({ type, name, options, keys }: NodeStats): Options {
  // An engine without figures is not loaded, and has no rules to tell.
  const canChange = !useIsCluster() && name !== null && keys !== null && CHANGING.includes(type);
  const { value: rules } = usePoll<Rules>(
    `${type} ${name}`,
    (signal) => request('getRules', { catalog: catalogOf(name!), engine: shortName(name!) }, { signal }),
    !canChange,
  );
  return sortOptions({ ...options, ...(rules && asOptions(rules)) });
}
