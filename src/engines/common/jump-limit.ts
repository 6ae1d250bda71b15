/**
 * `maxTimeJump`: turns away a row that is stamped too far ahead, but lets time get past a real pause. A live pause
 * shows on the clock, which is added to the limit. A pause in a replay or a backlog does not, and shows instead in a
 * run of rows that all lie beyond it.
 */
import { momentSinceEpoch, truncateMoment } from '../../data/temporal/moment.js';
import { NANOS_PER_DAY, NANOS_PER_MILLI } from '../../data/temporal/units.js';
import { isTimeOfDay } from '../../data/types.js';
import { minus, type Tick, type TimeAxis } from './ticks.js';

/** So many rows on end, each near the one before, prove a pause. */
const PROVING_RUN = 10;
/** Local times may be ahead of the clock, by less than this. */
export const ZONE_MILLIS = NANOS_PER_DAY / NANOS_PER_MILLI;

export interface JumpState {
  /** The greatest time admitted, and the clock when it was. */
  greatest: Tick;
  reachedAt: number;
  /** The length of the run of rows that are too far ahead, and the time of its last. */
  run: number;
  lastOfRun: Tick;
}

export class JumpLimit {
  private state: JumpState;

  constructor(
    private readonly axis: TimeAxis,
    private readonly limit: Tick,
  ) {
    this.state = { greatest: axis.never, reachedAt: 0, run: 0, lastOfRun: axis.tick(0) };
  }

  /** Whether a row's time is to be believed. Ask once for each row, in order. */
  admits(time: Tick, now: number): boolean {
    const { state } = this;
    if (time > state.greatest) {
      if (!this.isInReach(time, now) && !this.provesPause(time, now)) return false;
      state.greatest = time;
      state.reachedAt = now;
    }
    state.run = 0;
    return true;
  }

  save(): JumpState {
    return { ...this.state };
  }

  load(saved: JumpState): void {
    this.state = { ...saved };
  }

  private isInReach(time: Tick, now: number): boolean {
    const { axis, state } = this;
    if (state.greatest === axis.never) return true;
    const excess = minus(minus(time, state.greatest), this.limit);
    return excess <= 0 || axis.toMillis(excess) <= now - state.reachedAt;
  }

  /** Adds the row to the run. No run proves a pause that ends in the future: that is a sender with a wrong clock. */
  private provesPause(time: Tick, now: number): boolean {
    const { state, limit } = this;
    const isNear = minus(time, state.lastOfRun) <= limit && minus(state.lastOfRun, time) <= limit;
    state.run = isNear ? state.run + 1 : 1;
    state.lastOfRun = time;
    return state.run >= PROVING_RUN && !this.isInFuture(time, now);
  }

  private isInFuture(time: Tick, now: number): boolean {
    const { type } = this.axis;
    const horizon = momentSinceEpoch(BigInt(Math.floor(now + ZONE_MILLIS)), NANOS_PER_MILLI);
    return !isTimeOfDay(type) && time > truncateMoment(horizon, type)!;
  }
}
