import type { OrcaError } from '../../base/errors.js';
import { ignore, unlessAborted } from '../../base/promises.js';
import { shortName } from '../../catalog/names.js';
import { nodesOf, type Plan } from '../../graph/plan.js';
import { openRuntime, type Runtime, type StreamGraph } from '../../index.js';
import type { ServeOptions, Server } from '../../server.js';
import { startPipeline, type Pipeline } from '../pipeline.js';
import { userLine } from '../pipeline/blame.js';
import type { Log } from './log.js';
import type { RunFlags } from './settings.js';

export interface Setting extends Pick<RunFlags, 'dir' | 'onChange' | 'server'> {
  readonly serve: ServeOptions;
  readonly log: Log;
  /** Gives up a start that is under way. */
  readonly signal: AbortSignal;
  readonly onFailure: () => void;
}

/** One version of a pipeline at work: its runtime, its graphs and its server. */
export class Instance {
  graphs: readonly StreamGraph[] = [];
  server: Server | undefined;
  private runtime!: Runtime;

  private constructor(
    readonly pipeline: Pipeline,
    private readonly setting: Setting,
  ) {}

  /** The server comes last, so that whoever reaches it finds the graphs running. */
  static async start(pipeline: Pipeline, setting: Setting): Promise<Instance> {
    const instance = new Instance(pipeline, setting);
    const onWarning = (warning: OrcaError): void => instance.warn(warning);
    instance.runtime = await openRuntime({ dir: setting.dir, functions: pipeline.functions, onWarning });
    try {
      await instance.launch();
      return instance;
    } catch (error) {
      await instance.close().catch(ignore);
      throw error;
    }
  }

  /** True when every table that it reads is filled by a source that ends, or by one of its graphs. */
  get isBounded(): boolean {
    const plans = this.graphs.map(({ plan }) => plan);
    const feeds = plans.flatMap(({ feeds }) => feeds);
    const filled = new Set([...feeds.map(({ table }) => table), ...plans.flatMap(tablesWrittenBy)]);
    const read = plans.flatMap(({ nodes }) => nodesOf(nodes, 'read'));
    return (
      feeds.length > 0 && feeds.every(({ source }) => source.bounded) && read.every(({ table }) => filled.has(table))
    );
  }

  get failed(): StreamGraph[] {
    return this.graphs.filter(({ status }) => status === 'failed' || status === 'error');
  }

  /** For a bounded pipeline. A graph that reads another's table is told of the end, so that it emits its last windows. */
  async finished(): Promise<void> {
    await Promise.all(this.graphs.map((graph) => graph.finished()));
    for (const graph of upstreamFirst(this.graphs)) {
      await this.runtime.idle();
      if (this.graphs.some((other) => isUpstream(other, graph))) await graph.endInput();
    }
    await this.runtime.idle();
  }

  async close(): Promise<void> {
    await this.server?.close();
    await this.runtime.close();
  }

  private async launch(): Promise<void> {
    const { pipeline, runtime } = this;
    const { onChange, server, serve, log, signal } = this.setting;
    // A port or a token that will not do is found before any source is read.
    if (server) await (await this.listen(serve)).close();
    const starting = startPipeline(pipeline, runtime, onChange && { onChange });
    await unlessAborted(starting, signal);
    if (signal.aborted) return;
    this.graphs = await starting;
    const names = this.graphs.map((graph) => graph.name());
    for (const { fqn, status } of runtime.catalog(pipeline.catalog).getStreamGraphMeta()) {
      if (names.includes(fqn) || status === 'destroyed') continue;
      log('warn', `graph "${shortName(fqn)}" is not in the pipeline, so it stays stopped with its state`);
    }
    if (!(server ?? !this.isBounded)) return;
    // Its own notes of starting and closing would repeat ours.
    this.server = await this.listen({
      ...serve,
      log: ({ level, message, ...fields }) => level !== 'info' && log(level, message, fields),
    });
  }

  private async listen(options: ServeOptions): Promise<Server> {
    return (await import('../../server.js')).serve(this.runtime, options);
  }

  private warn(warning: OrcaError): void {
    const { code, message } = warning;
    this.setting.log(code === 'GRAPH_FAILED' ? 'error' : 'warn', message, {
      code,
      at: userLine(warning, this.pipeline.files),
    });
    if (this.graphs.some(({ status }) => status === 'failed')) this.setting.onFailure();
  }
}

function tablesWrittenBy({ nodes, feeds }: Plan): string[] {
  const deadLetters = feeds.flatMap(({ onBadMessage }) =>
    typeof onBadMessage === 'object' ? onBadMessage.deadLetter : [],
  );
  return [...nodesOf(nodes, 'write').map(({ table }) => table), ...deadLetters];
}

function isUpstream(writer: StreamGraph, reader: StreamGraph): boolean {
  const filled = [...tablesWrittenBy(writer.plan), ...writer.plan.feeds.map(({ table }) => table)];
  return writer !== reader && nodesOf(reader.plan.nodes, 'read').some(({ table }) => filled.includes(table));
}

function upstreamFirst(graphs: readonly StreamGraph[]): StreamGraph[] {
  if (graphs.length === 0) return [];
  const first = graphs.find((graph) => !graphs.some((other) => isUpstream(other, graph))) ?? graphs[0];
  return [first, ...upstreamFirst(graphs.filter((graph) => graph !== first))];
}
