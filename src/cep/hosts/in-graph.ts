/** An engine in a graph. It is a node like any other, so the graph orders its steps, checkpoints it and writes for it. */
import { z } from 'zod';
import type { Clock } from '../../base/clock.js';
import { OrcaError, show, within } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { placeOf } from '../../catalog/names.js';
import type { StreamTable } from '../../catalog/stream-table.js';
import type { TableOptions } from '../../catalog/table-definition.js';
import { Batch } from '../../data/batch.js';
import { EVENT_FIELDS, EventLayout, eventTypeColumn } from '../../data/events/layout.js';
import type { EngineContext } from '../../engines/engine.js';
import { given } from '../../graph/builder/config.js';
import type { Extension, Stream } from '../../graph/builder/stream.js';
import type { Jobs } from '../../graph/jobs.js';
import type { Core } from '../core.js';
import { Definition } from '../definition.js';
import { EventRows } from '../event-rows.js';
import { rawOf, type CEPEvent } from '../events/event.js';
import type { EngineSettings } from '../options.js';
import { fieldsOf, type Target } from '../output.js';
import { GraphEngine } from './graph-engine.js';
import type { EngineHost } from './host.js';
import { Outputs } from './outputs.js';

/** Adds the engine to the graph of its `input`. */
export function joinGraph(settings: EngineSettings): InGraph {
  const input = settings.input as Stream;
  requireOption(
    typeof input?.extend === 'function',
    `option input is a stream of a graph, such as graph.sourceByName('events'), not ${show(input)}`,
  );
  requireOption(!settings.clock && !settings.functions, 'in a graph, clock and functions are options of openRuntime');
  return input.extend('createCEPEngine', (extension) => new InGraph(settings, extension));
}

export class InGraph implements EngineHost {
  readonly definition: Definition;
  readonly clock: Clock;
  readonly writing = 0;
  private readonly jobs: Jobs;
  private readonly fqn: string;
  private inputLayout: EventLayout | undefined;

  constructor(
    settings: EngineSettings,
    private readonly extension: Extension,
  ) {
    const { draft, node } = extension;
    if (node.partition) {
      throw new OrcaError(
        'INVALID_GRAPH',
        'it cannot run in a parallel section. Call sync() first, and use dispatchKey',
      );
    }
    this.jobs = draft.context as Jobs;
    this.clock = this.jobs.tables.environment.clock;
    this.definition = new Definition(settings, draft.context.functions);
    this.fqn = draft.qualify('engine', settings.name);
    const { targets } = this.definition;
    for (const target of targets) this.checkTarget(target);
    const outputs = new Outputs(targets);
    const stream = this.addNode(outputs).setEngineName(settings.name);
    for (const position of targets.keys()) this.addSink(stream, outputs, position);
  }

  get core(): Core {
    const { job, node } = this.located;
    if (!job.run) job.expect('asked', ['running', 'stopped']);
    return job.run!.execution.copies(node.id)[0].queries!.core() as Core;
  }

  get status(): string {
    return this.located.job.status;
  }

  async append(events: readonly CEPEvent[] | Batch): Promise<void> {
    const { node, input } = this.extension;
    if (node.kind !== 'read')
      throw new OrcaError('INVALID_STATE', 'its input is no table. Append to the source of its graph');
    const batch =
      events instanceof Batch ? events : (this.inputLayout ??= this.layOutInput()).encode(events.map(rawOf));
    await (input as unknown as StreamTable).append(batch);
  }

  subscribe(): never {
    throw new OrcaError('INVALID_STATE', `it is a node of ${this.extension.draft.place}, and reads only its input`);
  }

  idle(): Promise<void> {
    return this.jobs.idle();
  }

  drop(): Promise<void> {
    throw new OrcaError('INVALID_STATE', `it is a node of ${this.extension.draft.place}. Drop the graph`);
  }

  private get located(): ReturnType<Jobs['engine']> {
    const { draft } = this.extension;
    if (draft.isSubmitted) return this.jobs.engine(this.fqn);
    throw new OrcaError('INVALID_STATE', `${this.definition.place} does not run until ${draft.place} is submitted`);
  }

  private get inputTypes(): TableOptions['eventTypes'] {
    const { draft, node } = this.extension;
    if (node.kind !== 'read') return undefined;
    return draft.context.tables.check(node.table, draft.definitionOf(node.table)!).options.eventTypes;
  }

  /** An event table fills the copied columns itself. */
  private layOutInput(): EventLayout {
    const { accepted, settings } = this.definition;
    const { fields } = this.extension.node;
    if (this.inputTypes) return new EventLayout(EVENT_FIELDS, accepted.describe());
    return new EventLayout(
      fields,
      accepted.describe(eventTypeColumn(fields) > 0 ? settings.eventTimeField : undefined),
    );
  }

  private addNode(outputs: Outputs): Stream {
    const { definition, inputTypes } = this;
    const { node } = this.extension;
    const place = inputTypes ? `option input: ${placeOf('table', node.tables[0])}` : 'option input';
    const rows = within(place, () => new EventRows(definition, node.fields, inputTypes));
    const host = { warn: this.jobs.tables.environment.warn, idle: () => this.idle() };
    const wiring = { definition, host, rows, outputs };
    const plan = {
      fields: outputs.fields,
      create: ({ startTime }: EngineContext) => new GraphEngine(wiring, startTime),
    };
    // What saved state depends on. Event types and handlers may change, as long as the state still fits them.
    const { dispatchKey, dispatchBucket, useSystemTime, monitors } = definition.settings;
    const options = given({ monitors: monitors.length, dispatchKey, dispatchBucket, useSystemTime });
    return this.extension.addEngine({ name: 'cepEngine', options: z.unknown(), plan: () => plan }, options);
  }

  private checkTarget({ place, table }: Target): void {
    const { draft } = this.extension;
    const own = table?.fqn && (draft.context.tables.find(table.fqn)?.definition ?? draft.definitionOf(table.fqn));
    requireOption(
      own && own === table.definition,
      `in a graph, ${place} must write a stream table of the same runtime`,
    );
  }

  private addSink(stream: Stream, outputs: Outputs, position: number): void {
    const table = outputs.targets[position].table!;
    const schema = fieldsOf(table).map(({ name, type }) => [name, type]);
    const rows = outputs.isShared ? stream.map((batch: Batch) => outputs.pick(batch, position), { schema }) : stream;
    rows.sink(table.fqn, undefined);
  }
}
