/**
 * A backfill owns the rows of its output tables whose time lies in its range. Ranges that do not overlap therefore never
 * touch each other's rows, and a second run replaces just what the first one wrote.
 */
import { locate, OrcaError, within } from '../../base/errors.js';
import { parseOptions, requireOption } from '../../base/options.js';
import { placeOf, qualify } from '../../catalog/names.js';
import type { TimeSpan } from '../../data/temporal/row-times.js';
import { StreamGraph } from '../../graph/builder/stream-graph.js';
import type { Jobs } from '../../graph/jobs.js';
import type { Plan } from '../../graph/plan.js';
import type { Catalog } from '../../runtime/catalog.js';
import { historyOf } from '../tables.js';
import { parseSpan } from '../timeline/timed.js';
import { inputsOf, type Input } from './inputs.js';
import { BACKFILL_OPTIONS, millisOf, type BackfillOptions, type BackfillReport } from './options.js';
import { outputsOf, type Output } from './outputs.js';
import { Simulation } from './simulation.js';
import { Target } from './target.js';

/**
 * Runs a graph over a range of history, and replaces that range of its outputs' history tables. The graph may be
 * submitted or not, and is left as it is. A run that fails or is cancelled changes nothing.
 */
export async function backfill(
  catalog: Catalog,
  graph: string | StreamGraph,
  options: BackfillOptions,
): Promise<BackfillReport> {
  const plan = planOf(catalog, graph);
  return new Backfill(catalog.jobs, plan, options).run();
}

export function planOf(catalog: Catalog, graph: unknown): Plan {
  return within('backfill', () => {
    historyOf(catalog);
    if (!(graph instanceof StreamGraph)) return catalog.jobs.get(qualify(catalog.name, 'graph', graph)).definition();
    requireOption(graph.jobs === catalog.jobs, 'the graph belongs to another runtime');
    return graph.definition();
  });
}

/** A backfill whose options have been checked. */
export class Backfill {
  readonly range: TimeSpan;
  readonly inputs: readonly Input[];
  readonly outputs: readonly Output[];
  private readonly place: string;
  private readonly options: Omit<BackfillOptions, 'from' | 'to' | 'inputs' | 'outputs'>;
  /** What is read: the range with its warm-up and look-ahead. */
  private readonly span: TimeSpan;

  constructor(
    private readonly jobs: Jobs,
    readonly plan: Plan,
    given: unknown,
  ) {
    this.place = `backfill of ${placeOf('graph', plan.fqn)}`;
    try {
      const options = (this.options = parseOptions(BACKFILL_OPTIONS, given));
      const range = (this.range = parseSpan(options));
      const inputs = (this.inputs = inputsOf(jobs, plan, options.inputs));
      requireOption(
        inputs.some(({ timing }) => timing),
        'none of its inputs goes by time. Give one a timeColumn',
      );
      this.outputs = outputsOf({ ...options, jobs, plan, inputs, range });
      const margin = (side: 'before' | 'after', option: 'warmup' | 'lookAhead'): number =>
        Math.max(millisOf(option, options[option]) ?? 0, ...this.outputs.map(({ margins }) => margins[side]));
      this.span = { from: range.from - margin('before', 'warmup'), to: range.to + margin('after', 'lookAhead') };
    } catch (error) {
      throw locate(this.place, error);
    }
  }

  /** What a report says before the run. */
  get heading(): Pick<BackfillReport, 'graph' | 'from' | 'to'> {
    const { from, to } = this.range;
    return { graph: this.plan.fqn, from: new Date(from).toISOString(), to: new Date(to).toISOString() };
  }

  run(): Promise<BackfillReport> {
    const { history, tables } = this.jobs;
    const { signal } = tables.environment.closing;
    return history.keepOpen(this.runUntil(AbortSignal.any([signal, this.options.signal ?? signal])));
  }

  private async runUntil(signal: AbortSignal): Promise<BackfillReport> {
    // Once one table has committed, the others must follow whatever the signal says.
    const untilCommit = new AbortController();
    let isCommitting = false;
    const abort = (): void => void (isCommitting || untilCommit.abort(signal.reason));
    const targets = new Map<string, Target>();
    signal.addEventListener('abort', abort);
    try {
      signal.throwIfAborted();
      for (const output of this.outputs) {
        if (!targets.has(output.fqn))
          targets.set(output.fqn, new Target(this.jobs.history, output, untilCommit.signal));
      }
      const rowsRead = await this.simulate(targets, untilCommit.signal);
      for (const target of targets.values()) await target.prepare();
      untilCommit.signal.throwIfAborted();
      isCommitting = true;
      for (const target of targets.values()) await target.commit();
      return { ...this.heading, rowsRead, outputs: Array.from(targets.values(), ({ report }) => report) };
    } catch (error) {
      const isCancelled = !isCommitting && this.options.signal?.aborted;
      if (!isCancelled) throw locate(this.place, error);
      throw new OrcaError('CANCELLED', `${this.place} was cancelled, and changed nothing`, { cause: signal.reason });
    } finally {
      signal.removeEventListener('abort', abort);
      for (const target of targets.values()) await target.close();
    }
  }

  private async simulate(targets: ReadonlyMap<string, Target>, signal: AbortSignal): Promise<number> {
    const { plan, inputs, outputs, span, options } = this;
    const { warn } = this.jobs.tables.environment;
    const simulation: Simulation = new Simulation({
      ...{ plan, inputs, span, warn, signal },
      batching: options.batching,
      taps: outputs.map(({ tap }) => tap),
      async advanced() {
        for (const { tap, fqn } of outputs) await targets.get(fqn)!.write(simulation.take(tap));
        const { now, rowsRead } = simulation;
        options.onProgress?.({ progress: (now - span.from) / (span.to - span.from), rowsRead });
      },
    });
    await simulation.play(() => simulation.end());
    return simulation.rowsRead;
  }
}
