/**
 * Sends a graph's steps through its operators, one at a time. A step whose nodes are all synchronous runs inside the
 * call that woke the graph, with no promise in between. A wake-up that comes during a step is not lost: the loop asks
 * for more work after every step.
 */
import { Subject, type Subscription } from 'rxjs';
import { Deferred } from '../../base/promises.js';
import type { Producer } from '../../catalog/table.js';
import type { Execution } from './execution.js';
import { lower, type Lowered } from './lower.js';
import { Outputs } from './outputs.js';
import { Scheduler } from './scheduler.js';
import type { Action, CommandAction, Output, Step } from './step.js';

/** Keeps the steps that a graph has taken since its last checkpoint. */
export interface Journal extends Producer {
  add(step: Step): void;
  /** Adds the step and writes it, or fails and has not added it. Gives a promise if it must also reach the disk. */
  commit(step: Step): Promise<void> | undefined;
}

/** A graph that keeps up takes one step and finds no other, which is not worth a look at the time. */
const UNPACED_STEPS = 2;

export class Runner {
  readonly outputs: Outputs;
  private readonly scheduler: Scheduler;
  private readonly steps = new Subject<Step>();
  private readonly lowered: Lowered;
  private subscription: Subscription | undefined;
  /** Rises at each halt, which makes stale whatever the runner was waiting for. */
  private attempt = 0;
  /** The step under way. After a halt, the one to try again. */
  private current: Step | undefined;
  /** Steps to take again, before any new one. */
  private replay: Iterator<Step> | undefined;
  private readonly tasks: { run(): Promise<void>; reject(error: unknown): void }[] = [];
  private isPumping = false;
  private isInTask = false;
  private waitingFor: 'readers' | 'turn' | undefined;
  private timer: { time: number; cancel(): void } | undefined;
  private failure: Error | undefined;

  constructor(
    readonly execution: Execution,
    writerKey: string,
    private readonly journal: Journal | undefined,
    private readonly events: { stepped(): void; failed: (error: unknown) => void },
  ) {
    this.scheduler = new Scheduler(execution, writerKey);
    this.lowered = lower(execution, this.steps, () => this.attempt);
    this.outputs = new Outputs(execution, this.lowered.leaves, writerKey, journal);
  }

  /** True while the runner has work that will go on by itself. */
  get isBusy(): boolean {
    return this.waitingFor === 'turn';
  }

  /** Starts, or goes on after `pause` or `halt`. */
  start(): void {
    this.execution.graph.isRunning = true;
    this.failure = undefined;
    if (!this.subscription) {
      this.subscription = this.lowered.completions.subscribe({ next: this.complete, error: this.events.failed });
      if (this.current) this.steps.next(this.current);
    }
    this.wake();
  }

  /** Takes no more steps after the one under way, other than commands. */
  pause(): void {
    this.execution.graph.isRunning = false;
    this.setTimer(Infinity);
    for (const { table } of this.execution.inputs) table.readerMoved();
    this.wake();
  }

  /** Gives up the step under way, and rejects whoever waits. */
  halt(failure: Error): void {
    this.failure = failure;
    this.attempt++;
    this.subscription?.unsubscribe();
    this.subscription = this.waitingFor = undefined;
    this.isInTask = false;
    this.scheduler.rejectAll(failure);
    for (const task of this.tasks.splice(0)) task.reject(failure);
    this.pause();
  }

  /** Takes these steps before any other. They are in the journal already. */
  repeat(steps: Iterator<Step>): void {
    this.replay = steps;
  }

  /** Takes a step after the appends so far. Without an action, just waits for those. */
  request(action?: Action): Promise<unknown> {
    if (this.failure) return Promise.reject(this.failure);
    const done = this.scheduler.request(action);
    this.wake();
    return done;
  }

  /** Waits until the appends so far have passed through the graph, and their results are visible. */
  async drain(): Promise<void> {
    await this.request();
    for (const table of this.outputs.tables) await table.settle();
    for (const operator of this.execution.operators.flat()) if (operator.settle) await operator.settle();
    if (this.failure) throw this.failure;
  }

  /** Runs a task as soon as no step is under way or being repeated. The next step waits for it. */
  between<T>(action: () => T | Promise<T>): Promise<T> {
    if (this.failure) return Promise.reject(this.failure);
    const { promise, resolve, reject } = new Deferred<T>();
    const run = async (): Promise<void> => resolve(await action());
    this.tasks.push({ run, reject });
    this.wake();
    return promise;
  }

  readonly wake = (): void => this.pump(0);

  private readonly resume = (): void => this.pump(UNPACED_STEPS);

  private pump(stepsTaken: number): void {
    if (this.isPumping) return;
    this.isPumping = true;
    try {
      while (this.subscription && !this.current && !this.isInTask && this.advance(stepsTaken++));
    } catch (error) {
      this.events.failed(error);
    } finally {
      this.isPumping = false;
    }
  }

  /** Starts the next piece of work. False when there is none. */
  private advance(stepsTaken: number): boolean {
    const { execution, scheduler } = this;
    if (this.tasks.length > 0 && !this.replay) return this.startTask();
    const { isRunning } = execution.graph;
    if (isRunning && this.waitingFor) return false;
    const pause = stepsTaken >= UNPACED_STEPS && isRunning && execution.environment.pacer.pause();
    if (pause) return this.waitFor('turn', pause);
    if (this.replay) return this.repeatNext(this.replay);
    const step = isRunning ? scheduler.next() : scheduler.nextWhileStopped();
    if (step) this.take(step, this.journal);
    else if (isRunning) this.setTimer(execution.deadline());
    return step !== undefined;
  }

  private repeatNext(replay: Iterator<Step>): boolean {
    const next = replay.next();
    if (next.done) this.replay = undefined;
    else this.take(next.value, undefined);
    return true;
  }

  private take(step: Step, journal: Journal | undefined): void {
    const { action } = step;
    if (action.kind === 'command') return this.command(step, action, journal);
    if (action.kind !== 'rows' && action.kind !== 'tick')
      return this.commit(step, journal, () => this.steps.next(step));
    journal?.add(step);
    this.current = step;
    this.steps.next(step);
  }

  /** For a step that was asked for, and that recovery could not choose again. Nothing comes of it until it is stored. */
  private commit(step: Step, journal: Journal | undefined, proceed: () => void): void {
    const { attempt } = this;
    const stored = journal?.commit(step);
    this.current = step;
    if (!stored) return proceed();
    const settled = stored.then(
      () => {
        if (attempt !== this.attempt) return;
        proceed();
        queueMicrotask(this.resume);
      },
      (error: unknown) => attempt === this.attempt && this.events.failed(error),
    );
    void this.execution.environment.track(settled);
  }

  private command(step: Step, action: CommandAction, journal: Journal | undefined): void {
    const accept = (result: unknown): void => this.commit(step, journal, () => this.finish(step, result));
    let result: unknown;
    try {
      result = this.execution.command(action, step.now);
    } catch (error) {
      return this.refuse(error);
    }
    if (!(result instanceof Promise)) return accept(result);
    // Some of the engine's copies are on other threads.
    const { attempt } = this;
    this.isInTask = true;
    const settle = (conclude: (outcome: unknown) => void) => (outcome: unknown) => {
      if (attempt !== this.attempt) return;
      this.isInTask = false;
      conclude(outcome);
      this.resume();
    };
    void this.execution.environment.track(result.then(settle(accept), settle(this.refuse)).catch(this.events.failed));
  }

  /** A refused command has changed nothing, so it is no step. */
  private readonly refuse = (error: unknown): void => {
    if (!this.scheduler.current) throw error;
    this.scheduler.current.done.reject(error);
    this.scheduler.current = undefined;
  };

  private readonly complete = (outputs: readonly { readonly batch: Output }[]): void => {
    const step = this.current!;
    const { action } = step;
    try {
      const wait = this.outputs.write(step.number, outputs);
      if (wait) this.waitFor('readers', wait);
      if (action.kind === 'end') this.execution.ended = action;
      if (action.kind === 'rows') {
        action.input.moveTo(action.offset + action.batch.length);
        action.input.table.readerMoved();
      }
      this.finish(step, undefined);
    } catch (error) {
      this.events.failed(error);
    }
    // The operators are still delivering this step, and the next must not be sent into them from here.
    if (!this.isPumping) queueMicrotask(this.resume);
  };

  private finish({ number, now }: Step, result: unknown): void {
    this.execution.step = number;
    this.execution.now = now;
    this.current = undefined;
    this.scheduler.current?.done.resolve(result);
    this.scheduler.current = undefined;
    this.events.stepped();
  }

  private startTask(): false {
    const task = this.tasks[0];
    const { attempt } = this;
    this.isInTask = true;
    void task
      .run()
      .catch((error: unknown) => task.reject(error))
      .then(() => {
        if (attempt !== this.attempt) return;
        this.tasks.shift();
        this.isInTask = false;
        this.wake();
      });
    return false;
  }

  private waitFor(reason: 'readers' | 'turn', wait: Promise<unknown>): false {
    const { attempt } = this;
    this.waitingFor = reason;
    void wait.then(() => {
      if (attempt !== this.attempt) return;
      this.waitingFor = undefined;
      this.resume();
    });
    return false;
  }

  /** A timer that is too early is left alone: it costs one needless wake-up, where moving it costs every step. */
  private setTimer(time: number): void {
    if (this.timer && time < Infinity && this.timer.time <= time) return;
    this.timer?.cancel();
    this.timer = undefined;
    if (time === Infinity) return;
    const cancel = this.execution.environment.clock.schedule(time, () => {
      this.timer = undefined;
      this.wake();
    });
    this.timer = { time, cancel };
  }
}
