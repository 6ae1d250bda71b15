import { connectorsOf } from '../../cluster/job/connectors.js';
import type { ClusterPlan } from '../../cluster/plan/cluster-plan.js';
import { planCluster } from '../../cluster/plan/planner.js';
import { planOptionsOf } from '../../cluster/worker/options.js';
import type { Plan } from '../../graph/plan.js';
import type { LayoutFlags } from './flags.js';

export { explain } from '../../cluster/plan/explain.js';

/** No broker is asked, so a Kafka source is shown in one part. */
export function layoutOf(plan: Plan, flags: LayoutFlags): ClusterPlan {
  return planCluster(plan, planOptionsOf(flags), connectorsOf(plan, []));
}
