import type { Plan } from '../../graph/plan.js';
import type { ClusterPlan } from '../plan/cluster-plan.js';
import type { Task, TaskSettings } from './contract.js';
import { StageTask } from './stage-task.js';
import { Timekeeper } from './timekeeper.js';

/** `cluster` is the layout of `plan`, and `task` is below the stage's count of tasks. */
export function createTask(
  plan: Plan,
  cluster: ClusterPlan,
  stageId: number,
  task: number,
  settings: TaskSettings = {},
): Task {
  const stage = cluster.stages[stageId];
  return stage.kind === 'timekeeper'
    ? new Timekeeper(cluster)
    : new StageTask({ plan, cluster, stage, task, settings });
}
