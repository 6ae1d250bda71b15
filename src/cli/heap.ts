/**
 * Node 20 counts the bytes of fresh buffers against the old generation's limit, which is close above a small heap. A
 * stream of batches therefore sets off one full collection after another. A limit of five times the heap ends that, and
 * is allowed only while the heap is small, so that it costs little memory. The library must not do this: the flag holds
 * for the whole process.
 */
import { getHeapStatistics, setFlagsFromString, type HeapInfo } from 'node:v8';

const FLAG = '--heap-growing-percent';
const ROOMY_PERCENT = 400;
/** Leaves the choice to V8. */
const OWN_CHOICE = 0;
const SMALL_BYTES = 128 * 2 ** 20;
const CHECK_MS = 1000;

/** V8 lowers its limit in a container with little memory, and less counts as small there. */
export function growthPercent(heap: Pick<HeapInfo, 'used_heap_size' | 'heap_size_limit'>): number {
  return heap.used_heap_size < Math.min(SMALL_BYTES, heap.heap_size_limit / 16) ? ROOMY_PERCENT : OWN_CHOICE;
}

/** A short command ends before the first check. One who gives the flag to Node keeps it. */
export function giveSmallHeapRoom(): void {
  const isGiven = process.execArgv.some((flag) => flag.replaceAll('_', '-').startsWith(FLAG));
  if (isGiven || !process.versions.node.startsWith('20.')) return;
  let percent = OWN_CHOICE;
  setInterval(() => {
    const wanted = growthPercent(getHeapStatistics());
    if (wanted !== percent) setFlagsFromString(`${FLAG}=${(percent = wanted)}`);
  }, CHECK_MS).unref();
}
