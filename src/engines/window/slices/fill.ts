/** What the metrics of an empty window are. */
import { z } from 'zod';
import { show } from '../../../base/errors.js';
import { requireOption } from '../../../base/options.js';
import { concatColumns, takeColumn } from '../../../data/column-rows.js';
import { columnOf, type Column } from '../../../data/column.js';
import type { KeyTable } from '../../../data/keys/key-table.js';
import { parserOf } from '../../../data/parse-value.js';
import { isNumeric, isText, type Scalar } from '../../../data/types.js';
import { asDouble } from '../../common/as-double.js';
import { IntList } from '../../common/int-list.js';
import { LatestRows } from '../shared/latest-rows.js';
import { NONE } from '../shared/links.js';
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

/** Makes the metric columns of one window size from its results, which leave out the empty windows. */
export class Filler {
  /** Each key's last results, when a metric repeats them. */
  readonly last: LatestRows | undefined;
  /** For each output row, its row among the results, or `NONE`. */
  private readonly picks = new IntList();
  private resultCount = 0;

  constructor(
    keys: KeyTable,
    private readonly fills: readonly FilledMetric[],
  ) {
    const repeated = fills.filter(({ repeats }) => repeats).map(({ type }) => type);
    this.last = repeated.length > 0 ? new LatestRows(keys, repeated) : undefined;
  }

  note(hasResult: boolean): void {
    this.picks.push(hasResult ? this.resultCount++ : NONE);
  }

  /** `slots` are the keys of the noted rows. */
  take(results: Column[], slots: Int32Array): Column[] {
    const { resultCount, fills } = this;
    const picks = this.picks.view();
    this.picks.clear();
    this.resultCount = 0;
    const repeated = this.repeat(results, picks, slots);
    if (resultCount === picks.length) return results;
    const rows = picks.map((pick) => (pick === NONE ? resultCount : pick));
    return fills.map(({ type, value, repeats }, i) =>
      repeats ? repeated.shift()! : takeColumn(concatColumns(type, [results[i], columnOf(type, [value])]), rows),
    );
  }

  private repeat(results: readonly Column[], picks: Int32Array, slots: Int32Array): Column[] {
    const { last, fills } = this;
    if (!last) return [];
    last.read(results.filter((_, i) => fills[i].repeats));
    const ids = picks.map((pick, i) => {
      if (pick !== NONE) last.put(slots[i], pick);
      return last.idOf(slots[i]);
    });
    return last.gather(ids);
  }
}
