/** Carries what was thrown to another thread. Cloning alone would drop an error's name, code and other properties. */
import { OrcaError, show, type OrcaErrorCode } from '../../base/errors.js';
import { Fault } from '../run/step.js';

export type Thrown =
  | { readonly kind: 'value'; readonly value: unknown }
  | { readonly kind: 'fault'; readonly place: string; readonly cause: Thrown }
  | {
      readonly kind: 'error' | 'orca';
      /** Of the nearest built-in class, with the message and the stack. */
      readonly error: Error;
      readonly properties: Record<string, unknown>;
      readonly cause: Thrown | undefined;
    };

const BUILT_IN = [TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError, Error];
/** A chain of causes may be a circle. */
const MOST_CAUSES = 16;

export function pack(thrown: unknown, depth = 0): Thrown {
  if (thrown instanceof Fault) return { kind: 'fault', place: thrown.place, cause: pack(thrown.cause, depth) };
  if (!(thrown instanceof Error)) return { kind: 'value', value: clonable(thrown) };
  const Class = BUILT_IN.find((each) => thrown instanceof each)!;
  const own = Object.entries({ ...thrown, name: thrown.name }).filter(([key]) => key !== 'cause');
  return {
    kind: thrown instanceof OrcaError ? 'orca' : 'error',
    error: Object.assign(new Class(thrown.message), { stack: thrown.stack }),
    properties: Object.fromEntries(own.map(([key, value]) => [key, clonable(value)])),
    cause: 'cause' in thrown && depth < MOST_CAUSES ? pack(thrown.cause, depth + 1) : undefined,
  };
}

export function unpack(thrown: Thrown): unknown {
  if (thrown.kind === 'value') return thrown.value;
  if (thrown.kind === 'fault') return new Fault(thrown.place, unpack(thrown.cause));
  const { message, stack, constructor } = thrown.error;
  const { name, ...properties } = thrown.properties;
  const options = thrown.cause && { cause: unpack(thrown.cause) };
  const error =
    thrown.kind === 'orca'
      ? new OrcaError(properties.code as OrcaErrorCode, message, options)
      : new (constructor as ErrorConstructor)(message, options);
  return Object.assign(error, properties, { stack }, name === error.name ? {} : { name });
}

function clonable(value: unknown): unknown {
  try {
    return structuredClone(value);
  } catch {
    return show(value);
  }
}
