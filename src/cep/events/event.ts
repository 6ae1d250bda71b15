/** An event is checked when it is made and never changes, so listeners, sub-engines and queues all share one object. */
import { locate, OrcaError, show, within } from '../../base/errors.js';
import { checkEventType } from '../../catalog/table-definition.js';
import { describeType, type RawEvent } from '../../data/events/layout.js';
import type { Scalar } from '../../data/types.js';
import { admit, eventField, isZod, refusal, type EventField, type Zod } from './field.js';
import type { DefinedEvent, EventClass, EventShape, ZodObject } from './types.js';

/** What all events of a type have in common. */
export class EventType {
  readonly fields: readonly EventField[];
  /** Equal for types whose events are encoded alike. */
  readonly signature: string;

  /** `whole` is the object's schema, if that checks more than its fields do. */
  constructor(
    readonly name: string,
    shape: object,
    private readonly whole: Zod | undefined,
  ) {
    this.fields = Object.entries(shape).map(([field, declared]) =>
      within(`event type ${name}, field ${show(field)}`, () => eventField(field, declared)),
    );
    checkEventType(this);
    this.signature = describeType(this);
  }

  /** The position of a field, or -1. */
  find(field: string): number {
    return this.fields.findIndex(({ name }) => name === field);
  }

  /** Checks what a user gave. */
  read(values: unknown): Scalar[] {
    try {
      if (typeof values !== 'object' || values === null || Array.isArray(values)) {
        throw new OrcaError('INVALID_VALUE', `expected an object of its fields, got ${show(values)}`);
      }
      const scalars = this.fields.map((field) => admit(field, valueIn(values, field.name)));
      if (this.whole) this.checkWhole(Object.entries(values).filter(([name]) => name !== 'eventType'));
      return scalars;
    } catch (error) {
      throw locate(`event ${this.name}`, error);
    }
  }

  /** Checks what a table held, which another language may have written. */
  recheck(scalars: readonly Scalar[]): Scalar[] {
    try {
      const values = this.fields.map((field, i) => field.present(scalars[i]));
      if (this.whole) this.checkWhole(this.fields.map(({ name }, i) => [name, values[i]]));
      return this.fields.map((field, i) => (field.schema ? admit(field, values[i]) : scalars[i]));
    } catch (error) {
      throw locate(`event ${this.name}`, error);
    }
  }

  private checkWhole(entries: [string, unknown][]): void {
    const result = this.whole!.safeParse(Object.fromEntries(entries));
    if (!result.success) throw refusal('its schema refuses it', result.error.issues);
  }
}

/** A field may be named like a member of every object. */
function valueIn(values: object, name: string): unknown {
  const value = (values as Record<string, unknown>)[name];
  return name in Object.prototype && !Object.hasOwn(values, name) ? undefined : value;
}

/** @internal */
export let typeOf: (event: CEPEvent) => EventType;
/** @internal */
export let scalarsOf: (event: CEPEvent) => readonly Scalar[];

/** An event of any type. Its fields are its properties, and it is frozen. */
export class CEPEvent<Name extends string = string> {
  readonly eventType: Name;
  readonly #type: EventType;
  readonly #scalars: readonly Scalar[];

  /** @internal */
  constructor(type: EventType, scalars: readonly Scalar[]) {
    this.eventType = type.name as Name;
    this.#type = type;
    this.#scalars = scalars;
    for (let i = 0; i < scalars.length; i++) {
      const { name, present } = type.fields[i];
      const value = present(scalars[i]);
      if (Array.isArray(value)) Object.freeze(value);
      if (name === '__proto__') Object.defineProperty(this, name, { value, enumerable: true });
      else (this as Record<string, unknown>)[name] = value;
    }
    Object.freeze(this);
  }

  static {
    typeOf = (event) => event.#type;
    scalarsOf = (event) => event.#scalars;
  }
}

const TYPE = Symbol('event type');

const latestByName = new Map<string, EventClass>();

/** @internal The type that was last defined under that name. An engine that knows its own never asks. */
export function definedAs(name: string): EventClass | undefined {
  return latestByName.get(name);
}

/**
 * Declares an event type. Its fields are a zod object, or an object of zod schemas and names of column types.
 *
 * ```ts
 * import { defineEvent } from 'orcastream/cep';
 * import { z } from 'zod';
 *
 * class Trade extends defineEvent('Trade', { sym: z.string(), qty: z.int32().positive(), at: 'NANOTIME' }) {}
 * console.log(new Trade({ sym: 'A', qty: 5, at: 1 }).at);
 * ```
 *
 * ```text
 * 00:00:00.000000001
 * ```
 */
export function defineEvent<const Name extends string, const Shape extends EventShape>(
  name: Name,
  fields: ZodObject<Shape> | Shape,
): DefinedEvent<Name, Shape> {
  const def = isZod(fields) ? (fields as Zod)._zod.def : undefined;
  const shape: unknown = def ? def.shape : fields;
  if (typeof shape !== 'object' || shape === null || Object.getPrototypeOf(shape) !== Object.prototype) {
    const expected = 'a z.object of zod 4, or an object of schemas and column types';
    throw new OrcaError('INVALID_SCHEMA', `event type ${show(name)}: its fields are ${expected}`);
  }
  const isStricter = def?.checks?.length || def?.catchall;
  const type = new EventType(name, shape, isStricter ? (fields as unknown as Zod) : undefined);
  class Defined extends CEPEvent {
    static readonly [TYPE] = type;
    static readonly eventType = name;
    static readonly shape = shape;

    constructor(values: unknown) {
      super(type, type.read(values));
    }
  }
  const defined = Object.defineProperty(Defined, 'name', { value: name }) as unknown as DefinedEvent<Name, Shape>;
  latestByName.set(name, defined);
  return defined;
}

/** @internal */
export function isEventClass(value: unknown): value is EventClass {
  return typeof value === 'function' && TYPE in value;
}

/** @internal */
export function typeOfClass(eventClass: EventClass): EventType {
  return (eventClass as unknown as { [TYPE]: EventType })[TYPE];
}

/** @internal Makes an event of checked values, whatever arguments the class's own constructor takes. */
export function makeEvent(eventClass: EventClass, scalars: readonly Scalar[]): CEPEvent {
  return Reflect.construct<[EventType, readonly Scalar[]], CEPEvent>(
    CEPEvent,
    [typeOfClass(eventClass), scalars],
    eventClass,
  );
}

/** @internal */
export function classOf(event: CEPEvent): EventClass {
  return (Object.getPrototypeOf(event) as { constructor: EventClass }).constructor;
}

/** @internal */
export function rawOf(event: CEPEvent): RawEvent {
  return { type: event.eventType, scalars: scalarsOf(event) };
}
