import { FunctionRegistry } from '../formula/registry.js';
import { randomUUID } from 'node:crypto';
import type { Tables } from '../catalog/tables.js';
import { defaultCheckpointConfig, type CheckpointConfig, type SubmitOptions } from './checkpoint-config.js';
import type { Plan } from './plan.js';
import { GraphFiles } from './recovery/graph-files.js';
import { recover } from './recovery/recover.js';
import { Execution } from './run/execution.js';
import { writerKey } from './run/outputs.js';
import { Run, type RunEvents } from './run/run.js';
import { warmUp } from './run/warm-up.js';
import { topologyOf, type Topology } from './topology.js';

/** A plan as it was submitted: its identity, its settings and its files. It makes the runs that a job goes through. */
export class Submission {
  id!: string;
  createTime!: number;
  config: CheckpointConfig;
  topology: Topology;
  readonly files: GraphFiles | undefined;
  /** True for a graph that is known from the directory alone, whose plan names its tables and nothing else. */
  isDormant = false;
  isDestroyed = false;
  /** Set while engines are rebuilt, when the handles of the shared variables must reach that work. */
  scratch: Execution | undefined;
  /** Gives up the warm-up of the run that is being made, which may take long. */
  building: AbortController | undefined;
  private readonly onChange: SubmitOptions['onChange'];
  /** True until the files of any earlier graph of this name have been deleted. */
  private isFresh = false;

  /** `before` is the submission of this name whose state it resumes, unless that was dropped. */
  constructor(
    readonly plan: Plan,
    readonly tables: Tables,
    { onChange, ...config }: SubmitOptions,
    before?: Submission,
  ) {
    this.onChange = onChange;
    this.config = { ...defaultCheckpointConfig(tables.store !== undefined), ...config };
    this.topology = topologyOf(plan);
    this.files = before?.files ?? (tables.store && new GraphFiles(tables, plan.fqn));
    if (!before || before.isDestroyed) this.renew();
    else [this.id, this.createTime, this.isFresh] = [before.id, before.createTime, before.isFresh];
  }

  /** The graph that the directory holds under that name, if any. */
  static load(tables: Tables, fqn: string): Submission | undefined {
    const files = new GraphFiles(tables, fqn);
    const record = files.open();
    if (!record) return undefined;
    const used = record.topology.nodes.flatMap(({ type, name }) => (type === 'table' && tables.find(name!)) || []);
    const held = used.map(({ fqn, definition }) => ({ fqn, definition }));
    const plan: Plan = {
      fqn,
      nodes: [],
      tables: held,
      feeds: [],
      variables: [],
      config: {},
      functions: new FunctionRegistry(),
    };
    return Object.assign(new Submission(plan, tables, {}), record, { files, isDormant: true, isFresh: false });
  }

  /** From here on it is another graph, without state. */
  renew(): void {
    this.id = randomUUID();
    this.createTime = this.tables.environment.clock.now();
    this.isDestroyed = false;
    this.isFresh = true;
  }

  async createRun(events: RunEvents & { saved(): void }): Promise<Run> {
    const { id, plan, tables, files, onChange } = this;
    const { signal } = (this.building = new AbortController());
    if (!files) {
      const execution = new Execution(plan, tables, tables.environment.clock.now(), id);
      for (const input of execution.inputs) input.begin();
      if (plan.warmup) await warmUp(execution, plan.warmup, signal);
      execution.compile();
      return new Run(execution, writerKey(id), undefined, events);
    }
    if (this.isFresh) files.wipe();
    this.isFresh = false;
    const { execution, keeper } = await recover({
      ...events,
      ...{ id, plan, tables, files, onChange, signal },
      config: () => this.config,
      use: (scratch) => (this.scratch = scratch),
    });
    this.writeRecord();
    return new Run(execution, writerKey(id), keeper, events);
  }

  /** The record says so before the state goes, so a crash in between leaves a dropped graph and not a broken one. */
  async destroy(): Promise<void> {
    await this.settle();
    this.isDestroyed = true;
    this.writeRecord();
    this.files?.wipe();
  }

  async close(): Promise<void> {
    await this.settle();
    try {
      for (const { fqn } of this.plan.tables) this.tables.find(fqn)?.flush();
    } finally {
      this.files?.journal.close();
    }
  }

  private async settle(): Promise<void> {
    for (const { fqn } of this.plan.tables) await this.tables.find(fqn)?.settle();
  }

  private writeRecord(): void {
    const { id, createTime, isDestroyed, config } = this;
    const nodes = this.topology.nodes.map((node) => ({ ...node, options: undefined }));
    this.files?.writeRecord({ id, createTime, isDestroyed, config, topology: { ...this.topology, nodes } });
  }
}
