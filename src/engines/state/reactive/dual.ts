import type { z } from 'zod';
import { within } from '../../../base/errors.js';
import { optionsOf } from '../../../base/options.js';
import { Batch } from '../../../data/batch.js';
import { scopeOf } from '../../../formula/bind/scope.js';
import { bindMetrics, metricsOption, outputFields } from '../../../formula/metrics.js';
import { selectKeys } from '../../common/columns.js';
import type { EngineKind } from '../../engine.js';
import { someColumnsOption } from '../options.js';
import { requireRowByRow } from '../row-formulas.js';
import { FORGETTING_OPTIONS, groupedEngine, planForgetting, REACTIVE_OPTIONS } from './common.js';
import { Grouping } from './grouping.js';

const dualOptions = optionsOf({
  metrics1: metricsOption,
  metrics2: metricsOption,
  keyColumn1: someColumnsOption,
  keyColumn2: someColumnsOption,
  keyPurgeFilter1: REACTIVE_OPTIONS.keyPurgeFilter,
  keyPurgeFilter2: REACTIVE_OPTIONS.keyPurgeFilter,
  ...FORGETTING_OPTIONS,
});

export const dualOwnershipReactiveStateEngine: EngineKind<z.output<typeof dualOptions>> = {
  name: 'dualOwnershipReactiveStateEngine',
  options: dualOptions,
  plan(options, [{ fields: input }], functions) {
    const sides = ([1, 2] as const).map((side) => {
      const key = selectKeys(input, `keyColumn${side}`, options[`keyColumn${side}`]);
      return within(`option metrics${side}`, () => {
        // Positions run on through both lists, so that two unnamed formulas do not both become col0.
        const position = side === 1 ? 0 : options.metrics1.length;
        const metrics = bindMetrics(options[`metrics${side}`], scopeOf(input), functions, position);
        const nodes = metrics.map(({ node }) => node);
        requireRowByRow(nodes);
        return { side, key, metrics, nodes };
      });
    });
    const [first, second] = sides.map(({ key }) => key.indexes);
    const keyIndexes = [...new Set([...first.filter((index) => second.includes(index)), ...first, ...second])];
    const keyFields = keyIndexes.map((index) => input[index]);
    const fields = outputFields(keyFields, ...sides.map(({ metrics }) => metrics));
    const plans = sides.map(({ side, key, nodes }) => ({
      key,
      nodes,
      ...planForgetting(options, `keyPurgeFilter${side}`, fields, functions),
    }));
    return {
      fields,
      create({ startTime }) {
        const groupings = plans.map((plan) => new Grouping(plan, startTime));
        return groupedEngine(groupings, (batch, now) => {
          const columns = keyIndexes.map((index) => batch.columns[index]);
          for (const grouping of groupings) columns.push(...grouping.run(batch));
          for (const grouping of groupings) grouping.settle(columns, now);
          return new Batch(fields, columns);
        });
      },
    };
  },
};
