/** Each left row is paired at once with the right rows that its key has now. Only right rows are held. */
import { z } from 'zod';
import { optionsOf, requireOption } from '../../base/options.js';
import type { Batch } from '../../data/batch.js';
import type { FixedColumn } from '../../data/column.js';
import { parserOf } from '../../data/parse-value.js';
import { parseDuration } from '../../data/temporal/units.js';
import type { TemporalType } from '../../data/types.js';
import { TimeAxis, type Ticks } from '../common/ticks.js';
import type { EngineContext, EngineKind } from '../engine.js';
import { COMMON_OPTIONS } from './options.js';
import { PairJoin, planPairs, type PairPlan } from './pair-join.js';
import { LEFT, RIGHT, sidesOf } from './sides.js';

function isCheckTimes(given: unknown): boolean {
  if (typeof given === 'string' && (parseDuration(given)?.count ?? 0) > 0) return true;
  return [given].flat().every((time) => typeof time === 'string' && parserOf('NANOTIME')(time) !== undefined);
}

const OPTIONS = optionsOf({
  ...COMMON_OPTIONS,
  rightTimeColumn: z.string().optional(),
  checkTimes: z
    .unknown()
    .refine(isCheckTimes, 'expected a duration such as "10s", or a list of times of day')
    .optional(),
  keepDuplicates: z.boolean().default(false),
  isInnerJoin: z.boolean().optional(),
});

interface Rules {
  readonly keepsAll: boolean;
  readonly isInner: boolean;
  /** The position of the right column that decides which row is the newest. */
  readonly rightTime: number | undefined;
}

export const lookupJoinEngine: EngineKind<z.output<typeof OPTIONS>> = {
  name: 'lookupJoinEngine',
  options: OPTIONS,
  plan(options, inputs, functions) {
    const { keepDuplicates: keepsAll, isInnerJoin: isInner = keepsAll, rightTimeColumn: name } = options;
    requireOption(isInner || !keepsAll, 'keepDuplicates makes the join inner, so isInnerJoin cannot be false');
    const sides = sidesOf(inputs, options.matchingColumn);
    const rightTime = name === undefined ? undefined : sides[RIGHT].temporal('rightTimeColumn', name);
    const plan = planPairs(options, sides, functions);
    const rules = { keepsAll, isInner, rightTime: keepsAll ? undefined : rightTime };
    return { fields: plan.fields, create: (context) => new LookupJoin(plan, context, rules) };
  },
};

/** The time of each key's right row. */
interface Newest {
  readonly position: number;
  readonly axis: TimeAxis;
  readonly times: { readonly values: Ticks };
}

class LookupJoin extends PairJoin {
  readonly causes = this.arriving.get;
  private readonly right = this.hold(RIGHT);
  private readonly newest: Newest | undefined;

  constructor(
    plan: PairPlan,
    context: EngineContext,
    private readonly rules: Rules,
  ) {
    super(plan, context);
    if (rules.rightTime === undefined) return;
    const axis = new TimeAxis(plan.sides[RIGHT].field(rules.rightTime).type as TemporalType);
    this.newest = { position: rules.rightTime, axis, times: this.keys.attach(axis.store()) };
  }

  protected accept(batch: Batch, port: number, now: number): Batch | undefined {
    if (port === LEFT) return this.lookUp(batch, now);
    const { right } = this;
    const slots = this.assign(batch, RIGHT, now);
    right.read(batch.columns);
    if (this.newest) this.keepNewest(batch, slots, this.newest);
    else if (this.rules.keepsAll) for (let row = 0; row < slots.length; row++) right.append(slots[row], row);
    else right.replaceAll(slots);
    return undefined;
  }

  private lookUp({ columns, length }: Batch, now: number): Batch | undefined {
    const slots = this.keys.find(this.plan.sides[LEFT].keys.of(columns), length);
    this.expiry?.touch(slots, now);
    return this.emitAll(columns, slots, this.right, {
      mayHoldSeveral: this.rules.keepsAll,
      isInner: this.rules.isInner,
    });
  }

  private keepNewest(batch: Batch, slots: Int32Array, { position, axis, times }: Newest): void {
    const column = batch.columns[position] as FixedColumn;
    const ticks = axis.read(column);
    for (let row = 0; row < slots.length; row++) {
      const time = column.nulls?.[row] ? axis.never : ticks[row];
      if (time < times.values[slots[row]]) continue;
      times.values[slots[row]] = time;
      this.right.replace(slots[row], row);
    }
  }
}
