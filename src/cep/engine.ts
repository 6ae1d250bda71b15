/** The handle on an engine, and the functions that make, find and end one. */
import { systemClock } from '../base/clock.js';
import { OrcaError, show, within } from '../base/errors.js';
import { parseOptions, requireOption } from '../base/options.js';
import { suggest } from '../base/suggest.js';
import type { StreamTable } from '../catalog/stream-table.js';
import type { SubscribeOptions, Subscription } from '../catalog/subscription-options.js';
import { FunctionRegistry } from '../formula/registry.js';
import { Definition } from './definition.js';
import type { EventSerializer } from './events/serializer.js';
import type { EventClass } from './events/types.js';
import type { EngineHost } from './hosts/host.js';
import { joinGraph } from './hosts/in-graph.js';
import { Standalone } from './hosts/standalone.js';
import { ENGINE_OPTIONS, type CEPEngineOptions, type EngineSettings } from './options.js';

/** An engine that accepts events of the types `Input`, and emits those of the types `Output`. */
export class CEPEngine<Input extends EventClass = EventClass, Output extends EventClass = EventClass> {
  readonly name: string;
  /** The types that it accepts from outside. */
  readonly eventSchema: readonly Input[];
  /** The types that its serializers take. */
  readonly outputSchema: readonly Output[];
  readonly #host: EngineHost;

  /** @internal */
  constructor(host: EngineHost) {
    const { name, accepted, serializers } = host.definition;
    this.name = name;
    this.eventSchema = accepted.all as Input[];
    this.outputSchema = [...new Set(serializers.flatMap(({ schema }) => schema.all))] as Output[];
    this.#host = host;
  }

  /** @internal */
  get host(): EngineHost {
    return this.#host;
  }

  /**
   * Feeds an engine that is in no graph from an event table of this process, whose other types it passes over. The
   * options are those of the table's `subscribe`, so it starts at the next event by default.
   */
  subscribe(table: StreamTable, options?: SubscribeOptions): Pick<Subscription, 'unsubscribe'> {
    const rows = within(`${this.#host.definition.place}, subscribe`, () => this.#host.subscribe(table, options));
    return { unsubscribe: (given) => rows.unsubscribe(given) };
  }

  /**
   * Resolves when every event so far has been handled, by async handlers too, and its output written. Rejects if output
   * could not be.
   */
  idle(): Promise<void> {
    return this.#host.idle();
  }
}

/** An engine, or the name of one that is in no graph. */
export type EngineRef<Input extends EventClass = EventClass, Output extends EventClass = EventClass> =
  CEPEngine<Input, Output> | string;

/** The engines that are in no graph. Those in one are named within its catalog. */
const standalone = new Map<string, CEPEngine>();

/**
 * Makes an engine. With `input` it is a node of that stream's graph, and runs once the graph is submitted. Without, it
 * runs at once, needs no runtime, and lasts until `dropStreamEngine`.
 */
export function createCEPEngine<Input extends EventClass, Output extends EventSerializer = EventSerializer<never>>(
  options: CEPEngineOptions<Input, Output>,
): CEPEngine<Input, Output['eventSchema'][number]> {
  const name = (options as Partial<CEPEngineOptions> | undefined)?.name;
  return within(typeof name === 'string' ? `CEP engine ${show(name)}` : 'createCEPEngine', () => {
    const settings = parseOptions(ENGINE_OPTIONS, options);
    return settings.input === undefined ? startAlone(settings) : new CEPEngine(joinGraph(settings));
  }) as CEPEngine<Input, Output['eventSchema'][number]>;
}

function startAlone(settings: EngineSettings): CEPEngine {
  const definition = new Definition(settings, new FunctionRegistry(settings.functions));
  if (standalone.has(definition.name))
    throw new OrcaError('ALREADY_EXISTS', 'it exists. End it with dropStreamEngine first');
  const engine = new CEPEngine(new Standalone(definition, settings.clock ?? systemClock));
  standalone.set(engine.name, engine);
  return engine;
}

/** The engine of that name that is in no graph. */
export function getStreamEngine(name: string): CEPEngine {
  const engine = standalone.get(name);
  if (engine) return engine;
  const hint = suggest(String(name), standalone.keys());
  throw new OrcaError('NOT_FOUND', `there is no CEP engine ${show(name)} outside a graph. ${hint}`);
}

/** Stops every sub-engine, as `stopSubEngine` does, and frees the name. Resolves once the last output is written. */
export async function dropStreamEngine(engine: EngineRef): Promise<void> {
  const found = engineOf(engine);
  if (standalone.get(found.name) === found) standalone.delete(found.name);
  await within(found.host.definition.place, () => found.host.drop());
}

/** @internal */
export function standaloneEngines(): CEPEngine[] {
  return [...standalone.values()];
}

/** @internal */
export function engineOf(engine: unknown): CEPEngine {
  if (engine instanceof CEPEngine) return engine as CEPEngine;
  requireOption(typeof engine === 'string', `expected a CEP engine or its name, got ${show(engine)}`);
  return getStreamEngine(engine);
}
