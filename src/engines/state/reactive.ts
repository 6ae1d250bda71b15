import { z } from 'zod';
import { optionsOf } from '../../base/options.js';
import { Batch, takeBatch } from '../../data/batch.js';
import { trueRows } from '../../data/column-rows.js';
import { KeyTable, type SavedKeys } from '../../data/keys/key-table.js';
import { scopeOf } from '../../formula/bind/scope.js';
import { bindCondition, bindMetrics, metricsOption, outputFields } from '../../formula/metrics.js';
import { forbid } from '../../formula/node.js';
import { RowProgram } from '../../formula/programs/row-program.js';
import { Heap } from '../../kernel/memory/heap.js';
import { columnsOption, selectKeys } from '../common/columns.js';
import type { EngineKind } from '../engine.js';

const options = optionsOf({
  metrics: metricsOption,
  keyColumn: columnsOption.optional(),
  filter: z.string().optional(),
  keepOrder: z.boolean().optional(),
});

export const reactiveStateEngine: EngineKind<z.output<typeof options>> = {
  name: 'reactiveStateEngine',
  options,
  plan(given, [input], functions) {
    const scope = scopeOf(input.fields);
    const key = selectKeys(input.fields, 'keyColumn', given.keyColumn);
    const metrics = bindMetrics(given.metrics, scope, functions);
    const nodes = metrics.map(({ node }) => node);
    if (given.filter !== undefined) nodes.push(bindCondition(given.filter, scope, functions));
    forbid(nodes, ['aggregate', 'set'], 'and this engine answers one row at a time');
    const fields = outputFields(key.fields, metrics);
    return {
      fields,
      create() {
        const heap = new Heap();
        const keys = new KeyTable(key.fields.map(({ type }) => type));
        const program = new RowProgram(heap, nodes);
        if (program.state) keys.attach(program.state);
        return {
          push({ columns, length }) {
            const keyColumns = key.of(columns);
            const results = program.run(columns, length, keys.assign(keyColumns, length));
            heap.tidy();
            const passed = given.filter === undefined ? undefined : trueRows(results.pop()!);
            const output = new Batch(fields, [...keyColumns, ...results]);
            return passed ? (passed.length > 0 ? takeBatch(output, passed) : undefined) : output;
          },
          size: () => ({ keys: keys.size, stateBytes: keys.byteLength + heap.byteLength }),
          save: () => keys.save(),
          load: (saved) => keys.load(saved as SavedKeys),
        };
      },
    };
  },
};
