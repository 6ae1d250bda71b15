import type { z } from 'zod';
import { locate, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { placeOf } from '../../catalog/names.js';
import { namedTiming, type TimeSpan } from '../../data/temporal/row-times.js';
import { StreamGraph } from '../../graph/builder/stream-graph.js';
import type { Jobs } from '../../graph/jobs.js';
import type { Cut, Plan, WarmState } from '../../graph/plan.js';
import { parseSpan } from '../timeline/timed.js';
import { inputsOf, type Input } from './inputs.js';
import { RUN_OPTIONS, type HistoryRunOptions } from './options.js';
import { Simulation } from './simulation.js';

const OPTIONS = optionsOf(RUN_OPTIONS);

/**
 * Has a graph that is not submitted yet start from the state that it reaches on a range of history, without any output
 * for that range. Live rows whose time lies before `to` are passed over. A graph that resumes does not warm up again.
 */
export function warmUpOnHistory(graph: StreamGraph, options: HistoryRunOptions): void {
  requireOption(graph instanceof StreamGraph, 'warmUpOnHistory: expected a graph, as createStreamGraph gives');
  graph.setWarmup('warmUpOnHistory', () => {
    const parsed = parseOptions(OPTIONS, options);
    const span = parseSpan(parsed);
    return (plan, signal) =>
      warmState(graph.jobs, plan, span, { ...parsed, signal }).catch((error: unknown) => {
        throw locate(`warm-up of ${placeOf('graph', plan.fqn)}`, error);
      });
  });
}

async function warmState(
  jobs: Jobs,
  plan: Plan,
  span: TimeSpan,
  { inputs: given, batching, signal }: z.output<typeof OPTIONS> & { readonly signal: AbortSignal },
): Promise<WarmState> {
  const inputs = inputsOf(jobs, plan, given);
  const cuts = inputs.flatMap((input) => cutOf(input, span.to));
  const { warn, closing } = jobs.tables.environment;
  const simulation = new Simulation({
    plan,
    inputs,
    span,
    warn,
    batching,
    taps: [],
    signal: AbortSignal.any([signal, closing.signal]),
  });
  const { operators, variables } = simulation.execution;
  const engines = plan.nodes.filter(({ kind }) => kind === 'engine' || kind === 'gather');
  return simulation.play(() => ({
    now: span.to,
    cuts,
    nodes: new Map(engines.map(({ id }) => [id, operators[id].map((copy) => copy.save!())])),
    variables: new Map(plan.variables.map(({ name }) => [name, variables.store(name).all()])),
  }));
}

/** The live rows must have the time that history was read by. */
function cutOf({ source, place, fields, timing }: Input, time: number): Cut[] {
  if (!timing) return [];
  const columns = { timeColumn: timing.at(-1)!.name, dateColumn: timing.at(-2)?.name };
  return [{ table: source, time, timing: within(place, () => namedTiming(fields, columns)!) }];
}
