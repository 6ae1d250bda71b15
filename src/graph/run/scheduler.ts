/**
 * Chooses a graph's next step. What the last step wrote to the graph's own buffers comes first, as if the buffers were
 * not there. Then appends and requests come in the runtime's one order, each after the deadlines up to its arrival.
 * None of this depends on how far the graph is behind, so a stalled sink changes no result.
 */
import { Deferred } from '../../base/promises.js';
import type { Entry } from '../../storage/entry.js';
import { nodesOf } from '../plan.js';
import type { Execution } from './execution.js';
import type { Input } from './input.js';
import type { Action, EndAction, Step } from './step.js';

/** Something asked of the graph, to be done after the appends that came before it. Without an action it only waits. */
export interface Request {
  readonly sequence: number;
  readonly time: number;
  readonly action: Action | undefined;
  readonly done: Deferred<unknown>;
}

const TICK: Action = { kind: 'tick' };

export class Scheduler {
  /** The request that the latest step came from. */
  current: Request | undefined;
  private requests: Request[] = [];
  private readonly buffers: Input[];
  /** The end of input that is known to have passed through every buffer. */
  private lastEnd: EndAction | undefined;

  /** `writerKey` is the key of the graph's marks in the tables that it writes. */
  constructor(
    private readonly execution: Execution,
    private readonly writerKey: string,
  ) {
    const written = nodesOf(execution.plan.nodes, 'write').map(({ table }) => table);
    this.buffers = execution.inputs.filter(({ table }) => written.includes(table.fqn));
  }

  request(action?: Action): Promise<unknown> {
    const { environment } = this.execution;
    const done = new Deferred<unknown>();
    this.requests.push({ sequence: ++environment.sequence, time: environment.clock.now(), action, done });
    return done.promise;
  }

  rejectAll(error: unknown): void {
    for (const request of [this.current, ...this.requests.splice(0)]) request?.done.reject(error);
    this.current = undefined;
  }

  next(): Step | undefined {
    const { execution } = this;
    const followUp = this.nextFromBuffers() ?? this.nextEnd();
    if (followUp) return followUp;
    for (;;) {
      let input: Input | undefined;
      let first: Entry | Request | undefined = this.requests[0];
      let firstUnwritten = Infinity;
      for (const candidate of execution.inputs) {
        const entry = candidate.peek();
        if (entry && (!first || entry.sequence < first.sequence)) {
          input = candidate;
          first = entry;
        }
        firstUnwritten = Math.min(firstUnwritten, candidate.table.firstUnwritten);
      }
      // An earlier append is still on its way to the disk, and its table will wake the graph.
      if (firstUnwritten < (first?.sequence ?? Infinity)) return undefined;
      const deadline = execution.deadline();
      if (
        deadline < Infinity &&
        deadline <= Math.max(execution.now, first?.time ?? execution.environment.clock.now())
      ) {
        return this.step(TICK, deadline);
      }
      if (!first) return undefined;
      if (input) return this.rowsStep(input, first.time);
      const step = this.take(first.time);
      if (step) return step;
    }
  }

  /** A stopped graph takes commands, and lets go of whoever waits for anything else. */
  nextWhileStopped(): Step | undefined {
    while (this.requests.length > 0) {
      if (this.requests[0].action?.kind === 'command') return this.take(this.execution.now);
      this.requests.shift()!.done.resolve(undefined);
    }
    return undefined;
  }

  private take(time: number): Step | undefined {
    const request = this.requests.shift()!;
    if (!request.action) return void request.done.resolve(undefined);
    this.current = request;
    return this.step(request.action, time);
  }

  private nextFromBuffers(): Step | undefined {
    let first: Input | undefined;
    for (const input of this.buffers) {
      if (input.offset >= (input.table.marks.get(this.writerKey)?.end ?? 0)) continue;
      if (!first || input.peek()!.sequence < first.peek()!.sequence) first = input;
    }
    return first && this.rowsStep(first, this.execution.now);
  }

  /** An end of input goes on through a buffer once everything that writes to the buffer has ended. */
  private nextEnd(): Step | undefined {
    const { ended, plan, now } = this.execution;
    if (!ended || ended === this.lastEnd) return undefined;
    const isOpen = (table: string): boolean => !ended.tables.includes(table);
    const writes = nodesOf(plan.nodes, 'write');
    const reached = this.buffers
      .map(({ table }) => table.fqn)
      .filter((table) => isOpen(table) && !writes.some((write) => write.table === table && write.tables.some(isOpen)));
    if (reached.length > 0) return this.step({ ...ended, tables: [...ended.tables, ...reached] }, now);
    this.lastEnd = ended;
    return undefined;
  }

  private rowsStep(input: Input, time: number): Step {
    const { offset, batch } = input.peek()!;
    return this.step({ kind: 'rows', input, offset, batch }, time);
  }

  private step(action: Action, time: number): Step {
    const { step, now } = this.execution;
    return { number: step + 1, now: Math.max(now, time), action, isRepeat: false };
  }
}
