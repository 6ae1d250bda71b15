/**
 * Recomputes the state of some engines and shared variables. Fresh copies of them, and of whatever leads to them, work
 * through the rows that the tables keep up to the point where the graph stands. They write to no table and no sink.
 */
import { OrcaError } from '../../base/errors.js';
import { ignore } from '../../base/promises.js';
import { placeOf } from '../../catalog/names.js';
import { nodesOf, type Plan, type PlanNode } from '../plan.js';
import { Execution } from '../run/execution.js';
import type { Input } from '../run/input.js';
import { Runner } from '../run/runner.js';
import { failureOf, type Action, type Step } from '../run/step.js';
import type { Restored } from './restore.js';

/** `use` is told which execution the shared variables' handles are to reach meanwhile. */
export async function rebuild(
  execution: Execution,
  { rebuildNodes, rebuildVariables }: Restored,
  use: (scratch: Execution | undefined) => void,
): Promise<void> {
  const { plan, tables } = execution;
  // Any `udfEngine` may write the variables that another reads, so they run all or none.
  const writers = nodesOf(plan.nodes, 'udfEngine').map(({ id }) => id);
  const least = partLeadingTo(plan, rebuildNodes);
  const usesVariables = rebuildVariables.length > 0 || writers.some((id) => least.moved.has(id));
  const { part, moved } = usesVariables ? partLeadingTo(plan, [...rebuildNodes, ...writers]) : least;
  const ranges = rangesOf(execution, part);
  const scratch = new Execution(part, tables, Math.min(execution.now, ...ranges.map(({ time }) => time)), '');
  scratch.cuts = execution.cuts;
  const ends = new Map<Input, number>();
  for (const input of scratch.inputs) {
    const { start, end } = ranges.find(
      (range) => range.input.table === input.table && range.input.start === input.start,
    )!;
    input.moveTo(start);
    ends.set(input, end);
  }
  use(scratch);
  try {
    await runAll(scratch, history(scratch, ends, execution));
  } finally {
    use(undefined);
  }
  for (const id of rebuildNodes) {
    scratch.operators[moved.get(id)!].forEach((copy, i) => execution.operators[id][i].load!(copy.save!()));
  }
  for (const name of rebuildVariables) execution.variables.store(name).load(scratch.variables.store(name).all());
}

function partLeadingTo(plan: Plan, targets: readonly number[]): { part: Plan; moved: Map<number, number> } {
  const needed = new Set(targets);
  for (const id of needed) for (const input of plan.nodes[id].inputs) needed.add(input);
  const moved = new Map([...needed].sort((a, b) => a - b).map((id, position) => [id, position]));
  const nodes: PlanNode[] = [...moved].map(([id, position]) => ({
    ...plan.nodes[id],
    id: position,
    inputs: plan.nodes[id].inputs.map((input) => moved.get(input)!),
  }));
  return { part: { ...plan, nodes, feeds: [] }, moved };
}

function rangesOf(
  { inputs, environment, plan }: Execution,
  part: Plan,
): { input: Input; start: number; end: number; time: number }[] {
  const read = nodesOf(part.nodes, 'read').map(({ table }) => table);
  return inputs
    .filter(({ table }) => read.includes(table.fqn))
    .map((input) => {
      const { table, origin, offset: end } = input;
      const start = Math.min(end, Math.max(origin, table.first));
      if (start > origin) {
        const message = `is rebuilt without the first ${start - origin} rows of ${table.place}, which are no longer kept`;
        environment.warn(new OrcaError('OFFSET_UNAVAILABLE', `${placeOf('graph', plan.fqn)} ${message}`));
      }
      return { input, start, end, time: start < end ? table.cursor()(start)!.time : Infinity };
    });
}

/** The appends in their order of arrival, with the ticks that fall between them. */
function* history(scratch: Execution, ends: Map<Input, number>, { now, ended, inputs }: Execution): Generator<Step> {
  const step = (action: Action, time: number): Step => ({
    number: scratch.step + 1,
    now: Math.max(scratch.now, time),
    action,
    isRepeat: false,
  });
  for (;;) {
    const waiting = scratch.inputs.filter((input) => input.offset < ends.get(input)!);
    const input: Input | undefined = waiting.sort((a, b) => a.peek()!.sequence - b.peek()!.sequence)[0];
    const entry = input?.peek();
    const time = Math.min(now, entry?.time ?? now);
    if (scratch.deadline() <= time) yield step({ kind: 'tick' }, scratch.deadline());
    else if (entry) yield step({ kind: 'rows', input, offset: entry.offset, batch: entry.batch }, time);
    else break;
  }
  const isAtEnd = ([table, end]: readonly [string, number]): boolean =>
    inputs.every((input) => input.table.fqn !== table || input.offset === end);
  if (ended?.sources.length && ended.sources.every(isAtEnd)) yield step(ended, now);
}

async function runAll(scratch: Execution, steps: Iterator<Step>): Promise<void> {
  const failed = (error: unknown): void => {
    runner.halt(failureOf(`${placeOf('graph', scratch.plan.fqn)} could not be rebuilt`, error));
  };
  const runner = new Runner(scratch, '', undefined, { stepped: ignore, failed });
  runner.repeat(steps);
  const done = runner.between(() => runner.pause());
  runner.start();
  try {
    await done;
  } finally {
    for (const operator of scratch.operators.flat()) await operator.close?.();
  }
}
