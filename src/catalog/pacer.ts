import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers';
import { Deferred } from '../base/promises.js';

const LONGEST_TURN_MS = 10;
/** While looks at the time are less than `QUICK_MS` apart, this many calls between them go without. */
const UNTIMED_CALLS = 7;
const QUICK_MS = 0.1;

/** Work that is chained by promises alone never lets timers and I/O run. The pacer says when it is their turn. */
export class Pacer {
  private turnStart: number | undefined;
  private nextTurn: Deferred | undefined;
  private lastLook = 0;
  private untimedCalls = 0;

  /** A promise to wait for, once this turn of the event loop has lasted too long. */
  pause(): Promise<void> | undefined {
    if (this.turnStart === undefined) {
      this.turnStart = this.lastLook = performance.now();
      this.untimedCalls = 0;
      setImmediate(this.endTurn);
    } else if (this.nextTurn || this.hasLasted(this.turnStart)) {
      return (this.nextTurn ??= new Deferred()).promise;
    }
    return undefined;
  }

  private hasLasted(turnStart: number): boolean {
    if (this.untimedCalls-- > 0) return false;
    const now = performance.now();
    this.untimedCalls = now - this.lastLook < QUICK_MS ? UNTIMED_CALLS : 0;
    this.lastLook = now;
    return now - turnStart > LONGEST_TURN_MS;
  }

  private readonly endTurn = (): void => {
    this.nextTurn?.resolve();
    this.turnStart = this.nextTurn = undefined;
  };
}
