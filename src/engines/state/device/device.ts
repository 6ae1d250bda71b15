import { z } from 'zod';
import { optionsOf } from '../../../base/options.js';
import { Batch } from '../../../data/batch.js';
import { takeColumn } from '../../../data/column-rows.js';
import { scopeOf } from '../../../formula/bind/scope.js';
import { bindMetrics, metricsOption, outputFields } from '../../../formula/metrics.js';
import { columnsRead, findNodes, forbid } from '../../../formula/node.js';
import { Heap } from '../../../kernel/memory/heap.js';
import { Causes } from '../../common/causes.js';
import { columnsOption, selectKeys } from '../../common/columns.js';
import type { EngineKind } from '../../engine.js';
import { LookAheadProgram } from './look-ahead-program.js';
import { sortByKey } from './sort-by-key.js';

const deviceOptions = optionsOf({
  metrics: metricsOption,
  keyColumn: columnsOption.optional(),
  keepOrder: z.boolean().default(false),
});

export const deviceEngine: EngineKind<z.output<typeof deviceOptions>> = {
  name: 'deviceEngine',
  options: deviceOptions,
  plan(options, [{ fields: input }], functions) {
    const key = selectKeys(input, 'keyColumn', options.keyColumn);
    const metrics = bindMetrics(options.metrics, { ...scopeOf(input), seesLaterRows: true }, functions);
    const nodes = metrics.map(({ node }) => node);
    const reason = 'but this engine answers row by row. Use a moving or cumulative function, or a crossSectionalEngine';
    forbid(nodes, ['aggregate'], reason);
    // Every look ahead is made of move.
    const otherSets = findNodes(nodes, 'set').filter(({ name }) => name !== 'move');
    forbid(otherSets, ['set'], reason);
    const fields = outputFields(key.fields, metrics);
    const used = new Set([...key.indexes, ...columnsRead(nodes)]);
    return {
      fields,
      create() {
        const program = new LookAheadProgram(new Heap(), nodes, input.length);
        const causes = new Causes();
        return {
          causes: causes.get,
          push({ columns, length }) {
            const { rows, bounds } = sortByKey(key.of(columns), length);
            causes.note(options.keepOrder ? length : rows);
            const sorted = columns.map((column, index) => (used.has(index) ? takeColumn(column, rows) : column));
            const results = program.run(sorted, bounds);
            if (!options.keepOrder) return new Batch(fields, [...key.of(sorted), ...results]);
            const places = new Int32Array(length);
            for (let place = 0; place < length; place++) places[rows[place]] = place;
            return new Batch(fields, [...key.of(columns), ...results.map((column) => takeColumn(column, places))]);
          },
          size: () => ({ keys: 0, stateBytes: 0 }),
          save: () => null,
          load() {},
        };
      },
    };
  },
};
