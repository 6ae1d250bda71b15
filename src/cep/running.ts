import type { Handler } from './listeners/options.js';
import type { SubEngine } from './sub-engine.js';

/** Whose code is on the stack. This tells a monitor's own calls from all others, those after an `await` included. */
export const running: { subEngine: SubEngine | undefined } = { subEngine: undefined };

/** Calls a function of the user's as that sub-engine's. */
export function applyIn(subEngine: SubEngine, func: Handler, self: unknown, args: readonly unknown[]): unknown {
  const outer = running.subEngine;
  running.subEngine = subEngine;
  try {
    return Reflect.apply(func, self, args);
  } finally {
    running.subEngine = outer;
  }
}
