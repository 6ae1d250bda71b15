/**
 * Decides when a section is worth moving. It adds up the time that the other place would have saved, and advises the
 * move once that has reached what the move costs, so a section never loses much more than the price of one move.
 * Nothing but speed depends on it.
 */

/** Roughly what the main thread pays to start a worker and to hand a small state over. */
const MOVE_MS = 20;
const STATE_BYTES_A_MS = 500_000;
/** What a step on threads costs beyond its work. */
export const ROUND_TRIP_MS = 0.1;
/** One pause, for garbage or for another process, says little. */
const MOST_LOSS_A_STEP_MS = 2;
const MOST_DOUBT = 1024;

export class Ledger {
  private missed = 0;
  /** Doubles whenever threads have turned out slower, so that a section does not keep going to and fro. */
  private doubt = 1;

  /** A step took so long on the main thread. `share` is the part of its rows that the busiest thread would have had. */
  ranAtHome(millis: number, share: number): void {
    this.add(millis * (1 - share) - ROUND_TRIP_MS);
  }

  /** The workers did so much work in a step, and the main thread spent `overhead` on sending, waiting and merging. */
  ranAway(work: number, overhead: number): void {
    this.add(Math.min(MOST_LOSS_A_STEP_MS, overhead - work));
  }

  advisesMove(stateBytes: () => number): boolean {
    const { missed, doubt } = this;
    return missed > doubt * MOVE_MS && missed > doubt * (MOVE_MS + stateBytes() / STATE_BYTES_A_MS);
  }

  moved(isHome: boolean): void {
    this.missed = 0;
    if (isHome) this.doubt = Math.min(MOST_DOUBT, 2 * this.doubt);
  }

  private add(saving: number): void {
    this.missed = Math.max(0, this.missed + saving);
  }
}
