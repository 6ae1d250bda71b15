import { z } from 'zod';
import { OrcaError, show, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { isThenable } from '../../base/promises.js';
import { checkName } from '../../catalog/names.js';
import type { Batch } from '../../data/batch.js';
import { EventLayout, eventTypeColumn, mergeEventTypes } from '../../data/events/layout.js';
import { namesOf } from '../../data/schema.js';
import { fieldsOf, isOutputTable, placeOfTable, type OutputTable, type Target } from '../output.js';
import { rawOf, type CEPEvent } from './event.js';
import { EventSchema, eventSchemaOption } from './event-schema.js';
import { COLUMN_OPTIONS, type EventColumnOptions } from './event-table.js';
import type { EventClass } from './types.js';

type Receiver = (event: CEPEvent) => unknown;
type Columns = z.output<typeof OPTIONS>;

const OPTIONS = optionsOf(COLUMN_OPTIONS);
const ARGUMENTS = z.object({
  eventSchema: eventSchemaOption,
  outputTable: z.custom<OutputTable | Receiver>(
    (given) => typeof given === 'function' || isOutputTable(given),
    'expected a stream table of this process, or a function',
  ),
});

/** Writes events to an event table. Give it to an engine as `outputTable`, or to `appendEvent`. */
export class EventSerializer<Type extends EventClass = EventClass> {
  readonly name: string;
  readonly eventSchema: readonly Type[];
  /** @internal */
  readonly schema: EventSchema;
  /** @internal */
  readonly target: Target<CEPEvent>;

  /** @internal */
  constructor(name: string, eventSchema: readonly Type[], output: OutputTable | Receiver, columns: Columns) {
    this.name = name;
    this.eventSchema = eventSchema;
    this.schema = new EventSchema(eventSchema);
    const place = `serializer ${show(name)}`;
    if (typeof output === 'function') {
      requireOption(Object.keys(columns).length === 0, 'a function gets whole events, so there are no columns to name');
      this.target = functionTarget(place, output);
      return;
    }
    const layout = within(placeOfTable(output), () => layoutFor(this.schema, output, columns));
    const toBatch = (events: readonly CEPEvent[]): Batch => layout.encode(events.map(rawOf));
    this.target = { place, table: output, toBatch, write: (events) => output.append(toBatch(events)) };
  }
}

/** A call that throws costs no later event its own. The first fault is the write's. */
function functionTarget(place: string, receive: Receiver): Target<CEPEvent> {
  const write = async (events: readonly CEPEvent[]): Promise<void> => {
    const faults: unknown[] = [];
    for (const event of events) {
      try {
        const result = receive(event);
        if (isThenable(result)) await result;
      } catch (error) {
        faults.push(error);
      }
    }
    if (faults.length > 0) throw faults[0];
  };
  return { place, write };
}

/** The layout of these types in a table. One with types of its own knows its columns, so the options may be left out. */
function layoutFor(schema: EventSchema, table: OutputTable, columns: Columns): EventLayout {
  const { eventTimeField, commonField } = columns;
  const fields = fieldsOf(table);
  const common = namesOf(fields).slice(eventTypeColumn(fields) + 2);
  if (commonField && commonField.join() !== common.join()) {
    throw new OrcaError('INVALID_SCHEMA', `its common fields are ${show(common)}, not ${show(commonField)}`);
  }
  const given = schema.describe(eventTimeField);
  const tableTypes = table.definition?.options.eventTypes;
  if (!tableTypes) return new EventLayout(fields, given);
  const held = schema.within(tableTypes);
  // Throws if the time fields differ.
  if (eventTimeField !== undefined) mergeEventTypes(held, given);
  return new EventLayout(fields, held);
}

/** Makes a serializer for events of these types. Outside a graph, a function may stand in for the table. */
export function streamEventSerializer<Type extends EventClass>(
  name: string,
  eventSchema: readonly Type[],
  outputTable: OutputTable | ((event: InstanceType<Type>) => unknown),
  options?: NoInfer<EventColumnOptions<Type>>,
): EventSerializer<Type> {
  return within(`serializer ${show(checkName('serializer', name))}`, () => {
    const parsed = parseOptions(ARGUMENTS, { eventSchema, outputTable });
    return new EventSerializer(name, parsed.eventSchema as Type[], parsed.outputTable, parseOptions(OPTIONS, options));
  });
}
