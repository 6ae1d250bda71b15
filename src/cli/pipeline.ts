/** What the commands do with a pipeline file: load it, and then start its graphs or only plan them. */
import { OrcaError, within } from '../base/errors.js';
import { promised } from '../base/promises.js';
import { parseSubmitOptions } from '../graph/checkpoint-config.js';
import type { Jobs } from '../graph/jobs.js';
import type { Plan } from '../graph/plan.js';
import { openRuntime, type Runtime, type StreamGraph, type SubmitOptions } from '../index.js';
import { EngineFunctions } from '../runtime/engine-functions.js';
import { blame } from './pipeline/blame.js';
import { defineGraphs } from './pipeline/define.js';
import type { Pipeline } from './pipeline/load.js';

export { loadPipeline, type Pipeline } from './pipeline/load.js';

export interface PlannedGraph {
  readonly plan: Plan;
  /** What the pipeline itself passed to `submit`. */
  readonly options: SubmitOptions;
}

export interface PipelinePlans {
  readonly graphs: readonly PlannedGraph[];
  /** The calls that need a running graph and so had no effect, such as `updateRule` or `append`. */
  readonly skippedCalls: readonly string[];
}

const GRAPH_COMMANDS = ['finished', 'endInput', 'stop', 'start', 'updateRule', 'deleteRule'];
const CATALOG_COMMANDS = [
  ...['stopStreamGraph', 'startStreamGraph', 'setOrcaCheckpointConfig'],
  ...Object.getOwnPropertyNames(EngineFunctions.prototype).filter((name) => !/^(constructor|get|use)/.test(name)),
];

/** Submits the graphs to a runtime that was opened with `pipeline.functions`. `overrides` win over their own options. */
export function startPipeline(pipeline: Pipeline, runtime: Runtime, overrides?: SubmitOptions): Promise<StreamGraph[]> {
  return blamed(pipeline, async () => {
    const catalog = await runtime.createCatalog(pipeline.catalog, { ifNotExists: true });
    return defineGraphs(pipeline, catalog, (_, options, submit) => submit({ ...options, ...overrides }));
  });
}

/** Builds the graphs in a scratch runtime, where no engine runs and no connector is opened. It may borrow history tables. */
export function planPipeline(pipeline: Pipeline, history?: Jobs['history']): Promise<PipelinePlans> {
  const graphs: PlannedGraph[] = [];
  const skipped = new Set<string>();
  const skip = (target: object, names: readonly string[]): void => {
    for (const name of names) Reflect.set(target, name, () => Promise.resolve(void skipped.add(name)));
  };
  const record = (graph: StreamGraph, options: unknown): void => {
    const place = `graph ${graph.name()}`;
    if (graphs.some(({ plan }) => plan.fqn === graph.name())) {
      throw new OrcaError('ALREADY_EXISTS', `${place} is created twice`);
    }
    graphs.push({ plan: graph.prepare(), options: within(`${place}, submit`, () => parseSubmitOptions(options)) });
    skip(graph, GRAPH_COMMANDS);
  };
  return blamed(pipeline, async () => {
    const runtime = await openRuntime({ functions: pipeline.functions });
    const ownHistory = runtime.jobs.history;
    runtime.jobs.history = history ?? ownHistory;
    try {
      const catalog = await runtime.createCatalog(pipeline.catalog);
      skip(catalog, CATALOG_COMMANDS);
      await defineGraphs(pipeline, catalog, (graph, options) => promised(() => record(graph, options)));
      if (catalog.getOrcaStreamTableMeta().some(({ nextOffset }) => nextOffset > 0)) skipped.add('append');
      return { graphs, skippedCalls: [...skipped] };
    } finally {
      runtime.jobs.history = ownHistory;
      await runtime.close();
    }
  });
}

function blamed<T>({ file, files }: Pipeline, action: () => Promise<T>): Promise<T> {
  return action().catch((error: unknown) => Promise.reject(blame(error, file, files)));
}
