/** A row of either side is paired with the rows that the other side holds for its key, and is then held itself. */
import { z } from 'zod';
import { optionsOf } from '../../base/options.js';
import type { Batch } from '../../data/batch.js';
import { findColumn } from '../../data/schema.js';
import type { EngineContext, EngineKind } from '../engine.js';
import { COMMON_OPTIONS, timeColumnOption } from './options.js';
import { copiedFrom, type OutputColumn } from './output-columns.js';
import { PairJoin, planPairs, type PairPlan } from './pair-join.js';
import { LEFT, RIGHT, sidesOf, type Sides } from './sides.js';

const OPTIONS = optionsOf({
  ...COMMON_OPTIONS,
  timeColumn: timeColumnOption.optional(),
  keepLeftDuplicates: z.boolean().default(false),
  keepRightDuplicates: z.boolean().default(false),
  isInnerJoin: z.boolean().default(true),
});

type Options = z.output<typeof OPTIONS>;

export const snapshotJoinEngine: EngineKind<Options> = {
  name: 'snapshotJoinEngine',
  options: OPTIONS,
  plan(options, inputs, functions) {
    const sides = sidesOf(inputs, options.matchingColumn, options.timeColumn ?? 'clock');
    const plan = planPairs(options, sides, functions, { further: timeColumns(sides) });
    return { fields: plan.fields, create: (context) => new SnapshotJoin(plan, context, options) };
  },
};

/** The left time gives up its name only to a key, and the right time to any column. */
function timeColumns([left, right]: Sides): OutputColumn[] {
  const isKeyName = findColumn(left.keys.fields, left.timeField.name) >= 0;
  return [
    { ...copiedFrom(left, left.time), prefix: isKeyName ? left.name : undefined },
    { ...copiedFrom(right, right.time), prefix: right.name },
  ];
}

class SnapshotJoin extends PairJoin {
  readonly causes = this.arriving.get;
  private readonly bySide = [this.hold(LEFT), this.hold(RIGHT)];

  constructor(
    plan: PairPlan,
    context: EngineContext,
    private readonly options: Options,
  ) {
    super(plan, context);
  }

  protected accept(batch: Batch, port: number, now: number): Batch | undefined {
    const [own, other] = [this.bySide[port], this.bySide[1 - port]];
    const { keepLeftDuplicates, keepRightDuplicates, isInnerJoin } = this.options;
    const keepsAll = [keepLeftDuplicates, keepRightDuplicates];
    const columns = own.side.columnsOf(batch, now);
    const slots = this.assign(batch, port, now);
    own.read(columns);
    if (keepsAll[port]) for (let row = 0; row < slots.length; row++) own.append(slots[row], row);
    else own.replaceAll(slots);
    return this.emitAll(columns, slots, other, { mayHoldSeveral: keepsAll[1 - port], isInner: isInnerJoin });
  }
}
