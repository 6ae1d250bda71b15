/**
 * Gives a new graph the state that its plan reaches on history. Nothing of the warm-up is stored until the graph's first
 * checkpoint holds all of it, so after a crash it has either been done or is done again.
 */
import type { Warmup } from '../plan.js';
import type { Execution } from './execution.js';

export async function warmUp(execution: Execution, warmup: Warmup, signal: AbortSignal): Promise<void> {
  const { inputs, operators } = execution;
  // The rows that are appended meanwhile must not be purged.
  for (const input of inputs) input.table.readers.add(input);
  const { now, nodes, variables, cuts } = await warmup(execution.plan, signal).finally(() => {
    for (const input of inputs) input.table.readers.remove(input);
  });
  for (const [id, copies] of nodes) copies.forEach((saved, copy) => operators[id][copy].load!(saved));
  for (const [name, rows] of variables) execution.variables.store(name).load(rows);
  execution.now = now;
  execution.cuts = cuts;
}
