import type { Clock } from '../../base/clock.js';
import { Outbox } from '../output.js';
import { viewTarget } from '../views/layout.js';
import { Views, type ViewOwner } from '../views/views.js';
import { Pump, type Machine } from './pump.js';

/** Owns a data view that belongs to no CEP engine. */
export class LoneView implements ViewOwner, Machine {
  readonly outbox = new Outbox();
  readonly views = new Views(this);
  readonly targetOf = viewTarget;
  clock: number;
  private readonly pump: Pump;

  constructor(clock: Clock) {
    this.clock = clock.now();
    this.pump = new Pump(this, clock);
  }

  get deadline(): number | undefined {
    return this.views.deadline;
  }

  advance(now: number): void {
    this.clock = Math.max(this.clock, now);
    this.views.writeDue(this.clock);
  }

  enter(): void {
    this.pump.wake();
  }

  idle(): Promise<void> {
    return this.pump.idle();
  }

  work(): boolean {
    return false;
  }

  /** The view's `idle` tells of it. */
  failed(): void {}
}
