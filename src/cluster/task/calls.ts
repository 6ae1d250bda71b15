/**
 * Cuts the input of an engine into calls. Steps come in order, and within a step the left rows before the right ones,
 * as in one process. Steps of one side that follow each other make one call, where the engine cannot tell.
 */
import type { Tick } from '../../engines/common/ticks.js';
import { IntList } from '../../engines/common/int-list.js';
import type { EventTimes } from './event-times.js';
import { compareAt } from './order.js';
import { startOf, stepOfRows, type Rows } from './rows.js';

/** `rank` is a position among the steps of all inputs. */
export type Call =
  | { readonly port: number; readonly start: number; end: number; readonly rank: number; isOneStep: boolean }
  | { readonly port: number; readonly time: Tick; readonly rank: number };

/** Rows that other tasks have, which bear on the last port. */
export interface Beacons {
  readonly rows: Rows;
  readonly ranks: Int32Array;
  readonly times: ArrayLike<Tick>;
  /** The times of the port's own rows, for an engine that needs no beacon where a row with as great a time follows. */
  readonly ownTimes: ArrayLike<Tick> | undefined;
}

/** Of one input: its rows, and the rank of each of its steps. */
export interface Ranked {
  readonly rows: Rows | undefined;
  readonly ranks: Int32Array;
}

export function beaconsOf(rows: Rows, ranks: Int32Array, times: EventTimes, ownTimes?: ArrayLike<Tick>): Beacons {
  return { rows, ranks: stepOfRows(rows, ranks), times: times.readAlone(rows.batch), ownTimes };
}

export function planCalls(ports: readonly Ranked[], rankCount: number, isStepwise: boolean, beacons?: Beacons): Call[] {
  const calls: Call[] = [];
  const push = (port: number, start: number, end: number, rank: number): void => {
    if (start === end) return;
    const last = calls.at(-1);
    if (isStepwise || last?.port !== port || !('end' in last)) calls.push({ port, start, end, rank, isOneStep: true });
    else [last.end, last.isOneStep] = [end, false];
  };
  const rising = beacons ? risingRows(beacons.times) : [];
  const next = ports.map(() => 0);
  for (let rank = 0, seen = 0; rank < rankCount; rank++) {
    for (let port = 0; port < ports.length; port++) {
      const { rows, ranks } = ports[port];
      const step = ranks[next[port]] === rank ? next[port]++ : -1;
      const end = step < 0 ? 0 : rows!.ends[step];
      let start = step < 0 ? 0 : startOf(rows!, step);
      let place = start;
      for (; port === ports.length - 1 && seen < rising.length && beacons!.ranks[rising[seen]] === rank; seen++) {
        const { rows: others, times, ownTimes } = beacons!;
        const [beacon, following] = [rising[seen], rising[seen + 1]];
        const precedes = (row: number, other: number): boolean =>
          row < end && compareAt(rows!.path, row, others.path, other) <= 0;
        while (precedes(place, beacon)) place++;
        const isOutdone = beacons!.ranks[following] === rank && !precedes(place, following);
        if (ownTimes && (isOutdone || (place < end && ownTimes[place] >= times[beacon]))) continue;
        push(port, start, place, rank);
        calls.push({ port, time: times[beacon], rank });
        start = place;
      }
      push(port, start, end, rank);
    }
  }
  return calls;
}

/** Each sender's beacons rise, but not those of all senders together. */
function risingRows(times: ArrayLike<Tick>): Int32Array {
  const rows = new IntList();
  for (let row = 0; row < times.length; row++) {
    if (rows.length === 0 || times[row] > times[rows.values[rows.length - 1]]) rows.push(row);
  }
  return rows.view();
}
