import type { Fields } from '../../../data/schema.js';
import { scopeOf } from '../../../formula/bind/scope.js';
import { bindMetrics, type BoundMetric, type MetricEntry } from '../../../formula/metrics.js';
import { checkWindowMetrics } from '../../../formula/programs/window-program.js';
import type { FunctionRegistry } from '../../../formula/registry.js';

export interface WindowMetric extends BoundMetric {
  /** Whether the user gave its type. */
  readonly isDeclared: boolean;
}

/** Binds metrics that must be made of aggregates and constants. */
export function bindWindowMetrics(
  entries: readonly MetricEntry[],
  input: Fields,
  functions: FunctionRegistry,
  firstPosition = 0,
): WindowMetric[] {
  const metrics = bindMetrics(entries, scopeOf(input), functions, firstPosition);
  checkWindowMetrics(metrics.map(({ node }) => node));
  return metrics.map((metric) => ({ ...metric, isDeclared: entries[metric.entry - firstPosition].type !== undefined }));
}
