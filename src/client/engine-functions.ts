import { OrcaError } from '../base/errors.js';
import { catalogOf, placeOf, qualify, shortName, type NameKind } from '../catalog/names.js';
import type { BodyOf, Rules } from '../protocol/index.js';
import type { Model } from '../scoring/models.js';
import type { Session } from './session.js';

type Rule = { readonly [field: string]: unknown };
type RuleKey = string | number | bigint | null;
type Texts = string | readonly string[];
type RulesOf<Type extends Rules['type']> = Extract<Rules, { type: Type }>;

/** The functions of a server's catalog that change a named engine while it runs. */
export class RemoteEngineFunctions {
  readonly name: string;
  /** @internal */
  protected readonly session: Session;

  /** @internal */
  constructor(session: Session, name: string) {
    this.session = session;
    this.name = name;
  }

  /** Creates or replaces a rule set of a `ruleEngine`, or with `add` appends to it. A null key is the default set. */
  async updateRule(engine: string, key: RuleKey, rules: Texts, options?: { readonly add?: boolean }): Promise<void> {
    await this.#command(engine, 'updateRule', { ...options, key, rules });
  }

  /** Removes a rule set of a `ruleEngine`. True if it existed. */
  deleteRule(engine: string, key: RuleKey): Promise<boolean> {
    return this.#command(engine, 'deleteRule', { key });
  }

  /** The rule sets of a `ruleEngine`. */
  async getRules(engine: string): Promise<Omit<RulesOf<'ruleEngine'>, 'type'>> {
    const { ruleSets, policy } = await this.#rules(engine, 'ruleEngine');
    return { ruleSets, policy };
  }

  /** Adds rules to a `sparseReactiveStateEngine`. */
  async addSparseReactiveMetrics(engine: string, metrics: readonly Rule[]): Promise<void> {
    await this.#command(engine, 'addSparseReactiveMetrics', { metrics });
  }

  async getSparseReactiveMetrics(engine: string): Promise<Rule[]> {
    return (await this.#rules(engine, 'sparseReactiveStateEngine')).metrics;
  }

  /** True if all of them existed. */
  deleteSparseReactiveMetric(engine: string, outputMetricKey: Texts): Promise<boolean> {
    return this.#command(engine, 'deleteSparseReactiveMetric', { outputMetricKey });
  }

  /** Adds rules to a `reactiveStatelessEngine`. */
  async addStatelessMetrics(engine: string, metrics: readonly Rule[]): Promise<void> {
    await this.#command(engine, 'addStatelessMetrics', { metrics });
  }

  async getStatelessMetrics(engine: string): Promise<Rule[]> {
    return (await this.#rules(engine, 'reactiveStatelessEngine')).metrics;
  }

  /** True if all of them existed. */
  deleteStatelessMetrics(engine: string, outputMetricKey: Texts): Promise<boolean> {
    return this.#command(engine, 'deleteStatelessMetrics', { outputMetricKey });
  }

  /** Adds metrics to a `narrowReactiveStateEngine`. */
  async addReactiveMetrics(engine: string, metricNames: Texts, metrics: Texts): Promise<void> {
    await this.#command(engine, 'addReactiveMetrics', { metricNames, metrics });
  }

  async getReactiveMetrics(engine: string): Promise<{ metricName: string; metricCode: string }[]> {
    return (await this.#rules(engine, 'narrowReactiveStateEngine')).metrics;
  }

  /** Swaps the model of a `predict` engine. */
  async updateModel(engine: string, model: Model): Promise<void> {
    await this.#command(engine, 'updateModel', { model });
  }

  /** The model that a `predict` engine scores with now. */
  async getModel(engine: string): Promise<Model> {
    return (await this.session.call('getModel', this.locate('engine', engine))).model as unknown as Model;
  }

  async stopTimerEngine(engine: string): Promise<void> {
    await this.#command(engine, 'stopTimerEngine');
  }

  async resumeTimerEngine(engine: string): Promise<void> {
    await this.#command(engine, 'resumeTimerEngine');
  }

  /** @internal The parts of a route's path. A full name may lead to another catalog. */
  protected locate<Kind extends NameKind>(kind: Kind, name: string): Record<Kind | 'catalog', string> {
    const fqn = qualify(this.name, kind, name);
    return { catalog: catalogOf(fqn), [kind]: shortName(fqn) } as Record<Kind | 'catalog', string>;
  }

  async #command(engine: string, command: BodyOf<'commandEngine'>['command'], args?: object): Promise<boolean> {
    const body = { ...args, command } as BodyOf<'commandEngine'>;
    return (await this.session.call('commandEngine', this.locate('engine', engine), { body })).found ?? true;
  }

  async #rules<Type extends Rules['type']>(engine: string, type: Type): Promise<RulesOf<Type>> {
    const rules = await this.session.call('getRules', this.locate('engine', engine));
    if (rules.type === type) return rules as RulesOf<Type>;
    throw new OrcaError('INVALID_OPTION', `${placeOf('engine', engine)} is a ${rules.type}, not a ${type}`);
  }
}
