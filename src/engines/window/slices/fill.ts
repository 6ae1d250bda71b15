/** What the metrics of an empty window are. */
import { z } from 'zod';
import { show } from '../../../base/errors.js';
import { requireOption } from '../../../base/options.js';
import { parserOf } from '../../../data/parse-value.js';
import { isNumeric, isText, type Scalar } from '../../../data/types.js';
import type { Expr } from '../../../kernel/expr.js';
import { cell, tuple, type Cell } from '../../../kernel/shape.js';
import { Value } from '../../../kernel/value.js';
import { asDouble } from '../../common/as-double.js';
import type { Field, KeyedKernel } from '../loop/keyed-kernel.js';
import type { WindowMetric } from '../shared/metrics.js';

const method = z.union([z.enum(['null', 'ffill']), z.number()], {
  error: 'expected "null", "ffill" or a number',
});

export const fillOption = z
  .union([z.literal('none'), method, z.array(method)], {
    error: 'expected "none", "null", "ffill", a number, or a list with one of the last three for each metric',
  })
  .default('none');

/** A metric, and what it is in an empty window: a constant, or the key's last value. */
export interface FilledMetric extends WindowMetric {
  readonly value: Scalar;
  readonly repeats: boolean;
}

/** Under "none" the values are null, which an empty shorter window needs. */
export function planFills(fill: z.output<typeof fillOption>, metrics: readonly WindowMetric[]): FilledMetric[] {
  const methods = Array.isArray(fill) ? fill : metrics.map(() => fill);
  requireOption(
    methods.length === metrics.length,
    `option fill has ${methods.length} entries, and needs one for each of the ${metrics.length} metrics`,
  );
  return methods.map((given, i) =>
    typeof given === 'number'
      ? { ...withConstant(metrics[i], given), repeats: false }
      : { ...metrics[i], value: null, repeats: given === 'ffill' },
  );
}

/** A numeric metric that cannot hold the number becomes a DOUBLE, so that the number is never rounded. */
function withConstant(metric: WindowMetric, number: number): WindowMetric & { value: Scalar } {
  const { name, type, node, isDeclared } = metric;
  const value = parserOf(type)(type === 'BOOL' ? number !== 0 : isText(type) ? String(number) : number);
  if (value !== undefined || !isNumeric(type)) return { ...metric, value: value ?? null };
  const remedy = 'Leave its type out, or give a list with one fill for each metric';
  requireOption(!isDeclared, `option fill: ${number} does not fit ${show(name)}, declared as ${type}. ${remedy}`);
  return { ...metric, type: 'DOUBLE', node: asDouble(node), value: number };
}

/** Writes the code for the metrics of one window size, whether the window is empty or not. */
export class Filler {
  private readonly repeated: readonly FilledMetric[];
  /** The key's last results of those. */
  private readonly last: Field<Cell[]>;

  constructor(
    private readonly kernel: KeyedKernel,
    private readonly metrics: readonly FilledMetric[],
  ) {
    this.repeated = metrics.filter(({ repeats }) => repeats);
    this.last = kernel.field('last', tuple(this.repeated.map(({ type }) => cell(type))));
  }

  /** Gives the results of a window with rows back. */
  remember(record: Expr, results: Value[]): Value[] {
    const repeated = results.filter((_, i) => this.metrics[i].repeats);
    this.last.at(record).forEach((last, i) => last.set(repeated[i]));
    return results;
  }

  ofEmpty(record: Expr): Value[] {
    const last = this.last.at(record);
    return this.metrics.map((metric) =>
      metric.repeats
        ? last[this.repeated.indexOf(metric)].get()
        : Value.constant(this.kernel.k, metric.type, metric.value),
    );
  }
}
