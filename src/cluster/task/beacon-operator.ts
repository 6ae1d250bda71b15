import type { Fields } from '../../data/schema.js';
import { IntList } from '../../engines/common/int-list.js';
import { floorTo, minus, plus, type Tick } from '../../engines/common/ticks.js';
import type { Beacon } from '../plan/cluster-plan.js';
import { EventTimes } from './event-times.js';
import type { Flow, Operator } from './operator.js';
import { takeRows, withOrdinals } from './rows.js';

/**
 * Picks the times that all tasks of an engine must know. The row that first takes the whole stream past a threshold
 * also does so for its own task's share, so among the picks of all tasks are all the rows that matter.
 */
export class BeaconOperator implements Operator {
  private readonly times: EventTimes;
  /** The least time to be picked. Undefined before the first row. */
  private next: Tick | undefined;

  constructor(
    fields: Fields,
    private readonly beacon: Beacon,
  ) {
    this.times = new EventTimes(fields, beacon.timeColumns);
  }

  run([{ rows, end }]: readonly Flow[]): Flow {
    if (!rows || this.next === Infinity) return { end };
    const { times } = this;
    const ticks = times.read(rows.batch);
    const picked = new IntList();
    for (let row = 0; row < ticks.length; row++) {
      if (ticks[row] === times.axis.never || (this.next !== undefined && ticks[row] < this.next)) continue;
      picked.push(row);
      this.next = this.thresholdAfter(ticks[row]);
    }
    if (picked.length === 0) return { end };
    return { rows: takeRows(withOrdinals({ ...rows, batch: times.select(rows.batch) }), picked.view()), end };
  }

  save(): Tick | undefined {
    return this.next;
  }

  load(saved: Tick | undefined): void {
    this.next = saved;
  }

  /** A right-closed window is due one tick after its end. */
  private thresholdAfter(time: Tick): Tick {
    const { axis } = this.times;
    if (this.beacon.period === null) return Infinity;
    const period = axis.tick(this.beacon.period);
    const start = floorTo(time, period);
    return plus(start, minus(time, start) > 0 ? period : axis.tick(1));
  }
}
