/**
 * What only the source text of a function or class can tell: no reflection sees a `#private` field, or an arrow's `this`.
 * The text never decides what a handler does, only whether a likely mistake is told or a hopeless copy is tried.
 */
const sourceOf = (func: unknown): string => Function.prototype.toString.call(func);

const ARROW = /^(async\s*)?(\(|[\w$]+\s*=>)/;
const PRIVATE_FIELD = /\.#[\w$]/;
const ASSIGNED = /(?:\+\+|--)\s*this\.(#[\w$]+)|this\.(#[\w$]+)\s*(?:\+\+|--|[-+*/]?=(?!=))/g;
const STARTS_EMPTY = /(#[\w$]+)\s*=\s*(?:\/\*.*?\*\/\s*)?(?:new (?:Map|Set)\b(?!\([^)])|\[\]|\{\})/g;

/** True if the function has a `this` of its own, and may use it, so that it cannot be called on another object. */
export function keepsItsThis(func: (...args: never[]) => unknown): boolean {
  if (Object.hasOwn(func, 'prototype')) return false;
  const source = sourceOf(func);
  return func.name.startsWith('bound ') || (ARROW.test(source) && /\b(this|super)\b/.test(source));
}

/** The prototypes of an object's classes, without that of `Object` or of `base` and beyond. */
function prototypesOf(value: object, base: object = Object.prototype): object[] {
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === null || prototype === base ? [] : [prototype, ...prototypesOf(prototype, base)];
}

const hidingClasses = new WeakMap<object, boolean>();

/** True for an instance whose properties are not all of it: of a built-in class, or one with `#private` fields. */
export function hidesState(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object;
  let isHiding = hidingClasses.get(prototype);
  if (isHiding === undefined) {
    const isCollection = Array.isArray(value) || value instanceof Map || value instanceof Set;
    const isBuiltIn = !isCollection && Object.prototype.toString.call(value) !== '[object Object]';
    const classes = prototypesOf(value).flatMap((each) =>
      typeof each.constructor === 'function' ? [each.constructor] : [],
    );
    hidingClasses.set(prototype, (isHiding = isBuiltIn || classes.some((each) => PRIVATE_FIELD.test(sourceOf(each)))));
  }
  return isHiding;
}

/** The `#private` fields that look like state: a method assigns to them, or they start as an empty collection. */
export function privateStateOf(value: object, base: object): string[] {
  const matches = prototypesOf(value, base).flatMap((prototype) => {
    return Object.entries(Object.getOwnPropertyDescriptors(prototype)).flatMap(([name, member]) => {
      if (typeof member.value !== 'function') return [];
      return [...sourceOf(member.value).matchAll(name === 'constructor' ? STARTS_EMPTY : ASSIGNED)];
    });
  });
  return [...new Set(matches.map((match) => match[1] ?? match[2]))];
}
