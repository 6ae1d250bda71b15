/**
 * A function may hold the handle of a shared variable. While a graph's plan runs on history, the handle must lead that
 * run's functions to that run's variables, and everyone else to the live ones.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import { ignore } from '../../base/promises.js';
import type { UserCalls } from '../../catalog/user-calls.js';
import type { Variables } from './variables.js';

const storage = new AsyncLocalStorage<{ readonly graph: string; readonly variables: Variables }>();
let users = 0;

/** The variables that stand in for the graph's own here. A live function that such a run has woken gets none. */
export function standInFor(graph: string, liveCalls: UserCalls): Variables | undefined {
  const standIn = users > 0 ? storage.getStore() : undefined;
  return standIn?.graph === graph && !liveCalls.current ? standIn.variables : undefined;
}

/**
 * `action` is given the function that ends the stand-in, to call once none of the run's functions is under way.
 * Following a call across `await` slows every promise of the process, so it is on only while it is needed.
 */
export function withStandIn<T>(graph: string, variables: Variables, action: (release: () => void) => T): T {
  if (variables.definitions.length === 0) return action(ignore);
  users++;
  return storage.run({ graph, variables }, action, () => {
    if (--users === 0) storage.disable();
  });
}
