import type { z } from 'zod';
import { optionsOf, requireOption } from '../../../base/options.js';
import { joined } from '../../../base/arrays.js';
import { Batch, takeBatch } from '../../../data/batch.js';
import { trueRows } from '../../../data/column-rows.js';
import { scopeOf } from '../../../formula/bind/scope.js';
import { bindMetrics, outputFields } from '../../../formula/metrics.js';
import { columnsOption, selectKeys } from '../../common/columns.js';
import type { EngineKind } from '../../engine.js';
import { requireRowByRow } from '../row-formulas.js';
import { bindFilter, groupedEngine, planForgetting, REACTIVE_OPTIONS } from './common.js';
import { Grouping } from './grouping.js';
import { requireRevisable } from './revisions.js';

const reactiveOptions = optionsOf({ ...REACTIVE_OPTIONS, keyColumn: columnsOption.optional() });

export const reactiveStateEngine: EngineKind<z.output<typeof reactiveOptions>> = {
  name: 'reactiveStateEngine',
  options: reactiveOptions,
  plan(options, [{ fields: input, isChangelog }], functions) {
    const key = selectKeys(input, 'keyColumn', options.keyColumn);
    requireOption(
      options.keyPurgeFilter === undefined || key.fields.length > 0,
      'option keyPurgeFilter needs keyColumn',
    );
    const metrics = bindMetrics(options.metrics, scopeOf(input), functions);
    const filter = bindFilter(options.filter, input, functions);
    const nodes = [...metrics.map(({ node }) => node), ...filter];
    requireRowByRow(nodes);
    if (isChangelog) requireRevisable(nodes);
    const fields = outputFields(key.fields, metrics);
    const plan = { key, nodes, isChangelog, ...planForgetting(options, 'keyPurgeFilter', fields, functions) };
    return {
      fields,
      isChangelog,
      create({ startTime }) {
        const grouping = new Grouping(plan, startTime);
        return groupedEngine([grouping], (batch, now, causes) => {
          const columns = joined(key.of(batch.columns), grouping.run(batch));
          const passed = filter.length > 0 ? trueRows(columns.pop()!) : undefined;
          grouping.settle(columns, now);
          const output = new Batch(fields, columns, isChangelog ? batch.updates : undefined);
          if (!passed || passed.length === output.length) return output;
          causes.note(passed);
          return passed.length > 0 ? takeBatch(output, passed) : undefined;
        });
      },
    };
  },
};
