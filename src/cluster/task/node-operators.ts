/** The nodes that are no engines. Those that call a user's function do so step by step, with one process's batches. */
import { messageOf, OrcaError } from '../../base/errors.js';
import { promised } from '../../base/promises.js';
import { sliceBatch } from '../../data/batch.js';
import { labelOf, type NodeOf } from '../../graph/plan.js';
import type { Counts } from '../../graph/run/engine-operator.js';
import type { Operator as PlainOperator } from '../../graph/run/step.js';
import type { EngineSize } from '../../engines/engine.js';
import type { TaskSettings } from './contract.js';
import type { Flow, Moment, Operator } from './operator.js';
import { sliceKeys } from './order.js';
import { concatRows } from './merge.js';
import { startOf, type Rows } from './rows.js';

export function functionOperator(inner: PlainOperator & { counts?: Counts; size?(): EngineSize }): Operator {
  return {
    async run([{ rows, end }], { step }) {
      const parts: Rows[] = [];
      for (let i = 0; rows && i < rows.ends.length; i++) {
        const result = inner.run(step, sliceBatch(rows.batch, startOf(rows, i), rows.ends[i]), undefined);
        const batch = result instanceof Promise ? await result : result;
        if (batch)
          parts.push({ batch, steps: sliceKeys(rows.steps, i, i + 1), ends: Int32Array.of(batch.length), path: [] });
      }
      // A task may be dropped at any time, and a function that is still followed slows every promise of the process.
      if (rows) await inner.close?.();
      return { rows: concatRows(parts), end };
    },
    save: () => inner.save?.(),
    load: (saved) => inner.load?.(saved),
    statistics: inner.size && (() => ({ ...inner.counts!, ...inner.size!() })),
  };
}

/** Its calls are no part of the task's state, so they have no journal entry and are not repeated. */
export class Timer {
  due: number | undefined;
  private isCalling = false;

  constructor(
    private readonly node: NodeOf<'timerEngine'>,
    private readonly warn: TaskSettings['warn'],
  ) {}

  /** Ticks that a busy worker has missed are skipped, and the rest keep their beat. */
  poll(now: number): void {
    const { interval, func } = this.node;
    const due = (this.due ??= now + interval);
    if (now < due) return;
    this.due = due + interval * (1 + Math.floor((now - due) / interval));
    if (this.isCalling) return;
    this.isCalling = true;
    void promised(func)
      .catch((cause: unknown) => {
        this.warn?.(new OrcaError('USER_FUNCTION_FAILED', `${labelOf(this.node)}: ${messageOf(cause)}`, { cause }));
      })
      .then(() => (this.isCalling = false));
  }
}

export function mapRows(change: (rows: Rows, moment: Moment) => Rows | undefined): Operator {
  return { run: ([{ rows, end }], moment): Flow => ({ rows: rows && change(rows, moment), end }) };
}
