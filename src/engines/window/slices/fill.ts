/** What the metrics of an empty window are. */
import { z } from 'zod';
import { show } from '../../../base/errors.js';
import { requireOption } from '../../../base/options.js';
import { concatColumns, takeColumn } from '../../../data/column-rows.js';
import { columnOf, type Column } from '../../../data/column.js';
import type { KeyTable } from '../../../data/keys/key-table.js';
import { parserOf } from '../../../data/parse-value.js';
import type { Field, Fields } from '../../../data/schema.js';
import type { DataType, Scalar } from '../../../data/types.js';
import { IntList } from '../../common/int-list.js';
import { LatestRows } from '../shared/latest-rows.js';
import { NONE } from '../shared/links.js';

const method = z.union([z.enum(['null', 'ffill']), z.number()], {
  error: 'expected "null", "ffill" or a number',
});

export const fillOption = z
  .union([z.literal('none'), method, z.array(method)], {
    error: 'expected "none", "null", "ffill", a number, or a list with one of the last three for each metric',
  })
  .default('none');

/** The fill of one metric: a constant, or the key's last value. */
export interface Fill {
  readonly type: DataType;
  readonly value: Scalar;
  readonly repeats: boolean;
}

/** One for each metric. Under "none" they are null, which an empty shorter window needs. */
export function planFills(fill: z.output<typeof fillOption>, metrics: Fields): Fill[] {
  const methods = Array.isArray(fill) ? fill : metrics.map(() => fill);
  requireOption(
    methods.length === metrics.length,
    `option fill has ${methods.length} entries, and needs one for each of the ${metrics.length} metrics`,
  );
  return methods.map((given, i) => ({
    type: metrics[i].type,
    value: typeof given === 'number' ? constantFor(metrics[i], given) : null,
    repeats: given === 'ffill',
  }));
}

function constantFor({ name, type }: Field, number: number): Scalar {
  const value = parserOf(type)(type === 'BOOL' && (number === 0 || number === 1) ? number === 1 : number);
  const remedy = 'Give a list with one fill for each metric, or cast the metric';
  requireOption(value !== undefined, `option fill: ${number} does not fit ${show(name)}, which is ${type}. ${remedy}`);
  return value;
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
    private readonly fills: readonly Fill[],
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
