/** Deep copies of a monitor's data. Two paths to one object, and cycles, are the same in the copy. */
import { show, within } from '../../base/errors.js';

/** What an `Other` returns to have the object's own properties copied to a new one of its class. */
export const KEEP_CLASS = Symbol('keep class');

/** Says what stands in the copy for a function, a symbol, or an instance of a class that is not plain data. */
export type Other = (value: unknown) => unknown;

const PLAIN = new Set<unknown>([null, ...[Object, Array, Map, Set, Date, RegExp, ArrayBuffer].map((c) => c.prototype)]);

/** `seen` maps each object that has been copied to its copy. */
export function deepCopy(value: unknown, seen: Map<unknown, unknown>, other: Other): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') return other(value);
  if (typeof value !== 'object' || value === null) return value;
  if (seen.has(value)) return seen.get(value);
  const prototype = Object.getPrototypeOf(value) as object | null;
  const replaced = PLAIN.has(prototype) || ArrayBuffer.isView(value) ? KEEP_CLASS : other(value);
  const copy = replaced === KEEP_CLASS ? emptyLike(value, prototype) : replaced;
  seen.set(value, copy);
  if (replaced === KEEP_CLASS) fill(value, copy as object, (part) => deepCopy(part, seen, other));
  return copy;
}

/** Overwrites the fields of `to` with copies of those of `from`. */
export function copyFields(from: object, to: object, seen: Map<unknown, unknown>, other: Other): void {
  for (const [name, value] of Object.entries(from)) {
    const copy = within(`field ${show(name)}`, () => deepCopy(value, seen, other));
    put(to, name, copy);
  }
}

function emptyLike(value: object, prototype: object | null): object {
  const isWhole = value instanceof Date || value instanceof RegExp || value instanceof ArrayBuffer;
  if (isWhole || value instanceof DataView) return withPrototype(structuredClone(value), prototype);
  // A Buffer's own `slice` makes no copy.
  if (ArrayBuffer.isView(value)) return Uint8Array.prototype.slice.call(value);
  if (Array.isArray(value)) return withPrototype([], prototype);
  if (value instanceof Map) return withPrototype(new Map(), prototype);
  return value instanceof Set ? withPrototype(new Set(), prototype) : (Object.create(prototype) as object);
}

function withPrototype(value: object, prototype: object | null): object {
  return Object.getPrototypeOf(value) === prototype ? value : (Object.setPrototypeOf(value, prototype) as object);
}

function fill(from: object, to: object, copyOf: (part: unknown) => unknown): void {
  if (ArrayBuffer.isView(from)) return;
  if (Array.isArray(from)) {
    from.forEach((item, i) => ((to as unknown[])[i] = copyOf(item)));
    (to as unknown[]).length = from.length;
    return;
  }
  if (from instanceof Map) for (const [key, item] of from) Map.prototype.set.call(to, copyOf(key), copyOf(item));
  if (from instanceof Set) for (const item of from) Set.prototype.add.call(to, copyOf(item));
  for (const [name, item] of Object.entries(from)) put(to, name, copyOf(item));
}

function put(to: object, name: string, value: unknown): void {
  if (name !== '__proto__') (to as Record<string, unknown>)[name] = value;
  else Object.defineProperty(to, name, { value, writable: true, enumerable: true, configurable: true });
}
