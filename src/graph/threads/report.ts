import { sectionsOf, type Section } from './sections.js';
import type { Plan } from '../plan.js';
import type { Execution } from '../run/execution.js';
import type { Placement } from './placement.js';

/** Where the copies between a `parallelize` and its `sync` run, at this moment. */
export interface ParallelSection {
  /** Such as `parallelize by sym after trades`. */
  readonly name: string;
  readonly copies: number;
  /** The threads that hold its copies now. 1 is the main thread alone. */
  readonly threads: number;
  /** False when it will stay on the main thread however heavy its steps are. */
  readonly canMove: boolean;
  /** Why it runs where it does. */
  readonly reason: string;
}

export function reportSections(plan: Plan, execution: Execution | undefined): ParallelSection[] {
  return sectionsOf(plan).map((section) =>
    describe(section, execution?.dispatchers.get(section.nodes[0].id)?.placement),
  );
}

export function sectionText({ name, threads, reason }: ParallelSection): string {
  return `${name} runs on ${threads === 1 ? 'the main thread' : `${threads} threads`}: ${reason}`;
}

function describe(section: Section, placement: Placement | undefined): ParallelSection {
  const { label: name, copies, mustMove } = section;
  const obstacle = section.obstacle ?? placement?.obstacle;
  const threads = placement?.away ? placement.threads : 1;
  const asked = threads > 1 ? "it has threads: 'always'" : 'it moves only when the graph runs';
  const chosen = threads > 1 ? 'its steps are heavy' : 'it moves only when its steps are heavy';
  return { name, copies, threads, canMove: obstacle === undefined, reason: obstacle ?? (mustMove ? asked : chosen) };
}
