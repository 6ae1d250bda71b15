/** What an event type means to the compiler. Zod's schemas are known by their shape, so that any copy of zod 4 fits. */
import type { InputValue, Value } from '../../data/row-types.js';
import type { DataType } from '../../data/types.js';
import type { CEPEvent } from './event.js';

interface ZodField<Output = unknown, Input = unknown> {
  readonly _zod: { readonly output: Output; readonly input: Input };
}

/** The fields of an event type: each a zod schema, or the name of a column type. */
export type EventShape = { readonly [name: string]: ZodField | DataType };

export interface ZodObject<Shape extends EventShape> {
  readonly _zod: { readonly def: { readonly type: 'object'; readonly shape: Shape } };
}

type Held<T> = T extends (infer Element)[] ? readonly Element[] : T;
type OutputOf<Field> = Field extends DataType ? Value<Field> : Field extends ZodField<infer Output> ? Output : never;
type InputOf<Field> = Field extends DataType
  ? Exclude<InputValue<Field>, undefined>
  : Field extends ZodField<unknown, infer Input>
    ? Held<Input>
    : never;

type Defaulted<Shape> = { [Name in keyof Shape]: undefined extends InputOf<Shape[Name]> ? Name : never }[keyof Shape];

export type EventFields<Shape> = { readonly [Name in keyof Shape]: Held<OutputOf<Shape[Name]>> };

type ValuesFor<Shape> = { readonly [Name in Exclude<keyof Shape, Defaulted<Shape>>]: InputOf<Shape[Name]> } & {
  readonly [Name in Defaulted<Shape>]?: InputOf<Shape[Name]>;
};

/** The class that `defineEvent` returns. */
export interface DefinedEvent<Name extends string, Shape extends EventShape> {
  new (values: ValuesFor<Shape>): CEPEvent<Name> & EventFields<Shape>;
  readonly eventType: Name;
  /** The fields as they were declared. */
  readonly shape: Shape;
}

/** Any event type: a class from `defineEvent`, or one that extends such a class. */
export interface EventClass {
  new (...args: never[]): CEPEvent;
  readonly eventType: string;
  readonly shape: EventShape;
}

/** The values from which an event of that type is made. */
export type EventValues<Type extends EventClass> = ValuesFor<Type['shape']>;

/** An event of one of these types as a call takes it: an instance, or a plain object with `eventType` and the fields. */
export type EventInput<Type extends EventClass> = Type extends unknown
  ? InstanceType<Type> | ({ readonly eventType: Type['eventType'] } & EventValues<Type>)
  : never;

/** An event whose type the compiler does not check. */
export type AnyEvent = CEPEvent | { readonly eventType: string; readonly [field: string]: unknown };

/** An event as a plain object. */
export type EventDict<Type extends EventClass> = { eventType: Type['eventType'] } & EventFields<Type['shape']>;

/** The one of these types that has that name. */
export type Named<Type extends EventClass, Name> = string extends Type['eventType']
  ? Type
  : Extract<Type, { readonly eventType: Name }>;

/** The name of a field that one of these types has. */
export type AnyField<Type extends EventClass> = Type extends unknown ? keyof Type['shape'] & string : never;

/** The name of a field that all of these types have. */
export type CommonField<Type extends EventClass> = keyof Type['shape'] & string;

/** The name of a time field: one for all types, or one for each. */
export type TimeFields<Type extends EventClass> = CommonField<Type> | readonly AnyField<Type>[];
