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
  const copyOf = (part: unknown): unknown => deepCopy(part, seen, other);
  for (const key of keysOf(from)) within(`field ${show(String(key))}`, () => copyProperty(from, to, key, copyOf));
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
  for (const key of keysOf(from)) copyProperty(from, to, key, copyOf);
}

function keysOf(value: object): (string | symbol)[] {
  const symbols = Object.getOwnPropertySymbols(value);
  if (symbols.length === 0) return Object.keys(value);
  return [...Object.keys(value), ...symbols.filter((key) => Object.prototype.propertyIsEnumerable.call(value, key))];
}

/** A symbol as a key and the functions of a getter are copied like values, so whoever cannot keep them refuses. */
function copyProperty(from: object, to: object, key: string | symbol, copyOf: (part: unknown) => unknown): void {
  const property: { value?: unknown; get?: unknown; set?: unknown } = Object.getOwnPropertyDescriptor(from, key)!;
  const name = copyOf(key) as typeof key;
  const isData = 'value' in property;
  if (isData && name !== '__proto__') return void ((to as Record<PropertyKey, unknown>)[name] = copyOf(property.value));
  const parts = isData
    ? { value: copyOf(property.value), writable: true }
    : { get: copyOf(property.get), set: copyOf(property.set) };
  Object.defineProperty(to, name, { ...(parts as PropertyDescriptor), enumerable: true, configurable: true });
}
