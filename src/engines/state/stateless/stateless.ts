import type { z } from 'zod';
import { show } from '../../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../../base/options.js';
import { Batch } from '../../../data/batch.js';
import type { FixedColumn } from '../../../data/column.js';
import { checkFields, namesOf, type Fields } from '../../../data/schema.js';
import { isInteger, isNumeric, isTemporal } from '../../../data/types.js';
import { columnsOption, selectColumns, selectKeys, type Selection } from '../../common/columns.js';
import type { Engine, EngineKind } from '../../engine.js';
import { copyRule, rulesOption, someColumnsOption } from '../options.js';
import { loadRules, saveRules, type SavedRules } from '../rules/rule-list.js';
import { cellBinder, idOf, rangeOption, SEPARATOR, type CellBinder, type CellRule } from './cell-rules.js';
import { orderRules, type OrderedRule } from './order.js';
import { Sheet, type SavedCells } from './sheet.js';

const statelessOptions = optionsOf({
  metrics: rulesOption,
  keyColumn: someColumnsOption.optional(),
  timeColumn: columnsOption.optional(),
  filter: rangeOption.optional(),
});
const addArguments = optionsOf({ metrics: rulesOption });

const DEFAULT_KEY: Fields = [
  { name: 'productName', type: 'STRING' },
  { name: 'metricName', type: 'STRING' },
];

/** The part that each input column plays. */
interface Roles {
  readonly key: Selection;
  readonly time: Selection;
  readonly value: number;
}

interface StatelessPlan extends Roles {
  readonly fields: Fields;
  readonly outputKey: Fields;
  readonly rules: readonly CellRule[];
  readonly ordered: readonly OrderedRule[];
  readonly bind: CellBinder;
}

export const reactiveStatelessEngine: EngineKind<z.output<typeof statelessOptions>> = {
  name: 'reactiveStatelessEngine',
  options: statelessOptions,
  plan({ metrics, keyColumn, timeColumn, filter }, [{ fields: input }], functions) {
    const roles = rolesOf(input, keyColumn, timeColumn);
    const outputKey = keyColumn ? roles.key.fields : DEFAULT_KEY;
    const fields = checkFields(
      [...outputKey, ...roles.time.fields, { name: keyColumn ? 'outputValue' : 'metricsResults', type: 'DOUBLE' }],
      'The output has the key columns, the time columns and the value.',
    );
    const bind = cellBinder(outputKey, filter, functions);
    const rules = bind(metrics);
    const plan = { ...roles, fields, outputKey, bind, rules, ordered: orderRules(rules) };
    return { fields, create: () => createStateless(plan) };
  },
};

function rolesOf(input: Fields, keyColumn: string[] | undefined, timeColumn: string[] | undefined): Roles {
  const time = selectColumns(input, 'timeColumn', timeColumn);
  for (const { name, type } of time.fields) {
    requireOption(isTemporal(type) || isInteger(type), `option timeColumn: ${show(name)} is ${type}, which is no time`);
  }
  const untimed = input.filter((field) => !time.fields.includes(field));
  const key = selectKeys(input, 'keyColumn', keyColumn ?? namesOf(untimed.slice(0, 2)));
  const value = untimed.filter((field) => !key.fields.includes(field)).at(-1);
  requireOption(value, 'the input needs a value column beside its key and time columns');
  requireOption(
    isNumeric(value.type),
    `the value is the last column that is neither key nor time, and must be a number. ${show(value.name)} is ${value.type}`,
  );
  return { key, time, value: input.indexOf(value) };
}

function createStateless(plan: StatelessPlan): Engine {
  const { fields, key, time, value, outputKey, bind } = plan;
  let { rules } = plan;
  let sheet = new Sheet(plan.ordered, key.fields, outputKey);
  const replaceRules = (next: readonly CellRule[], cells: SavedCells): void => {
    sheet = new Sheet(orderRules(next), key.fields, outputKey);
    sheet.load(cells);
    rules = next;
  };
  return {
    push({ columns }) {
      const times = time.of(columns) as FixedColumn[];
      const output = sheet.update({ keys: key.of(columns), times, values: doublesOf(columns[value] as FixedColumn) });
      return output && new Batch(fields, output);
    },
    commands: {
      addStatelessMetrics(metrics: unknown) {
        replaceRules(rules.concat(bind(parseOptions(addArguments, { metrics }).metrics)), sheet.save());
      },
      deleteStatelessMetrics(outputMetricKey: unknown) {
        const ids = idsToDelete(outputMetricKey, rules);
        const kept = rules.filter(({ cell }) => !ids.has(cell));
        const deleted = rules.length - kept.length;
        if (deleted > 0) replaceRules(kept, sheet.save());
        return deleted === ids.size;
      },
    },
    queries: { getStatelessMetrics: () => rules.map(({ given }) => copyRule(given)) },
    size: () => sheet.size(),
    save: () => [saveRules(rules, plan.rules), sheet.save()],
    load(saved) {
      const [savedRules, cells] = saved as [SavedRules, SavedCells];
      replaceRules(loadRules(savedRules, plan.rules, bind), cells);
    },
  };
}

/** An array is several ids, unless it is the parts of one rule's id and none of them names a rule by itself. */
function idsToDelete(given: unknown, rules: readonly CellRule[]): Set<string> {
  const listed: unknown[] = Array.isArray(given) ? given : [given];
  const ids = listed.map((id) => idOf(id, 'outputMetricKey'));
  const cells = new Set(rules.map(({ cell }) => cell));
  const joined = ids.join(SEPARATOR);
  return new Set(cells.has(joined) && !ids.some((id) => cells.has(id)) ? [joined] : ids);
}

function doublesOf({ values, nulls }: FixedColumn): Float64Array {
  if (values instanceof Float64Array) return values;
  const doubles = new Float64Array(values.length);
  for (let row = 0; row < doubles.length; row++) doubles[row] = nulls?.[row] ? NaN : Number(values[row]);
  return doubles;
}
