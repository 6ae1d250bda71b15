/**
 * Runs a plan on stored rows, in tables and with state of its own. Its clock is the time of the latest row. Since a graph
 * takes the deadlines up to an append's arrival before that append, engines see the clock as they would have live, and
 * no timer need ever be set.
 */
import { OrcaError, within } from '../../base/errors.js';
import { ignore, unlessAborted } from '../../base/promises.js';
import { Environment } from '../../catalog/environment.js';
import { catalogOf } from '../../catalog/names.js';
import type { TableDefinition } from '../../catalog/table-definition.js';
import { Tables } from '../../catalog/tables.js';
import { sliceBatch, type Batch } from '../../data/batch.js';
import type { TimeSpan } from '../../data/temporal/row-times.js';
import type { Plan, PlanNode } from '../../graph/plan.js';
import { Execution } from '../../graph/run/execution.js';
import { writerKey } from '../../graph/run/outputs.js';
import { Run } from '../../graph/run/run.js';
import { failureOf } from '../../graph/run/step.js';
import { withStandIn } from '../../graph/shared/stand-in.js';
import { endOf } from '../../storage/entry.js';
import { project } from '../timeline/holders.js';
import { mergeLanes, runsOf } from '../timeline/merge.js';
import { openOrigin, type Origin } from '../timeline/origin.js';
import { ALL_TIME, compareTimes, wholeInstants, type Lane, type Timed } from '../timeline/timed.js';
import { noticesArrivals } from './batching.js';
import type { Input } from './inputs.js';
import type { HistoryRunOptions } from './options.js';
import type { Tap } from './outputs.js';

/** The most rows of an append in bulk, and about how many pass between two calls of `advanced`. */
const BULK_ROWS = 8192;
const SEED = 'history';

export interface Scenario {
  readonly plan: Plan;
  readonly inputs: readonly Input[];
  readonly span: TimeSpan;
  readonly batching: HistoryRunOptions['batching'];
  readonly warn: Environment['warn'];
  /** Whose rows are kept for `take`. */
  readonly taps: readonly Tap[];
  readonly signal: AbortSignal;
  /** Called now and then, when the graph has handled all the rows so far. */
  readonly advanced?: () => Promise<void>;
}

export class Simulation {
  readonly execution: Execution;
  rowsRead = 0;
  now: number;
  private readonly run: Run;
  private readonly tapped = new Map<Tap, Batch[]>();
  private readonly isByInstant: boolean;
  private rowsAdvanced = 0;

  constructor(private readonly scenario: Scenario) {
    const { plan, span, warn, taps, batching } = scenario;
    this.now = span.from;
    this.isByInstant = batching === 'instant' || (batching !== 'bulk' && noticesArrivals(plan));
    const tables = new Tables(new Environment({ now: () => this.now, schedule: () => ignore }, warn));
    for (const { fqn, definition } of plan.tables) {
      tables.createCatalog(catalogOf(fqn));
      tables.declare(fqn, forgetful(definition));
    }
    for (const tap of taps) this.listen(tap, tables);
    const nodes = plan.nodes.map((node) => this.muted(node));
    this.execution = new Execution({ ...plan, nodes, feeds: [] }, tables, this.now, SEED);
    this.execution.compile();
    const failed = (error: unknown): void => this.run.runner.halt(failureOf('the graph failed', error));
    this.run = new Run(this.execution, writerKey(SEED), undefined, { finished: ignore, failed });
  }

  /** The rows that have come out since the last call. */
  take(tap: Tap): Batch[] {
    return this.tapped.get(tap)!.splice(0);
  }

  /** Reads the span, moves the clock to its end, and then calls `finish` while the graph is still open. */
  play<T>(finish: () => T | Promise<T>): Promise<T> {
    const { plan, inputs, span } = this.scenario;
    return withStandIn(plan.fqn, this.execution.variables, async (release) => {
      const origins: Origin[] = [];
      try {
        for (const input of inputs) origins.push(openOrigin({ ...input, span: input.timing ? span : ALL_TIME }));
        await this.run.start();
        await this.feed(origins);
        this.now = span.to;
        await this.advance();
        return await finish();
      } finally {
        for (const origin of origins) origin.release();
        // Not waited for, so that a function that hangs cannot hold up a cancel.
        void this.close().then(release);
      }
    });
  }

  /** Ends the input as the end of a file does. */
  async end(): Promise<void> {
    const { inputs } = this.scenario;
    this.run.runner.request({ kind: 'end', tables: inputs.map(({ source }) => source), sources: [] }).catch(ignore);
    await this.advance();
  }

  private async feed(origins: readonly Origin[]): Promise<void> {
    const { inputs } = this.scenario;
    const lanes: Lane[] = [];
    for (const [i, input] of inputs.entries()) {
      const lane = conformed(origins[i].read(this.check), input);
      if (!input.timing) for await (const rows of lane) await this.append(input, rows);
      lanes.push(!input.timing ? [] : this.isByInstant ? wholeInstants(lane) : lane);
    }
    for await (const stretch of mergeLanes(lanes)) {
      for (const { lane, rows } of runsOf(stretch)) await this.append(inputs[lane], rows);
    }
  }

  private async append({ source, timing }: Input, rows: Timed): Promise<void> {
    const { tables, environment } = this.execution;
    const table = tables.get(source);
    const { batch, millis } = rows;
    for (let start = 0, end = 0; start < batch.length; start = end) {
      if (this.isByInstant && timing) while (++end < batch.length && compareTimes(rows, end, rows, start) === 0);
      else end = Math.min(batch.length, start + BULK_ROWS);
      if (timing) this.now = millis[end - 1];
      void table.append(sliceBatch(batch, start, end));
      this.rowsRead += end - start;
      if (this.rowsRead - this.rowsAdvanced >= BULK_ROWS) await this.advance();
      const pause = environment.pacer.pause();
      if (pause) await pause.then(this.check);
    }
  }

  private async advance(): Promise<void> {
    this.rowsAdvanced = this.rowsRead;
    const { signal, advanced } = this.scenario;
    await unlessAborted(this.run.runner.drain(), signal);
    this.check();
    await advanced?.();
  }

  private readonly check = (): void => this.scenario.signal.throwIfAborted();

  /** Takes no step after the one under way, and waits for that. */
  private async close(): Promise<void> {
    const { run } = this;
    run.runner.pause();
    await run.runner.between(ignore).catch(ignore);
    await run.halt(new OrcaError('CLOSED', 'the run on history is over'));
    run.release();
  }

  /** A table's rows are taken from the table, which may refuse some. */
  private listen(tap: Tap, tables: Tables): void {
    const batches: Batch[] = [];
    this.tapped.set(tap, batches);
    const table = tables.find(tap.name);
    if (!table) return;
    const cursor = table.cursor();
    let offset = 0;
    table.listen(() => {
      for (let entry; (entry = cursor(offset)); offset = endOf(entry)) batches.push(entry.batch);
    });
  }

  /** The node without its effects on the world. A timer's function is never called, since this clock sets no timers. */
  private muted(node: PlanNode): PlanNode {
    if (node.kind === 'engine') return { ...node, engine: node.engine.muted ?? node.engine };
    if (node.kind === 'parallelize') return { ...node, threads: 'never' };
    if (node.kind === 'read') return { ...node, config: { ...node.config, 'subscription.sourceOffset': -3 } };
    if (node.kind !== 'sink' && node.kind !== 'call') return node;
    const [, batches] = [...this.tapped].find(([{ nodes }]) => nodes.includes(node)) ?? [];
    return { ...node, kind: 'call', func: (batch: Batch) => void batches?.push(batch) };
  }
}

/** Nobody reads these tables later. One with keys keeps its own bound, by which it also forgets them. */
function forgetful(definition: TableDefinition): TableDefinition {
  const { kind, options } = definition;
  if (kind !== 'plain' || options.cachePurgeTimeColumn !== undefined) return definition;
  return { ...definition, options: { ...options, cacheSize: BULK_ROWS } };
}

/** The next rows are read while the graph works on these. */
async function* conformed(lane: AsyncGenerator<Timed>, { place, fields }: Input): AsyncGenerator<Timed> {
  let ahead = lane.next();
  try {
    for (let next; !(next = await ahead).done;) {
      const rows = next.value;
      // A failure is thrown when its turn comes.
      (ahead = lane.next()).catch(ignore);
      yield { ...rows, batch: within(place, () => project(rows.batch, fields)) };
    }
  } finally {
    await lane.return(undefined);
  }
}
