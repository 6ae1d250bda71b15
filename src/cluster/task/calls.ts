/**
 * Cuts the input of an engine into calls. Steps come in order, and within a step the left rows before the right ones,
 * as in one process. Steps of one side that follow each other make one call, where the engine cannot tell.
 */
import type { Tick } from '../../engines/common/ticks.js';
import { compareAt } from './order.js';
import { startOf, stepOfRows, type Rows } from './rows.js';

/** `rank` is a position among the steps of all inputs. */
export interface Push {
  readonly port: number;
  readonly rank: number;
  readonly start: number;
  end: number;
  isOneStep: boolean;
}

export interface Observation {
  readonly port: number;
  readonly rank: number;
  readonly time: Tick;
}

/** Of one input: its rows, and the rank of each of its steps. */
export interface Ranked {
  readonly rows: Rows | undefined;
  readonly ranks: Int32Array;
}

/** A beacon's time, and the row of the engine's own before which it acts. */
type Cut = readonly [row: number, time: Tick];

/** The times that all tasks must know, which bear on the engine's last port. */
export class Beacons {
  private readonly ranks: Int32Array;
  private next = 0;
  /** Each sender's beacons rise, but not those of all senders together. */
  private greatest: Tick | undefined;

  /**
   * With `isOrigin` only the first counts, and it may act before its whole step. `ownTimes` are given for an engine
   * that needs no beacon where one of its own rows with as great a time comes next.
   */
  constructor(
    private readonly rows: Rows,
    ranks: Int32Array,
    private readonly times: ArrayLike<Tick>,
    private readonly isOrigin: boolean,
    private readonly ownTimes: ArrayLike<Tick> | undefined,
  ) {
    this.ranks = stepOfRows(rows, ranks);
  }

  /** Those of the next rank, in which the port has the rows `[start, end)`. */
  cuts(rank: number, own: Rows | undefined, start: number, end: number): Cut[] {
    const { rows, ranks, times, ownTimes } = this;
    const cuts: Cut[] = [];
    for (let row = start; ranks[this.next] === rank; this.next++) {
      const time = times[this.next];
      if (this.greatest !== undefined && (this.isOrigin || time <= this.greatest)) continue;
      this.greatest = time;
      while (!this.isOrigin && row < end && compareAt(own!.path, row, rows.path, this.next) <= 0) row++;
      if (ownTimes && cuts.at(-1)?.[0] === row) cuts.pop();
      if (!ownTimes || row === end || ownTimes[row] < time) cuts.push([row, time]);
    }
    return cuts;
  }
}

export function planCalls(
  ports: readonly Ranked[],
  rankCount: number,
  isStepwise: boolean,
  beacons?: Beacons,
): (Push | Observation)[] {
  const calls: (Push | Observation)[] = [];
  const push = (port: number, rank: number, start: number, end: number): void => {
    if (start === end) return;
    const last = calls.at(-1);
    if (isStepwise || last?.port !== port || !('end' in last)) calls.push({ port, rank, start, end, isOneStep: true });
    else [last.end, last.isOneStep] = [end, false];
  };
  const next = ports.map(() => 0);
  for (let rank = 0; rank < rankCount; rank++) {
    for (let port = 0; port < ports.length; port++) {
      const { rows, ranks } = ports[port];
      const step = ranks[next[port]] === rank ? next[port]++ : -1;
      const end = step < 0 ? 0 : rows!.ends[step];
      let start = step < 0 ? 0 : startOf(rows!, step);
      if (beacons && port === ports.length - 1) {
        for (const [row, time] of beacons.cuts(rank, rows, start, end)) {
          push(port, rank, start, row);
          calls.push({ port, rank, time });
          start = row;
        }
      }
      push(port, rank, start, end);
    }
  }
  return calls;
}
