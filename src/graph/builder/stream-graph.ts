import { z } from 'zod';
import { OrcaError, within } from '../../base/errors.js';
import { optionsOf, parseOptions } from '../../base/options.js';
import type {
  KeyedTableOptions,
  LatestKeyedTableOptions,
  TableKind,
  TableOptions,
} from '../../catalog/table-definition.js';
import type { BatchInput } from '../../data/batch.js';
import type { InputValue, SchemaOf } from '../../data/row-types.js';
import type { Schema, SchemaInput } from '../../data/schema.js';
import type { DataType } from '../../data/types.js';
import type { ColumnNames } from '../../engines/option-types.js';
import { parseSubmitOptions, type SubmitOptions } from '../checkpoint-config.js';
import { commandEngine } from '../engine-calls.js';
import type { GraphStatus, Job } from '../job.js';
import type { Jobs } from '../jobs.js';
import type { Plan, Warmup } from '../plan.js';
import { declareDict, declareKeyedTable, declareTable } from '../shared/declare.js';
import { standInFor } from '../shared/stand-in.js';
import type { SharedDict, SharedKeyedTable, SharedTable } from '../shared/types.js';
import type { VariableDefinition, Variables } from '../shared/variables.js';
import { reportSections, sectionText } from '../threads/report.js';
import { toDot, toMermaid, topologyOf, toText, type Topology } from '../topology.js';
import { parseGraphConfig, type GraphConfig } from './config.js';
import { Draft } from './draft.js';
import type { TableStream } from './dstream.js';
import { declareSource, type FeedOptions } from './sources.js';
import { tableStream } from './stream.js';

/** The options of dropping a graph. */
export interface DropOptions {
  /** Drop the graph's tables too. If another graph uses one of them, nothing is dropped. */
  readonly includeTables?: boolean;
}

export const DROP_OPTIONS = optionsOf({ includeTables: z.boolean().default(false) });

type Of<Input extends SchemaInput> = NoInfer<SchemaOf<Input>>;

/** A graph: described by its methods, then submitted. Nothing exists or runs before `submit`. */
export class StreamGraph {
  readonly #jobs: Jobs;
  readonly #draft: Draft;
  #job: Job | undefined;

  /** @internal */
  constructor(jobs: Jobs, fqn: string, job?: Job) {
    this.#jobs = jobs;
    this.#job = job;
    this.#draft = new Draft(jobs, fqn);
    this.#draft.isSubmitted = job !== undefined;
  }

  /** Undefined before `submit`. */
  get status(): GraphStatus | undefined {
    return this.#job?.status;
  }

  /** Why the graph is `failed` or in `error`. */
  get reason(): string | undefined {
    return this.#job?.failure?.message;
  }

  /** The graph's full name. */
  name(): string {
    return this.#draft.fqn;
  }

  /** A table as input. One of that name and schema is reused. */
  source<const Input extends SchemaInput>(
    name: string,
    schema: Input,
    options?: TableOptions<Of<Input>> & FeedOptions<Of<Input>>,
  ): TableStream<SchemaOf<Input>> {
    return this.#source('source', 'plain', name, schema, options);
  }

  /** A source that accepts only the first row of each key. */
  keyedSource<const Input extends SchemaInput>(
    name: string,
    schema: Input,
    options: KeyedTableOptions<Of<Input>> & FeedOptions<Of<Input>>,
  ): TableStream<SchemaOf<Input>> {
    return this.#source('keyedSource', 'keyed', name, schema, options);
  }

  /** A source that accepts a row only if it is later than its key's newest. */
  latestKeyedSource<const Input extends SchemaInput>(
    name: string,
    schema: Input,
    options: LatestKeyedTableOptions<Of<Input>> & FeedOptions<Of<Input>>,
  ): TableStream<SchemaOf<Input>> {
    return this.#source('latestKeyedSource', 'latestKeyed', name, schema, options);
  }

  /** A source in which a key's later rows are updates of its first. */
  changelogSource<const Input extends SchemaInput>(
    name: string,
    schema: Input,
    options: KeyedTableOptions<Of<Input>> & FeedOptions<Of<Input>>,
  ): TableStream<SchemaOf<Input>> {
    return this.#source('changelogSource', 'changelog', name, schema, options);
  }

  /** An existing table as input, such as another graph's sink. A type argument is trusted, not checked. */
  sourceByName<S extends Schema = Schema>(name: string): TableStream<S> {
    const draft = this.#draft;
    return draft.call('sourceByName', () => {
      const table = draft.qualify('table', name);
      draft.declare(table, { ...(draft.definitionOf(table) ?? this.#jobs.tables.get(table).definition), options: {} });
      return tableStream(draft, table) as unknown as TableStream<S>;
    });
  }

  /** Declares rows that a `udfEngine` keeps. */
  sharedTable<const Input extends SchemaInput>(
    name: string,
    schema: Input,
    options?: { readonly initial?: BatchInput<Of<Input>> },
  ): SharedTable<SchemaOf<Input>> {
    return this.#variable('sharedTable', () => declareTable(this.#variables, name, schema, options));
  }

  /** Declares a table of one row a key that a `udfEngine` keeps. */
  sharedKeyedTable<const Input extends SchemaInput>(
    name: string,
    keyColumns: ColumnNames<Of<Input>>,
    schema: Input,
    options?: { readonly initial?: BatchInput<Of<Input>> },
  ): SharedKeyedTable<SchemaOf<Input>> {
    return this.#variable('sharedKeyedTable', () =>
      declareKeyedTable(this.#variables, name, keyColumns, schema, options),
    );
  }

  /** Declares a map that a `udfEngine` keeps. It iterates in insertion order, whatever `ordered` says. */
  sharedDict<K extends DataType, V extends DataType>(
    name: string,
    keyType: K,
    valueType: V,
    options?: {
      readonly ordered?: boolean;
      readonly initial?: NoInfer<
        ReadonlyMap<InputValue<K>, InputValue<V>> | readonly (readonly [InputValue<K>, InputValue<V>])[]
      >;
    },
  ): SharedDict<K, V> {
    return this.#variable('sharedDict', () => declareDict(this.#variables, name, keyType, valueType, options));
  }

  /** Settings for every link from a table to a node of this graph. */
  setConfigMap(config: GraphConfig): this {
    const draft = this.#draft;
    draft.config = draft.call('setConfigMap', () => ({ ...draft.config, ...parseGraphConfig(config) }));
    return this;
  }

  /** The topology as text, an edge a line. Then a line for each parallel section says where it runs, and why. */
  str(): string {
    const sections = reportSections(this.#job?.plan ?? this.#draft.toPlan(), this.#job?.run?.execution);
    return [toText(this.#topology), ...sections.map(sectionText)].join('\n');
  }

  /** The topology in Graphviz's DOT language. */
  toGraphviz(): string {
    return toDot(this.#topology);
  }

  /** The topology as a Mermaid flowchart. */
  toMermaid(): string {
    return toMermaid(this.#topology);
  }

  /** Creates the tables and resolves once the graph runs. With a `dir`, a graph of this name resumes where it stopped. */
  async submit(options?: SubmitOptions): Promise<void> {
    const draft = this.#draft;
    const { job, launched } = draft.call('submit', () => {
      const parsed = parseSubmitOptions(options);
      draft.check();
      return this.#jobs.submit(draft.toPlan(), parsed);
    });
    [this.#job, draft.isSubmitted] = [job, true];
    try {
      await launched;
    } catch (error) {
      // A graph that was refused may be submitted again, with other options.
      if (!job.run) [this.#job, draft.isSubmitted] = [undefined, false];
      throw error;
    }
  }

  /** @internal What was submitted. */
  get plan(): Plan {
    return this.#submitted.plan;
  }

  /** @internal */
  get jobs(): Jobs {
    return this.#jobs;
  }

  /** @internal The plan, whether or not it has been submitted. Creates nothing. */
  definition(): Plan {
    if (this.#job) return this.#job.definition();
    within(this.#draft.place, () => this.#draft.check());
    return this.#draft.toPlan();
  }

  /** @internal */
  setWarmup(method: string, create: () => Warmup): void {
    this.#draft.warmup = this.#draft.call(method, create);
  }

  /** @internal Checks the graph as `submit` does and creates its tables, but starts nothing. */
  prepare(): Plan {
    const draft = this.#draft;
    return draft.call('submit', () => {
      draft.check();
      const plan = draft.toPlan();
      this.#jobs.prepare(plan);
      return plan;
    });
  }

  /** Resolves when every bounded source has ended and the last windows have been emitted. Rejects if the graph fails. */
  async finished(): Promise<void> {
    await this.#submitted.finished();
  }

  /** Declares the input ended, as the end of a file does: open windows are emitted. Rows may still follow. */
  async endInput(): Promise<void> {
    await this.#submitted.endInput();
  }

  /** Pauses the graph after the batch under way. Its state is kept, and its tables still accept rows. */
  async stop(): Promise<void> {
    await this.#submitted.stop();
  }

  /** Resumes a stopped graph at the first row that it has not handled. */
  async start(): Promise<void> {
    await this.#submitted.start();
  }

  /** Ends the graph and deletes its state. */
  async dropGraph(options?: DropOptions): Promise<void> {
    const job = this.#submitted;
    const { includeTables } = within(`${job.place}, drop`, () => parseOptions(DROP_OPTIONS, options));
    await this.#jobs.drop(job, includeTables);
  }

  /** The same as `dropGraph`. */
  drop(options?: DropOptions): Promise<void> {
    return this.dropGraph(options);
  }

  /** Creates or replaces a rule set of a `ruleEngine`, or with `add` appends to it. A null key is the default set. */
  async updateRule(
    engine: string,
    key: string | number | bigint | null,
    rules: string | readonly string[],
    options?: { readonly add?: boolean },
  ): Promise<void> {
    await commandEngine(this.#jobs, this.#ownEngine(engine), 'updateRule', [key, rules, options]);
  }

  /** Removes a rule set of a `ruleEngine`. True if it existed. */
  async deleteRule(engine: string, key: string | number | bigint | null): Promise<boolean> {
    return (await commandEngine(this.#jobs, this.#ownEngine(engine), 'deleteRule', [key])) as boolean;
  }

  get #topology(): Topology {
    return this.#job?.submission.topology ?? topologyOf(this.#draft.toPlan());
  }

  get #submitted(): Job {
    this.#jobs.tables.environment.checkOpen();
    if (this.#job) return this.#job;
    throw new OrcaError('INVALID_STATE', `${this.#draft.place} has not been submitted`);
  }

  readonly #variables = (): Variables => {
    const standIn = standInFor(this.#draft.fqn, this.#jobs.tables.environment.calls);
    const variables = standIn ?? (this.#job?.submission.scratch ?? this.#job?.run?.execution)?.variables;
    if (variables) return variables;
    throw new OrcaError(
      'INVALID_STATE',
      `${this.#draft.place} is not submitted. Give first contents as option initial`,
    );
  };

  #ownEngine(name: string): string {
    const fqn = this.#draft.qualify('engine', name);
    const { job } = this.#jobs.engine(fqn);
    if (job === this.#submitted) return fqn;
    throw new OrcaError('NOT_FOUND', `engine "${name}" belongs to ${job.place}, not to ${this.#draft.place}`);
  }

  #source<Stream>(method: string, kind: TableKind, name: string, schema: unknown, options: unknown): Stream {
    const draft = this.#draft;
    return draft.call(method, () => tableStream(draft, declareSource(draft, kind, name, schema, options))) as Stream;
  }

  #variable<Handle>(method: string, declare: () => VariableDefinition): Handle {
    return this.#draft.call(method, () => {
      const variable = declare();
      this.#draft.addVariable(variable);
      return variable.handle as Handle;
    });
  }
}
