import type { z } from 'zod';
import { OrcaError, show, within } from '../../../base/errors.js';
import { optionsOf, parseOptions, requireOption, textsOption } from '../../../base/options.js';
import { Batch } from '../../../data/batch.js';
import { takeColumn, trueRows } from '../../../data/column-rows.js';
import { codedColumn, constantColumn, fixedColumn, type Column, type FixedColumn } from '../../../data/column.js';
import type { Fields } from '../../../data/schema.js';
import { scopeOf } from '../../../formula/bind/scope.js';
import { bindFormula, bindMetrics, metricsOption, outputFields, type MetricEntry } from '../../../formula/metrics.js';
import type { Node } from '../../../formula/node.js';
import type { FunctionRegistry } from '../../../formula/registry.js';
import { asDouble } from '../../common/as-double.js';
import { selectKeys } from '../../common/columns.js';
import type { Engine, EngineKind } from '../../engine.js';
import { someColumnsOption } from '../options.js';
import { requireRowByRow } from '../row-formulas.js';
import { bindFilter, groupedEngine, planForgetting, REACTIVE_OPTIONS } from './common.js';
import { Grouping, type GroupingPlan } from './grouping.js';

const metricNames = textsOption.refine(
  (names) => names.length > 0 && !names.includes(''),
  'expected at least one name, and no empty one',
);
const narrowOptions = optionsOf({ ...REACTIVE_OPTIONS, keyColumn: someColumnsOption, metricNames });
const additionArguments = optionsOf({ metricNames, metrics: metricsOption });

const VALUE_FIELDS: Fields = [
  { name: 'metricName', type: 'STRING' },
  { name: 'metricValue', type: 'DOUBLE' },
];

interface NamedMetric {
  readonly metricName: string;
  readonly metricCode: string;
}

/** The grouping's formulas are the filter if there is one, the carried columns, and then the named metrics. */
interface NarrowPlan {
  readonly fields: Fields;
  readonly grouping: GroupingPlan;
  readonly hasFilter: boolean;
  readonly named: readonly NamedMetric[];
  bind(added: readonly NamedMetric[], known: readonly NamedMetric[]): Node[];
}

export const narrowReactiveStateEngine: EngineKind<z.output<typeof narrowOptions>> = {
  name: 'narrowReactiveStateEngine',
  options: narrowOptions,
  plan(options, [{ fields: input }], functions) {
    const key = selectKeys(input, 'keyColumn', options.keyColumn);
    const carriedCount = Math.max(0, options.metrics.length - options.metricNames.length);
    const named = pair(options.metricNames, options.metrics.slice(carriedCount));
    const carried = bindMetrics(options.metrics.slice(0, carriedCount), scopeOf(input), functions);
    const filter = bindFilter(options.filter, input, functions);
    const leading = [...filter, ...carried.map(({ node }) => node)];
    requireRowByRow(leading);
    const bind: NarrowPlan['bind'] = (added, known) => bindNamed(added, known, input, functions);
    const nodes = [...leading, ...bind(named, [])];
    const fields = outputFields(key.fields, carried, VALUE_FIELDS);
    const grouping = { key, nodes, ...planForgetting(options, 'keyPurgeFilter', fields, functions) };
    const plan = { fields, grouping, hasFilter: filter.length > 0, named, bind };
    return { fields, create: ({ startTime }) => createNarrow(plan, startTime) };
  },
};

function pair(names: readonly string[], entries: readonly MetricEntry[]): NamedMetric[] {
  const counts = `${names.length} name(s) and ${entries.length} formula(s)`;
  requireOption(names.length === entries.length, `each of metricNames needs one of metrics, but there are ${counts}`);
  return names.map((metricName, i) => ({ metricName, metricCode: entries[i].formula }));
}

function bindNamed(
  added: readonly NamedMetric[],
  known: readonly NamedMetric[],
  input: Fields,
  functions: FunctionRegistry,
): Node[] {
  const names = new Set(known.map(({ metricName }) => metricName));
  return added.map(({ metricName, metricCode }) => {
    if (names.has(metricName)) throw new OrcaError('ALREADY_EXISTS', `two metrics are named ${show(metricName)}`);
    names.add(metricName);
    return within(`metric ${show(metricName)}`, () => {
      const node = bindFormula(metricCode, scopeOf(input), functions);
      requireRowByRow([node]);
      return asDouble(node);
    });
  });
}

function createNarrow(plan: NarrowPlan, startTime: number): Engine {
  const grouping = new Grouping(plan.grouping, startTime);
  /** The metrics of each `addReactiveMetrics`, which are one program. */
  const additions: NamedMetric[][] = [];
  const names = plan.named.map(({ metricName }) => metricName);
  const dictionary = { values: names, isShared: true };
  const allNamed = (): NamedMetric[] => [plan.named, ...additions].flat();

  const add = (added: NamedMetric[]): void => {
    grouping.extend(plan.bind(added, allNamed()));
    additions.push(added);
    for (const { metricName } of added) names.push(metricName);
  };

  const engine = groupedEngine([grouping], (batch, now, causes) => {
    const results = grouping.run(batch);
    const passed = plan.hasFilter ? trueRows(results.shift()!) : undefined;
    const values = results.splice(-names.length);
    const leading = [...plan.grouping.key.of(batch.columns), ...results];
    // A key's last output row is that of the last name.
    const last = plan.grouping.purge ? [constantColumn('STRING', names.at(-1)!, batch.length), values.at(-1)!] : [];
    grouping.settle([...leading, ...last], now);
    if (passed?.length === 0) return undefined;
    const { rows, codes, stacked } = stack(values, passed?.length ?? batch.length, passed);
    causes.note(rows);
    const repeated = leading.map((column) => takeColumn(column, rows));
    return new Batch(plan.fields, [
      ...repeated,
      codedColumn('STRING', codes, dictionary),
      fixedColumn('DOUBLE', stacked),
    ]);
  });

  return {
    ...engine,
    commands: {
      ...engine.commands,
      addReactiveMetrics(metricNames: unknown, metrics: unknown) {
        const given = parseOptions(additionArguments, { metricNames, metrics });
        add(pair(given.metricNames, given.metrics));
      },
    },
    queries: { getReactiveMetrics: () => structuredClone(allNamed()) },
    save: () => [additions.slice(), engine.save()],
    load(saved) {
      const [added, state] = saved as [NamedMetric[][], unknown];
      added.forEach(add);
      engine.load(state);
    },
  };
}

interface Stack {
  /** The input row, the position among the names and the value of each output row. */
  readonly rows: Int32Array;
  readonly codes: Int32Array;
  readonly stacked: Float64Array;
}

/** Interleaves the DOUBLE columns at the `count` rows that passed, which are all rows when there is no filter. */
function stack(columns: readonly Column[], count: number, passed: Int32Array | undefined): Stack {
  const width = columns.length;
  const rows = new Int32Array(count * width);
  const codes = new Int32Array(count * width);
  const stacked = new Float64Array(count * width);
  columns.forEach((column, code) => {
    const values = (column as FixedColumn).values as Float64Array;
    for (let i = 0, at = code; i < count; i++, at += width) {
      rows[at] = passed ? passed[i] : i;
      codes[at] = code;
      stacked[at] = values[rows[at]];
    }
  });
  return { rows, codes, stacked };
}
