import { minus, plus, type Tick, type TimeAxis } from '../../common/ticks.js';
import type { Slicing } from '../shared/grid.js';

/** Which rows a window counts, when it closes, and what time its output row has. */
export interface Schedule {
  readonly slicing: Slicing;
  /** Given when every row counts, and a whole slice's window closes at its end: how long before that it is stamped. */
  readonly outputLead?: Tick;
  /** The end of the slice in which a row of this time counts, if it counts at all. */
  sliceOf(time: Tick): Tick | undefined;
  /** The least time at which the window closes. */
  dueAt(end: Tick, delay: Tick): Tick;
  outputTime(end: Tick): Tick;
}

/** Windows that count all their rows. With `startBack`, the output time lies that far before their last slice. */
export function wholeWindows(slicing: Slicing, axis: TimeAxis, startBack?: Tick): Schedule {
  const one = axis.tick(1);
  return {
    slicing,
    outputLead: startBack === undefined ? axis.tick(0) : plus(slicing.step, startBack),
    sliceOf: (time) => slicing.endOf(time),
    dueAt: (end, delay) => plus(end, delay < one && slicing.includes(end) ? one : delay),
    outputTime: (end) => (startBack === undefined ? end : minus(slicing.startOf(end), startBack)),
  };
}

/** Windows of one slice that count only the rows between two offsets from its start, and close at the second. */
export function subWindows(
  slicing: Slicing,
  axis: TimeAxis,
  [from, to]: readonly Tick[],
  isRightClosed: boolean,
): Schedule {
  const one = axis.tick(1);
  const stopOf = (end: Tick): Tick => {
    const stop = plus(slicing.startOf(end), to);
    return stop < end ? stop : end;
  };
  const dueAt = (end: Tick, delay: Tick): Tick => {
    const stop = stopOf(end);
    return plus(stop, delay < one && (stop === end ? slicing.includes(end) : isRightClosed) ? one : delay);
  };
  const sliceOf = (time: Tick): Tick | undefined => {
    const end = slicing.endOf(time);
    if (end === undefined || time >= dueAt(end, axis.tick(0))) return undefined;
    const first = plus(slicing.startOf(end), from);
    return (isRightClosed ? time > first : time >= first) ? end : undefined;
  };
  return { slicing, sliceOf, dueAt, outputTime: stopOf };
}
