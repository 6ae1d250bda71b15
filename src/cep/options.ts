import { z } from 'zod';
import type { Clock } from '../base/clock.js';
import type { OrcaError } from '../base/errors.js';
import { clockOption, optionsOf } from '../base/options.js';
import type { UserFunction } from '../formula/user-functions.js';
import type { DStream } from '../graph/builder/dstream.js';
import { eventClassOption, eventSchemaOption, oneOrMore } from './events/event-schema.js';
import { timeFieldsOption } from './events/event-table.js';
import { EventSerializer } from './events/serializer.js';
import type { AnyField, EventClass, TimeFields } from './events/types.js';
import { CEPMonitor } from './monitor.js';
import { outputTableOption, type OutputTable } from './output.js';

/** Makes a new monitor at each call: a function, or a class whose constructor takes nothing. */
export type MonitorFactory = (() => CEPMonitor) | (new () => CEPMonitor);

/** The options of `createCEPEngine`. */
export interface CEPEngineOptions<
  Input extends EventClass = EventClass,
  Output extends EventSerializer = EventSerializer,
> {
  /** Unique among the engines of its catalog, or outside a graph among those of the process. */
  readonly name: string;
  /** Each sub-engine builds its own monitors from these, in this order. */
  readonly monitors: MonitorFactory | readonly MonitorFactory[];
  /** The types that it accepts from outside. */
  readonly eventSchema: readonly Input[];
  /** A stream of a graph, with the columns of an event table. The engine becomes a node of that graph. */
  readonly input?: Pick<DStream, 'getOutputSchema'>;
  /** Where `emitEvent` writes. */
  readonly outputTable?: Output | readonly Output[];
  /** The types that monitors only pass among themselves. Needed in a graph. */
  readonly internalEvents?: readonly EventClass[];
  /** The tables that the monitors' data views write. Needed in a graph, and for a table that is given by name. */
  readonly dataViewTables?: readonly OutputTable[];
  /** A field. Each of its values gets a sub-engine, and an event without the field goes to all. */
  readonly dispatchKey?: NoInfer<AnyField<Input>>;
  /** With `dispatchKey`: hash its values onto this many sub-engines. */
  readonly dispatchBucket?: number;
  /** True, the default: the engine's time is the clock's. False: it is that of the events. */
  readonly useSystemTime?: boolean;
  /** The field that holds an event's time: one name, or one for each type. `eventTime` by default. */
  readonly eventTimeField?: NoInfer<TimeFields<Input>>;
  /** The column that holds the time of an event that is read from a table, in place of its field. */
  readonly timeColumn?: string;
  /** Outside a graph, appends wait while an input queue or the output queue holds this many events: 1,024 by default. */
  readonly eventQueueDepth?: number;
  /** A hint, which changes nothing. */
  readonly deserializeParallelism?: number;
  /** Told of each handler that throws, and of each event that cannot be read or written. */
  readonly onError?: (error: OrcaError) => void;
  /** Outside a graph, the source of time. In one, it is the runtime's. */
  readonly clock?: Clock;
  /** Outside a graph, functions of your own for conditions. In one, they are the runtime's. */
  readonly functions?: readonly UserFunction[];
}

const functionOption = <Func>(expected: string): z.ZodType<Func> =>
  z.custom<Func>((given) => typeof given === 'function', `expected ${expected}`);

const factory = functionOption<MonitorFactory>('a monitor class, or a function that makes a monitor').transform(
  (given) =>
    given.prototype instanceof CEPMonitor ? () => new (given as new () => unknown)() : (given as () => unknown),
);

const serializer = z.custom<EventSerializer>(
  (given) => given instanceof EventSerializer,
  'expected what streamEventSerializer returns',
);

export const ENGINE_OPTIONS = optionsOf({
  name: z.string(),
  monitors: oneOrMore(factory),
  eventSchema: eventSchemaOption,
  input: z.unknown().optional(),
  outputTable: oneOrMore(serializer).default([]),
  internalEvents: z.array(eventClassOption).default([]),
  dataViewTables: z.array(outputTableOption).default([]),
  dispatchKey: z.string().optional(),
  dispatchBucket: z.int32().positive().optional(),
  useSystemTime: z.boolean().default(true),
  eventTimeField: timeFieldsOption.default('eventTime'),
  timeColumn: z.string().optional(),
  eventQueueDepth: z.int().positive().default(1024),
  deserializeParallelism: z.int().positive().default(1),
  onError: functionOption<(error: OrcaError) => void>('a function').optional(),
  clock: clockOption.optional(),
  functions: z.array(z.unknown()).optional(),
});

export type EngineSettings = z.output<typeof ENGINE_OPTIONS>;
