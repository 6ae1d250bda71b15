import { z } from 'zod';
import { locate, OrcaError, show } from '../base/errors.js';
import { optionsOf, parseOptions } from '../base/options.js';
import { suggest } from '../base/suggest.js';
import { Batch, type AnyBatch } from '../data/batch.js';
import type { Definition } from './definition.js';
import { engineOf, type CEPEngine, type EngineRef } from './engine.js';
import { typeOfClass, type CEPEvent } from './events/event.js';
import { EventSerializer } from './events/serializer.js';
import type { AnyEvent, EventClass, EventDict, EventInput, Named } from './events/types.js';
import type { ConditionParams } from './listeners/condition.js';
import { checkParams, CONDITION_OPTIONS, eventTypeOption } from './listeners/options.js';
import type { Wanted } from './responses.js';

type Events<Type extends EventClass> = EventClass extends Type
  ? AnyEvent | readonly AnyEvent[]
  : EventInput<Type> | readonly EventInput<Type>[];

/**
 * Hands events to an engine, which also takes a batch of an event table, or writes them with a serializer: all or none.
 * Resolves once they are queued or stored, and does not wait for the handlers.
 */
export function appendEvent(engine: string, events: Events<EventClass> | AnyBatch): Promise<void>;
export function appendEvent<Type extends EventClass>(
  engine: CEPEngine<Type>,
  events: NoInfer<Events<Type>> | AnyBatch,
): Promise<void>;
export function appendEvent<Type extends EventClass>(
  serializer: EventSerializer<Type>,
  events: NoInfer<Events<Type>>,
): Promise<void>;
export async function appendEvent(destination: unknown, events: unknown): Promise<void> {
  const to = destination instanceof EventSerializer ? destination : engineOf(destination).host;
  try {
    if (to instanceof EventSerializer) await to.target.write(to.schema.acceptAll(events));
    else await to.append(events instanceof Batch ? (events as Batch) : to.definition.accepted.acceptAll(events));
  } catch (error) {
    throw locate(`${(to instanceof EventSerializer ? to.target : to.definition).place}, appendEvent`, error);
  }
}

/** The options of `appendEventWithResponse`. */
export interface ResponseOptions<Response = CEPEvent, ReturnType extends 'instance' | 'dict' = 'instance' | 'dict'> {
  /** Milliseconds, 5,000 by default. */
  readonly timeout?: number;
  /** A BOOL formula such as `StartResponse.instanceId == id`, or a predicate. */
  readonly condition?: string | ((response: Response) => boolean);
  /** Values that the formula may name. */
  readonly params?: ConditionParams;
  /** `'instance'`, the default, or `'dict'` for a plain object. */
  readonly returnType?: ReturnType;
}

type TypeOf<Output extends EventClass, Given> = Given extends EventClass ? Given : Named<Output, Given>;

const ARGUMENT = z.object({ responseType: eventTypeOption });
const OPTIONS = optionsOf({
  ...CONDITION_OPTIONS,
  timeout: z.int().positive().default(5000),
  returnType: z.enum(['instance', 'dict']).default('instance'),
});

/**
 * Appends an event, and resolves with the first event of `responseType` that is emitted afterwards and meets the
 * condition. Rejects with `TIMED_OUT` if there is none in time, which undoes nothing.
 */
export async function appendEventWithResponse<
  Input extends EventClass = EventClass,
  Output extends EventClass = EventClass,
  Given extends Output | Output['eventType'] = Output | Output['eventType'],
  ReturnType extends 'instance' | 'dict' = 'instance',
>(
  engine: EngineRef<Input, Output>,
  event: NoInfer<Exclude<Events<Input>, readonly unknown[]>>,
  responseType: Given,
  options?: ResponseOptions<NoInfer<InstanceType<TypeOf<Output, Given>>>, ReturnType>,
): Promise<ReturnType extends 'dict' ? EventDict<TypeOf<Output, Given>> : InstanceType<TypeOf<Output, Given>>> {
  const { host } = engineOf(engine);
  const { definition } = host;
  try {
    const parsed = { ...parseOptions(ARGUMENT, { responseType }), ...parseOptions(OPTIONS, options) };
    const [request, wanted] = [definition.accepted.accept(event), wantedOf(definition, parsed)];
    const response = await host.core.responses.request(wanted, host.clock, parsed.timeout, () =>
      host.append([request]),
    );
    return (parsed.returnType === 'dict' ? { ...response } : response) as never;
  } catch (error) {
    throw locate(`${definition.place}, appendEventWithResponse`, error);
  }
}

function wantedOf(
  { serializers, known, conditions }: Definition,
  options: z.output<typeof ARGUMENT> & z.output<typeof OPTIONS>,
): Wanted {
  const { responseType, condition, params } = options;
  checkParams(options);
  const eventType = typeof responseType === 'string' ? responseType : responseType.eventType;
  if (!serializers.some(({ schema }) => schema.has(eventType))) {
    const emitted = serializers.flatMap(({ schema }) => schema.all.map((each) => each.eventType));
    throw new OrcaError(
      'INVALID_OPTION',
      `none of its serializers takes ${show(eventType)}. ${suggest(eventType, emitted)}`,
    );
  }
  if (typeof responseType !== 'string') known.add(responseType);
  const type = typeOfClass(known.get(eventType));
  return {
    eventType,
    formula: typeof condition === 'string' ? conditions.compile(type, condition, params) : undefined,
    predicate: typeof condition === 'function' ? condition : undefined,
  };
}
