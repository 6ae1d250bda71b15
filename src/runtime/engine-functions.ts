import { qualify } from '../catalog/names.js';
import type { Batch, BatchInput } from '../data/batch.js';
import type { Value } from '../data/row-types.js';
import { commandEngine, queryEngine } from '../graph/engine-calls.js';
import type { Jobs } from '../graph/jobs.js';
import { contentsOf } from '../graph/shared/handles.js';
import type { Model } from '../scoring/models.js';
import { engineMeta, type EngineMeta } from './meta.js';

type Rule = { readonly [field: string]: unknown };
type RuleKey = string | number | bigint | null;
type OneOrMore<T> = T | readonly T[];

/**
 * The functions of a catalog that address an engine by its `setEngineName` name. A change acts between two batches,
 * after every append made before it. It is all or nothing, and survives a restart.
 */
export class EngineFunctions {
  /** @internal */
  readonly jobs: Jobs;
  /** The catalog's name. */
  readonly name: string;

  /** @internal */
  constructor(jobs: Jobs, name: string) {
    this.jobs = jobs;
    this.name = name;
  }

  /** Advances an engine's state with rows, and emits nothing. */
  warmupOrcaStreamEngine(engine: string, data: BatchInput): Promise<void> {
    return this.#command(engine, 'warmup', data);
  }

  /** Returns `func(engine, ...args)`, where `engine` describes the engine as it is now. */
  useOrcaStreamEngine<Args extends unknown[], Result>(
    engine: string,
    func: (engine: EngineMeta, ...args: Args) => Result,
    ...args: Args
  ): Result {
    const { job, node } = this.jobs.engine(this.#qualify(engine));
    return func(engineMeta(job, node), ...args);
  }

  /** A copy of a shared variable of the engine's graph: a batch of a table, a map of a dict. */
  getUdfEngineVariable<Contents extends Batch | Map<Value, Value> = Batch | Map<Value, Value>>(
    engine: string,
    name: string,
  ): Contents {
    const { job } = this.jobs.engine(this.#qualify(engine));
    if (!job.run) job.expect('asked', ['running', 'stopped']);
    return contentsOf(job.run!.execution.variables.definition(name)) as Contents;
  }

  /** Pauses a `timerEngine`. */
  stopTimerEngine(engine: string): Promise<void> {
    return this.#command(engine, 'stopTimerEngine');
  }

  /** Starts a `timerEngine`'s interval again. */
  resumeTimerEngine(engine: string): Promise<void> {
    return this.#command(engine, 'resumeTimerEngine');
  }

  /** Appends rules to a `sparseReactiveStateEngine`. They start with empty state. */
  addSparseReactiveMetrics(engine: string, metrics: readonly Rule[]): Promise<void> {
    return this.#command(engine, 'addSparseReactiveMetrics', metrics);
  }

  /** The rules of a `sparseReactiveStateEngine`, in order. */
  getSparseReactiveMetrics(engine: string): Rule[] {
    return this.#query(engine, 'getSparseReactiveMetrics');
  }

  /** Removes rules of a `sparseReactiveStateEngine`, with their state. True if all were found. */
  deleteSparseReactiveMetric(engine: string, outputMetricKey: OneOrMore<string>): Promise<boolean> {
    return this.#command(engine, 'deleteSparseReactiveMetric', outputMetricKey);
  }

  /** Appends named metrics to a `narrowReactiveStateEngine`. They start with empty state. */
  addReactiveMetrics(engine: string, metricNames: OneOrMore<string>, metrics: OneOrMore<string>): Promise<void> {
    return this.#command(engine, 'addReactiveMetrics', metricNames, metrics);
  }

  /** The named metrics of a `narrowReactiveStateEngine`. */
  getReactiveMetrics(engine: string): { metricName: string; metricCode: string }[] {
    return this.#query(engine, 'getReactiveMetrics');
  }

  /** Adds rules to a `reactiveStatelessEngine`. */
  addStatelessMetrics(engine: string, metrics: readonly Rule[]): Promise<void> {
    return this.#command(engine, 'addStatelessMetrics', metrics);
  }

  /** The rules of a `reactiveStatelessEngine`. */
  getStatelessMetrics(engine: string): Rule[] {
    return this.#query(engine, 'getStatelessMetrics');
  }

  /** Removes rules of a `reactiveStatelessEngine`. True if all were found. */
  deleteStatelessMetrics(engine: string, outputMetricKey: OneOrMore<string>): Promise<boolean> {
    return this.#command(engine, 'deleteStatelessMetrics', outputMetricKey);
  }

  /** Creates or replaces a rule set of a `ruleEngine`, or with `add` appends to it. A null key is the default set. */
  updateRule(
    engine: string,
    key: RuleKey,
    rules: OneOrMore<string>,
    options?: { readonly add?: boolean },
  ): Promise<void> {
    return this.#command(engine, 'updateRule', key, rules, options);
  }

  /** Removes a rule set of a `ruleEngine`. True if it existed; the default set cannot go. */
  deleteRule(engine: string, key: RuleKey): Promise<boolean> {
    return this.#command(engine, 'deleteRule', key);
  }

  /** The rule sets of a `ruleEngine`. */
  getRules(engine: string): { ruleSets: { key: RuleKey; rules: string[] }[]; policy: 'shortcut' | 'all' } {
    return this.#query(engine, 'getRules');
  }

  /** Swaps the model of a `predict` engine. The new one may read other columns, and must give the same type. */
  updateModel(engine: string, model: Model): Promise<void> {
    return this.#command(engine, 'updateModel', model);
  }

  /** The model that a `predict` engine scores with now. */
  getModel(engine: string): Model {
    return this.#query(engine, 'getModel');
  }

  #qualify(engine: string): string {
    return qualify(this.name, 'engine', engine);
  }

  async #command<Result>(engine: string, name: string, ...args: unknown[]): Promise<Result> {
    return (await commandEngine(this.jobs, this.#qualify(engine), name, args)) as Result;
  }

  #query<Result>(engine: string, name: string): Result {
    return queryEngine(this.jobs, this.#qualify(engine), name) as Result;
  }
}
