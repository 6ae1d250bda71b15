import { Batch } from 'orcastream';
import { scopeOf } from '../../src/formula/bind/scope.js';
import { bindMetrics } from '../../src/formula/metrics.js';
import { RowProgram } from '../../src/formula/programs/row-program.js';
import { FunctionRegistry } from '../../src/formula/registry.js';
import { Heap } from '../../src/kernel/memory/heap.js';

/** `columns` maps each name to `[type, ...values]`. */
export function batchOf(columns) {
  const entries = Object.entries(columns);
  return Batch.fromColumns(
    entries.map(([name, [type]]) => [name, type]),
    Object.fromEntries(entries.map(([name, [, ...values]]) => [name, values])),
  );
}

export function bind(formulas, batch, functions = []) {
  const entries = [formulas].flat().map((formula) => ({ formula }));
  return bindMetrics(entries, scopeOf(batch.fields), new FunctionRegistry(functions));
}

export function valuesOf(type, column) {
  return new Batch([{ name: 'value', type }], [column]).toJSON().map(({ value }) => value);
}

/** The type of a formula, and its JSON value in each row. */
export function evaluate(formula, columns = { unused: ['INT', 0] }, functions = []) {
  const batch = batchOf(columns);
  const [{ node, type }] = bind(formula, batch, functions);
  const [column] = new RowProgram(new Heap(), [node]).run(batch.columns, batch.length);
  return { type, values: valuesOf(type, column) };
}
