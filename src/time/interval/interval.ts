import { z } from 'zod';
import { show, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption, textsOption } from '../../base/options.js';
import { Batch, type BatchInput } from '../../data/batch.js';
import { takeColumn } from '../../data/column-rows.js';
import type { Column } from '../../data/column.js';
import { isKeyType, KeyTable } from '../../data/keys/key-table.js';
import type { Row } from '../../data/row-types.js';
import type { ScopeColumn } from '../../formula/bind/scope.js';
import { bindMetrics, metricsOption, outputFields, type BoundMetric } from '../../formula/metrics.js';
import { columnsRead, findNodes, forbid } from '../../formula/node.js';
import { FunctionRegistry } from '../../formula/registry.js';
import { formulaError } from '../../formula/syntax/origin.js';
import type { UserFunction } from '../../formula/user-functions.js';
import { extentOf } from '../grid.js';
import { RESAMPLE_SHAPE, type ResampleOptions } from '../options.js';
import { aggregate } from './aggregate.js';
import { FILL_METHODS, filled, type Fill } from './fill.js';
import { gridOfSteps } from './steps.js';
import { inputTableOf, type InputTable } from './table.js';
import { layOutWindows } from './windows.js';

/** The options of `interval`. Both `closed` and `label` are left by default. */
export interface IntervalOptions extends Omit<ResampleOptions, 'origin'> {
  /** How far apart the windows start. It must divide the duration, which is its default. */
  readonly step?: string | number | bigint;
  /** Where one window starts: a name, or a value of the column. The default is `'start_day'`, or 0 for integers. */
  readonly origin?: ResampleOptions['origin'] | number | bigint;
  /** Columns whose values each get their own windows. */
  readonly by?: string | readonly string[];
  /** Functions of your own for the metrics. */
  readonly functions?: readonly UserFunction[];
}

type Metrics = string | readonly string[] | Readonly<Record<string, string>>;

const ARGUMENTS = optionsOf({
  timeColumn: z.string(),
  fill: z.union([z.enum(FILL_METHODS), z.number()]),
  metrics: metricsOption,
});
const OPTIONS = optionsOf({
  ...RESAMPLE_SHAPE,
  step: z.unknown().optional(),
  by: textsOption.default([]),
  functions: z.array(z.unknown()).default([]),
});

/**
 * Aggregates rows over regular windows of `timeColumn`, and fills the gaps. A result row has the `by` columns, then
 * `interval_<timeColumn>`, then the metrics. Rows give rows; a `Batch` or an Arrow table gives a `Batch`.
 */
export function interval<Data extends readonly object[] | Exclude<BatchInput, readonly unknown[]>>(
  data: Data,
  timeColumn: string,
  duration: string | number | bigint,
  fill: Fill,
  metrics: Metrics,
  options?: IntervalOptions,
): unknown extends Data ? Row[] : Data extends readonly unknown[] ? Row[] : Batch;
export function interval(data: unknown, ...[timeColumn, duration, fill, metrics, options]: unknown[]): Row[] | Batch {
  return within('interval', () => {
    const request = {
      ...parseOptions(ARGUMENTS, { timeColumn, fill, metrics }),
      ...parseOptions(OPTIONS, options),
      duration,
    };
    // Without a row there are no columns to check the formulas against.
    if (Array.isArray(data) && data.length === 0) return [];
    return compute(inputTableOf(data), request);
  });
}

type Request = z.output<typeof ARGUMENTS> & z.output<typeof OPTIONS> & { readonly duration: unknown };

function compute(table: InputTable, request: Request): Row[] | Batch {
  const { columns, length } = table;
  const { fill, label = 'left' } = request;
  const axis = table.axis(request.timeColumn);
  const keys = request.by.map((key) => table.column(key));
  for (const key of keys)
    requireOption(isKeyType(key.type), `rows cannot be grouped by ${show(key.name)}, a ${key.type}`);
  const metrics = bindMetrics(request.metrics, table, new FunctionRegistry(request.functions));
  requireOneValueAWindow(metrics, keys);

  const { grid, binsPerWindow } = gridOfSteps(extentOf(axis.type, axis.counts), request.duration, request);
  const keyColumns = keys.map((key) => columns[key.index]);
  const layout = layOutWindows({
    groups: groupsOf(keyColumns, length),
    bins: axis.counts.map((count) => (count === null ? null : grid.binOf(count))),
    binsPerWindow,
    keepsEmpty: fill !== 'none',
  });

  const { windows } = layout;
  const labelShift = label === 'left' ? 0n : binsPerWindow;
  const labels = axis.labels(
    grid.type,
    windows.map(({ bin }) => grid.edge(bin + labelShift)),
  );
  const groupRows = windows.map(({ groupRow }) => groupRow);
  const values = aggregate(
    metrics.map(({ node }) => node),
    columns,
    layout,
  ).map((column) => filled(column, fill, windows));
  const valueFields = metrics.map((metric, i) => ({ name: metric.name, type: values[i].type }));
  const result = new Batch(outputFields(keys, [{ name: `interval_${axis.name}`, type: labels.type }], valueFields), [
    ...keyColumns.map((column) => takeColumn(column, groupRows)),
    labels,
    ...values,
  ]);
  const metricSources = metrics.map(({ node }) => columnsRead([node]));
  return table.present(result, [...keys.map(({ index }) => [index]), axis.sources, ...metricSources]);
}

/** Numbers the keys in order of first appearance. */
function groupsOf(keyColumns: readonly Column[], length: number): Int32Array {
  return new KeyTable(keyColumns.map(({ type }) => type)).assign(keyColumns, length);
}

function requireOneValueAWindow(metrics: readonly BoundMetric[], keys: readonly ScopeColumn[]): void {
  const nodes = metrics.map(({ node }) => node);
  forbid(nodes, ['state'], 'but a window has no earlier rows');
  const isKey = ({ index }: { index: number }): boolean => keys.some((key) => key.index === index);
  const [loose] = [
    ...findNodes(nodes, 'set', 'aggregate'),
    ...findNodes(nodes, 'column', 'aggregate').filter((column) => !isKey(column)),
  ];
  if (loose)
    throw formulaError(loose.origin, 'this has a value for each row. Put it inside an aggregate, as in last(x)');
}
