import { isEngine } from '../plan.js';
import type { Execution } from '../run/execution.js';

/** Less state than this is copied in a few milliseconds anyway. */
const LEAST_BYTES = 8 * 2 ** 20;
/** The most that one buffer holds on Node 20. */
const MOST_BYTES = 2 ** 32;
const PAGE_BYTES = 4096;
const PAGES_AT_ONCE = 256;

/** Memory for a copy of the engines' state, with every page touched. The graph runs on meanwhile. */
export async function prepareMemory(execution: Execution): Promise<Uint8Array | undefined> {
  const engines = execution.plan.nodes.filter(isEngine).flatMap(({ id }) => execution.copies(id));
  const size = engines.reduce((total, engine) => total + engine.size().stateBytes, 0);
  if (size < LEAST_BYTES) return undefined;
  // The state may grow before it is copied.
  const bytes = new Uint8Array(Math.min(MOST_BYTES, Math.ceil(1.1 * size)));
  for (let page = 0; page * PAGE_BYTES < bytes.length; page++) {
    bytes[page * PAGE_BYTES] = 0;
    if (page % PAGES_AT_ONCE === 0) await execution.environment.pacer.pause();
  }
  return bytes;
}
