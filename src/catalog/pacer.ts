import { setImmediate } from 'node:timers';
import { Deferred } from '../base/promises.js';

const LONGEST_TURN_MS = 10;

/** Work that is chained by promises alone never lets timers and I/O run. The pacer says when it is their turn. */
export class Pacer {
  private turnStart: number | undefined;
  private nextTurn: Deferred | undefined;

  /** A promise to wait for, once this turn of the event loop has lasted too long. */
  pause(): Promise<void> | undefined {
    if (this.turnStart === undefined) {
      this.turnStart = performance.now();
      setImmediate(this.endTurn);
    } else if (this.nextTurn || performance.now() - this.turnStart > LONGEST_TURN_MS) {
      return (this.nextTurn ??= new Deferred()).promise;
    }
    return undefined;
  }

  private readonly endTurn = (): void => {
    this.nextTurn?.resolve();
    this.turnStart = this.nextTurn = undefined;
  };
}
