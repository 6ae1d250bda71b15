import type { Execution } from '../run/execution.js';
import type { Action, Step } from '../run/step.js';
import { argumentsOf, type Recorded } from './journal.js';

/** The journalled steps, made again from the tables. Each is made only when the one before it is done. */
export class Replay implements Iterable<Step> {
  /** The step whose input is gone, if there is one. That happens only when a crash has lost rows that were visible. */
  lostAt: number | undefined;

  /** `unchanged` names the engines that have their saved state, and so can take their recorded commands. */
  constructor(
    readonly records: readonly Recorded[],
    private readonly execution: Execution,
    private readonly unchanged: ReadonlySet<string>,
  ) {}

  *[Symbol.iterator](): Iterator<Step> {
    const { records, execution } = this;
    for (const [index, record] of records.entries()) {
      const [number, now] = record;
      const action = number === execution.step + 1 ? this.actionOf(record) : undefined;
      if (!action) {
        this.lostAt = execution.step + 1;
        return;
      }
      yield { number, now, action, isRepeat: index < records.length - 1 };
    }
  }

  /** A step about a table or engine that the graph no longer has still moves the clock. */
  private actionOf(record: Recorded): Action | undefined {
    switch (record[2]) {
      case 'rows': {
        const [, , , key, offset, rows] = record;
        const input = this.execution.inputs.find((candidate) => candidate.key === key);
        if (!input) return { kind: 'tick' };
        const batch = input.offset === offset ? input.peek()?.batch : undefined;
        return batch?.length === rows ? { kind: 'rows', input, offset, batch } : undefined;
      }
      case 'end':
        return { kind: 'end', tables: record[3], sources: record[4] };
      case 'command': {
        const [, , , engine, name, args] = record;
        return this.unchanged.has(engine)
          ? { kind: 'command', engine, name, args: argumentsOf(name, args) }
          : { kind: 'tick' };
      }
      default:
        return { kind: record[2] };
    }
  }
}
