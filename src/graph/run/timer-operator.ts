import { messageOf, OrcaError } from '../../base/errors.js';
import { promised } from '../../base/promises.js';
import type { Environment } from '../../catalog/environment.js';
import type { EngineSize } from '../../engines/engine.js';
import type { NodeOf } from '../plan.js';
import { Counts, type EngineLike } from './engine-operator.js';
import type { Output, Step } from './step.js';

interface Saved {
  readonly isPaused: boolean;
  readonly counts: Counts;
}

/** Its calls are no steps of the graph: rows never wait for them, and recovery does not repeat them. */
export class TimerOperator implements EngineLike {
  readonly counts = new Counts();
  readonly commands = {
    stopTimerEngine: (): void => this.pause(true),
    resumeTimerEngine: (): void => this.pause(false),
  };
  private isPaused = false;
  private isOpen = false;
  private isCalling = false;
  private cancel: (() => void) | undefined;

  /** Of parallel copies, only the first has `makesCalls`. */
  constructor(
    private readonly node: NodeOf<'timerEngine'>,
    private readonly environment: Environment,
    private readonly place: string,
    private readonly makesCalls: boolean,
  ) {}

  run(_step: Step, batch: Output): Output {
    this.counts.rowsOut = this.counts.rowsIn += batch?.length ?? 0;
    return batch;
  }

  open(): void {
    this.isOpen = true;
    this.restart();
  }

  close(): void {
    this.isOpen = false;
    this.restart();
  }

  size(): EngineSize {
    return { keys: 0, stateBytes: 0 };
  }

  save(): Saved {
    return { isPaused: this.isPaused, counts: { ...this.counts } };
  }

  load({ isPaused, counts }: Saved): void {
    this.isPaused = isPaused;
    Object.assign(this.counts, counts);
  }

  private pause(isPaused: boolean): void {
    this.isPaused = isPaused;
    this.restart();
  }

  private restart(): void {
    this.cancel?.();
    if (this.makesCalls && this.isOpen && !this.isPaused) this.scheduleAfter(this.environment.clock.now());
  }

  private scheduleAfter(last: number): void {
    const { clock } = this.environment;
    const { interval } = this.node;
    // Ticks that a busy process has missed are skipped, and the rest keep their beat.
    const due = last + interval * (1 + Math.floor(Math.max(0, clock.now() - last) / interval));
    this.cancel = clock.schedule(due, () => {
      this.scheduleAfter(due);
      if (!this.isCalling) void this.call();
    });
  }

  private async call(): Promise<void> {
    this.isCalling = true;
    await promised(this.node.func).catch((cause: unknown) => {
      this.environment.warn(new OrcaError('USER_FUNCTION_FAILED', `${this.place}: ${messageOf(cause)}`, { cause }));
    });
    this.isCalling = false;
  }
}
