/** A set of event types by name. Within it, a name means one list of fields. */
import { z } from 'zod';
import { locate, OrcaError, show } from '../../base/errors.js';
import { parseOptions, requireOption } from '../../base/options.js';
import { describeType, unknownType, type EventTypeDescription, type RawEvent } from '../../data/events/layout.js';
import { CEPEvent, isEventClass, makeEvent, typeOf, typeOfClass, type EventType } from './event.js';
import type { EventClass } from './types.js';

export const eventClassOption = z.custom<EventClass>(isEventClass, 'expected an event type from defineEvent');

/** One item or several, read as a list. */
export function oneOrMore<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z.preprocess((given) => (given === undefined || Array.isArray(given) ? given : [given]), z.array(item).min(1));
}

export const eventSchemaOption = oneOrMore(eventClassOption);

const ARGUMENT = z.object({ eventSchema: eventSchemaOption });

/** Checks the argument `eventSchema` of a call. */
export function parseEventSchema(eventSchema: unknown): EventSchema {
  return new EventSchema(parseOptions(ARGUMENT, { eventSchema }).eventSchema);
}

export class EventSchema {
  private readonly classes = new Map<string, EventClass>();

  constructor(classes: Iterable<EventClass>) {
    for (const eventClass of classes) this.add(eventClass);
  }

  get all(): EventClass[] {
    return [...this.classes.values()];
  }

  get types(): EventType[] {
    return this.all.map(typeOfClass);
  }

  has(name: string): boolean {
    return this.classes.has(name);
  }

  get(name: string): EventClass {
    const eventClass = this.classes.get(name);
    if (eventClass) return eventClass;
    throw unknownType(name, this.classes.keys());
  }

  /** The first class of a name stays. */
  add(eventClass: EventClass): void {
    if (this.has(eventClass.eventType)) this.check(typeOfClass(eventClass));
    else this.classes.set(eventClass.eventType, eventClass);
  }

  /** An instance or a plain object, as an event of one of these types. */
  accept(given: unknown): CEPEvent {
    if (given instanceof CEPEvent) {
      this.check(typeOf(given as CEPEvent));
      return given as CEPEvent;
    }
    const name = (given as Partial<CEPEvent> | null | undefined)?.eventType;
    if (typeof name !== 'string') {
      throw new OrcaError('INVALID_VALUE', `expected an event, or an object with eventType, got ${show(given)}`);
    }
    const eventClass = this.get(name);
    return makeEvent(eventClass, typeOfClass(eventClass).read(given));
  }

  /** One event or an array of them. Throws unless all are right. */
  acceptAll(given: unknown): CEPEvent[] {
    if (!Array.isArray(given)) return [this.accept(given)];
    const events: CEPEvent[] = [];
    try {
      for (const each of given) events.push(this.accept(each));
    } catch (error) {
      throw locate(`item ${events.length}`, error);
    }
    return events;
  }

  /** An event that a table held. */
  revive({ type, scalars }: RawEvent): CEPEvent {
    const eventClass = this.get(type);
    return makeEvent(eventClass, typeOfClass(eventClass).recheck(scalars));
  }

  /** Each type's time field, from one name for all or one for each. */
  timeFields(names: string | readonly string[]): string[] {
    const { size } = this.classes;
    if (typeof names === 'string') return new Array<string>(size).fill(names);
    requireOption(names.length === size, `eventTimeField has ${names.length} names for ${size} event types`);
    return [...names];
  }

  describe(eventTimeField?: string | readonly string[]): EventTypeDescription[] {
    const timeFields = eventTimeField === undefined ? undefined : this.timeFields(eventTimeField);
    return this.types.map(({ name, fields }, i) => ({
      name,
      fields: fields.map(({ name, type }) => ({ name, type })),
      ...(timeFields && { timeField: timeFields[i] }),
    }));
  }

  /** The table's description of each of these types. Throws unless it has them all, with the same fields. */
  within(tableTypes: readonly EventTypeDescription[]): EventTypeDescription[] {
    return this.types.map(({ name, signature }) => {
      const held = tableTypes.find((type) => type.name === name);
      const theirs = held && describeType({ name, fields: held.fields });
      if (held && theirs === signature) return held;
      const holds = theirs ?? `only ${tableTypes.map((type) => type.name).join(', ')}`;
      throw new OrcaError('INVALID_SCHEMA', `it holds ${holds}, not ${signature}`);
    });
  }

  private check(type: EventType): void {
    const known = typeOfClass(this.get(type.name));
    if (known === type || known.signature === type.signature) return;
    throw new OrcaError('INVALID_SCHEMA', `two event types have one name: ${known.signature} and ${type.signature}`);
  }
}
