/** Each left row is paired with one right row, and waits for it if need be. A key with a right row has none waiting. */
import { z } from 'zod';
import { optionsOf } from '../../base/options.js';
import type { Batch } from '../../data/batch.js';
import { gather } from '../../data/gather.js';
import { SlotNumbers } from '../../data/keys/slot-store.js';
import type { EngineContext, EngineKind } from '../engine.js';
import { COMMON_OPTIONS, garbageSizeOption } from './options.js';
import { PairJoin, planPairs, type PairPlan } from './pair-join.js';
import { ReleaseOrder } from './release-order.js';
import { LEFT, RIGHT, sidesOf } from './sides.js';

const OPTIONS = optionsOf({
  ...COMMON_OPTIONS,
  garbageSize: garbageSizeOption,
  updateRightTable: z.boolean().default(false),
});

export const leftSemiJoinEngine: EngineKind<z.output<typeof OPTIONS>> = {
  name: 'leftSemiJoinEngine',
  options: OPTIONS,
  plan(options, inputs, functions) {
    const plan = planPairs(options, sidesOf(inputs, options.matchingColumn), functions);
    return { fields: plan.fields, create: (context) => new LeftSemiJoin(plan, context, options.updateRightTable) };
  },
};

class LeftSemiJoin extends PairJoin {
  private readonly waiting = this.hold(LEFT, { isWhole: this.expiry !== undefined });
  private readonly right = this.hold(RIGHT);
  private readonly arrivals = this.waiting.store.attach(new SlotNumbers(Float64Array));
  private readonly order = new ReleaseOrder(this.keys);

  constructor(
    plan: PairPlan,
    context: EngineContext,
    private readonly keepsLatest: boolean,
  ) {
    super(plan, context);
  }

  protected accept(batch: Batch, port: number, now: number): Batch | undefined {
    const [own, other] = port === LEFT ? [this.waiting, this.right] : [this.right, this.waiting];
    const slots = this.assign(batch, port, now);
    own.read(batch.columns);
    const { ids, isComplete } = this.right.firstOf(slots);
    // Once every key has its right row, nothing waits and nothing is released.
    if (isComplete && port === LEFT) {
      const rows = this.order.ofAll(slots);
      return this.results(batch.columns, rows, other, gather(ids, rows));
    }
    if (isComplete && this.keepsLatest) own.store.setAll(ids);
    if (isComplete) return undefined;
    if (port === LEFT) for (let row = 0; row < slots.length; row++) this.acceptLeft(slots[row], row);
    else for (let row = 0; row < slots.length; row++) this.acceptRight(slots[row], row);
    return this.emit(batch.columns, batch.length, other, this.order.take());
  }

  /** Left rows that were still waiting are reported as late. */
  protected override expire(now: number): void {
    const ids: number[] = [];
    this.expiry?.sweep(now, (slot) => {
      while (this.waiting.has(slot)) ids.push(this.waiting.shift(slot));
      this.clear(slot);
    });
    ids.sort((a, b) => this.arrivals.values[a] - this.arrivals.values[b]);
    if (ids.length > 0) this.context.late(this.waiting.toBatch(ids), LEFT);
  }

  private acceptLeft(slot: number, row: number): void {
    if (this.right.has(slot)) {
      this.pair(row, this.right.first.values[slot]);
      this.order.note(slot, row);
    } else {
      const id = this.waiting.append(slot, row);
      this.arrivals.values[id] = this.totals.arrivals++;
    }
  }

  private acceptRight(slot: number, row: number): void {
    if (this.keepsLatest || !this.right.has(slot)) this.right.replace(slot, row);
    while (this.waiting.has(slot)) {
      const id = this.waiting.shift(slot);
      this.pair(row, id);
      this.order.note(slot, this.arrivals.values[id]);
    }
  }
}
