/**
 * A model of a state function is `(size) => arbitrary call`, where `size.window` is the arbitrary window length.
 * A call has a `formula`, the `types` of its results given those of the columns, and `results`: from the columns of one
 * key, an array for each result.
 */
import fc from 'fast-check';

export const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
export const flag = optional(fc.boolean());
export const oneOf = (...choices) => fc.constantFrom(...choices);
export const upTo = (max) => fc.oneof(fc.integer({ min: 1, max: Math.min(3, max) }), fc.integer({ min: 1, max }));

/** `parameters` gives the arbitrary constants of a call, for a window length. */
export function model(parameters, toCall) {
  return (size) => size.window.chain((window) => fc.record(parameters(window), { noNullPrototype: true })).map(toCall);
}

/** A call with its constants given by name. Those that are undefined are left out. */
export function written(name, data, constants = {}) {
  const given = Object.entries(constants).filter(([, value]) => value !== undefined);
  return `${name}(${[...data, ...given.map(([key, value]) => `${key}=${JSON.stringify(value)}`)].join(', ')})`;
}

/** The model of a function with one result, whose first data argument decides its type. */
export function single(name, data, parameters, compute, type = () => 'DOUBLE') {
  return model(parameters, (constants) => ({
    formula: written(name, data, constants),
    types: (types) => [type(types[data[0]], constants, types)],
    results: (columns) => [compute(...data.map((column) => columns[column]), constants)],
  }));
}

export const windowed =
  (more = () => ({})) =>
  (window) => ({ window: fc.constant(window), ...more(window) });
export const zip = (columns) => columns[0].map((_, row) => columns.map((column) => column[row]));
export const lastRows = (rows, row, count) => rows.slice(Math.max(0, row + 1 - count), row + 1);

/** Null is less than every value. */
export const isLess = (a, b) => b !== null && (a === null || a < b);

export const byName = (names, nameOf, modelOf) =>
  Object.fromEntries(names.split(' ').map((name) => [nameOf(name), modelOf(nameOf(name), name)]));
