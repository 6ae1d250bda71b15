import { takeBatch, type Batch } from '../data/batch.js';
import { trueRows } from '../data/column-rows.js';
import type { Fields } from '../data/schema.js';
import { Heap } from '../kernel/memory/heap.js';
import { bindCondition } from './metrics.js';
import { scopeOf } from './bind/scope.js';
import { forbid } from './node.js';
import { RowProgram } from './programs/row-program.js';
import type { FunctionRegistry } from './registry.js';

/** A function that keeps the rows for which the formula is true, outside any engine. */
export function rowFilter(formula: string, fields: Fields, functions: FunctionRegistry): (batch: Batch) => Batch {
  const node = bindCondition(formula, scopeOf(fields), functions);
  forbid([node], ['state', 'aggregate', 'set'], 'but this condition sees one row at a time');
  const program = new RowProgram(new Heap(), [node]);
  return (batch) => takeBatch(batch, trueRows(program.run(batch.columns, batch.length)[0]));
}
