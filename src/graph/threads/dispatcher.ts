/**
 * Takes a step through one movable section. At the section's entries it sends the workers their rows; the main thread
 * then runs its own copies, and at the exits waits for the workers. Outputs are merged in the order of the copies,
 * wherever those ran, so a step gives the same batches with threads and without.
 */
import { allOrFirstError, ignore, promised } from '../../base/promises.js';
import type { Environment } from '../../catalog/environment.js';
import { withRoom } from '../../data/allocate.js';
import { columnIndex } from '../../data/schema.js';
import type { PlanNode } from '../plan.js';
import { mergeParts, Partitioner } from '../run/partition.js';
import type { Operator, Output, Step } from '../run/step.js';
import { detached } from './batch-wire.js';
import type { Crew } from './crew.js';
import { ROUND_TRIP_MS } from './ledger.js';
import type { Placement } from './placement.js';
import { hasState } from './protocol.js';
import type { Remote } from './remote.js';

/** A change to one engine. A warm-up has rows for each copy, which come before the other arguments. */
export interface Command {
  readonly node: PlanNode;
  readonly name: string;
  readonly args: readonly unknown[];
  readonly rowsOf?: (copy: number) => Output;
}

export class Dispatcher {
  private readonly partitioners: Partitioner[];
  private step: Step | undefined;
  private attempts = 0;
  private inputs: readonly Output[] = [];
  /** By worker, the copies that have something to do in this step. */
  private active: (readonly number[])[] = [];
  private isFinished = true;
  private finishing: Promise<void> | undefined;
  private startTime = 0;
  /** What the workers have cost the main thread in this step. */
  private overhead = 0;

  constructor(
    readonly placement: Placement,
    private readonly environment: Environment,
  ) {
    const { entries, copies } = placement.section;
    this.partitioners = entries.map(({ fields, column }) => new Partitioner(columnIndex(fields, column), copies));
  }

  /** Takes a batch for each entry. Gives a promise if the main thread's copies must wait. */
  enter(step: Step, inputs: readonly Output[]): Promise<void> | undefined {
    const isRetry = step === this.step;
    const wait = this.placement.review(isRetry) ?? (isRetry ? this.abandon() : undefined);
    const attempt = ++this.attempts;
    if (!wait) return void this.begin(step, inputs);
    // If the graph is halted and resubmitted meanwhile, two attempts wait here, and only the later may go on.
    return this.environment.track(wait.then(() => void (attempt === this.attempts && this.begin(step, inputs))));
  }

  /** The rows that the main thread is to put through that copy. */
  partAtHome(entry: number, copy: number): Output {
    const { away, threads } = this.placement;
    return away && copy % threads !== 0 ? undefined : this.part(entry, copy);
  }

  /** The first copy's rows come first at an exit, so the engine before an exit leaves room for the others' rows. */
  adapt(node: PlanNode, copy: number, operator: Operator): Operator {
    const isLast = this.placement.section.exits.some(({ inputs }) => inputs[0] === node.id);
    if (copy > 0 || !isLast || node.kind !== 'engine') return operator;
    return {
      run: (step, left, right) => {
        const run = (): ReturnType<Operator['run']> => operator.run(step, left, right);
        const [whole] = this.inputs;
        return left && whole && left.length < whole.length ? withRoom(left.length, whole.length, run) : run();
      },
    };
  }

  /** Takes what the main thread's copies gave at an exit, and gives the rows of all the copies. */
  leave(exit: number, parts: readonly Output[]): Output | Promise<Output> {
    const { away } = this.placement;
    if (!away) {
      if (!this.isFinished) this.noteStepAtHome();
      return mergeParts(parts);
    }
    const start = performance.now();
    if (!this.isFinished) this.finishing = this.finish(away);
    const merge = (): Output => this.merge(exit, parts, start);
    return this.finishing ? this.finishing.then(merge) : merge();
  }

  /**
   * Applies a change to every copy while some are away; `atHome` applies it to one that is not. The workers go first,
   * since only they can refuse a change that the others take: one that calls a closure.
   */
  async command({ node, name, args, rowsOf }: Command, atHome: (copy: number) => unknown): Promise<unknown> {
    const { placement } = this;
    const { section, threads } = placement;
    const call = { kind: 'command', engine: section.nodes.filter(hasState).indexOf(node), name, args } as const;
    const all = Array.from({ length: section.copies }, (_, copy) => copy);
    try {
      await placement.away!.each((remote) =>
        rowsOf ? remote.call(call, remote.copies.filter(rowsOf), (copy) => [rowsOf(copy)]) : remote.call(call),
      );
    } catch (error) {
      if (rowsOf || section.mustMove) throw error;
      const result = atHome(0);
      await placement.recall(error);
      all.slice(1).forEach(atHome);
      return result;
    }
    return all.filter((copy) => copy % threads === 0).map(atHome)[0];
  }

  private part(entry: number, copy: number): Output {
    const batch = this.inputs[entry];
    return batch && this.partitioners[entry].part(batch, copy);
  }

  private readonly partsOf = (copy: number): Output[] => this.inputs.map((_, entry) => this.part(entry, copy));

  private begin(step: Step, inputs: readonly Output[]): void {
    const { away, outputs } = this.placement;
    const isRetry = step === this.step;
    this.step = step;
    this.inputs = inputs;
    this.isFinished = false;
    this.finishing = undefined;
    this.startTime = performance.now();
    if (!away) return;
    outputs.length = 0;
    // A copy that has had its tick in the first attempt still has the output of that to give.
    if (!isRetry) this.active = away.remotes.map(({ copies }) => copies.filter((copy) => this.hasWork(copy, step)));
    away.remotes.forEach((remote, i) => this.active[i].length > 0 && remote.begin(step, this.active[i], this.partsOf));
    this.overhead = performance.now() - this.startTime;
  }

  private hasWork(copy: number, { action, now }: Step): boolean {
    if (action.kind === 'end' || this.inputs.some((_, entry) => this.part(entry, copy))) return true;
    return this.placement.residents[copy].some(({ deadline }) => deadline <= now);
  }

  /** Lets the workers end the attempt that was given up. */
  private abandon(): Promise<void> | undefined {
    return this.placement.away?.each((remote) => promised(() => remote.finish())).catch(ignore);
  }

  private finish({ remotes }: Crew): Promise<void> | undefined {
    this.isFinished = true;
    for (const [i, remote] of remotes.entries()) {
      const wait = remote.finish();
      if (!wait) continue;
      const rest = remotes.slice(i + 1).map((other) => promised(() => other.finish()));
      return this.environment.track(allOrFirstError([wait, ...rest]));
    }
    return undefined;
  }

  private merge(exit: number, parts: readonly Output[], start: number): Output {
    const { outputs, away, isFree, ledger } = this.placement;
    const waited = performance.now() - start;
    const merged = mergeParts(parts.map((part, copy) => outputs[copy]?.[exit] ?? part));
    if (exit === 0 && isFree && outputs.length > 0) {
      const workOf = (remote: Remote, i: number): number => (this.active[i].length > 0 ? remote.workMillis : 0);
      const work = away!.remotes.reduce((total, remote, i) => total + workOf(remote, i), 0);
      ledger.ranAway(work, this.overhead + waited);
    }
    return merged && outputs.some((own) => own[exit] === merged) ? detached(merged) : merged;
  }

  private noteStepAtHome(): void {
    const { isFree, ledger, threads, section } = this.placement;
    this.isFinished = true;
    const millis = performance.now() - this.startTime;
    if (!isFree) return;
    if (millis < ROUND_TRIP_MS) return ledger.ranAtHome(millis, 1);
    const loads = new Array<number>(threads).fill(0);
    let total = 0;
    for (let copy = 0; copy < section.copies; copy++) {
      for (let entry = 0; entry < this.inputs.length; entry++) {
        const rows = this.part(entry, copy)?.length ?? 0;
        loads[copy % threads] += rows;
        total += rows;
      }
    }
    if (total > 0) ledger.ranAtHome(millis, Math.max(...loads) / total);
  }
}
