import { within } from '../../base/errors.js';
import { encodeArrowMessages } from '../../formats/messages/encode.js';
import type { Topic } from '../plan/cluster-plan.js';
import type { Outgoing } from './contract.js';
import { DEFAULT_MAX_MESSAGE_BYTES } from './message.js';
import type { Flow, Moment, Operator } from './operator.js';
import type { Mark, StepKey } from './order.js';
import { Outlet } from './outlet.js';
import { concatRows } from './merge.js';
import { withOrdinals, type Rows } from './rows.js';

/**
 * Holds what a task has for one topic until it is taken. No task reads a table that the job writes, so that is plain
 * Arrow.
 */
export class Outbox implements Operator {
  rowsOut = 0;
  private readonly outlet: Outlet;
  private parts: Rows[] = [];
  private end: StepKey | undefined;

  constructor(
    private readonly topic: Topic,
    private readonly task: number,
    private readonly maxBytes = DEFAULT_MAX_MESSAGE_BYTES,
  ) {
    this.outlet = new Outlet(topic, task, maxBytes);
  }

  run([{ rows, end }]: readonly Flow[], { step }: Moment): Flow {
    this.rowsOut += rows?.batch.length ?? 0;
    if (step.isRepeat) return {};
    if (rows) this.parts.push(rows);
    this.end ??= end;
    return {};
  }

  /** `isNews` is true if the mark has moved since the last call. */
  take(mark: Mark, isNews: boolean): Outgoing[] {
    const { topic, task, end } = this;
    const rows = concatRows(this.parts);
    [this.parts, this.end] = [[], undefined];
    if (topic.kind === 'table') {
      const pieces = rows ? within(`topic ${topic.name}`, () => encodeArrowMessages(rows.batch, this.maxBytes)) : [];
      return pieces.map((bytes) => ({ topic: topic.name, partition: task, bytes }));
    }
    return rows || end || isNews ? this.outlet.messages({ rows: rows && withOrdinals(rows), mark, end }) : [];
  }

  save(): number {
    return this.rowsOut;
  }

  load(saved: number): void {
    this.rowsOut = saved;
  }
}
