import { Batch, takeBatch } from '../../../data/batch.js';
import type { Column } from '../../../data/column.js';
import type { KeyTable } from '../../../data/keys/key-table.js';
import { IntList } from '../../common/int-list.js';
import type { Tick } from '../../common/ticks.js';
import type { KeyedPlan } from './keyed-engine.js';

/** The time and key of each row that one call of an engine produces. */
export class OutputRows {
  readonly slots = new IntList();
  private times: Tick[] = [];

  constructor(
    private readonly plan: KeyedPlan,
    private readonly keys: KeyTable,
  ) {}

  add(slot: number, time: Tick): void {
    this.slots.push(slot);
    this.times.push(time);
  }

  /** The rows, with these further columns, stably sorted by time. Take them before the keys are compacted. */
  take(columns: readonly Column[]): Batch | undefined {
    const { slots, times, plan } = this;
    if (slots.length === 0) return undefined;
    const keys = this.keys.columns(slots.view());
    slots.clear();
    this.times = [];
    const batch = new Batch(plan.fields, [plan.time.axis.column(times), ...keys, ...columns]);
    if (times.every((time, row) => row === 0 || times[row - 1] <= time)) return batch;
    const order = times.map((_, row) => row).sort((a, b) => (times[a] < times[b] ? -1 : +(times[a] > times[b])));
    return takeBatch(batch, order);
  }
}
