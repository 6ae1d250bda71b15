import { nodesOf, type Plan, type PlanNode } from '../../graph/plan.js';

/** The nodes that give this one its rows. For the read of a buffer, those are the writes to it. */
export function feedersOf({ nodes }: Plan, node: PlanNode): PlanNode[] {
  if (node.kind === 'read') return nodesOf(nodes, 'write').filter(({ table }) => table === node.table);
  // Late rows are the engine's input, and have not passed through it.
  const { inputs } = node.kind === 'lateRows' ? nodes[node.inputs[0]] : node;
  return inputs.map((input) => nodes[input]);
}

/** The node and all whose rows reach it. */
export function upstreamOf(plan: Plan, node: PlanNode): PlanNode[] {
  const above = new Set([node]);
  for (const next of above) for (const feeder of feedersOf(plan, next)) above.add(feeder);
  return [...above];
}
