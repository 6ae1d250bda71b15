/** The server gives counters that only grow. Rates are their differences over the last readings. */

const KEPT_READINGS = 60;
/** A rate spans this many readings, so that rows which come in bursts do not make it flicker. */
const SMOOTHING = 3;
/** Readings further apart than this say nothing about the present. */
const LONGEST_GAP_MS = 15_000;

interface Reading {
  readonly time: number;
  readonly counts: ReadonlyMap<string, number>;
}

export class Rates {
  constructor(private readonly readings: readonly Reading[] = []) {}

  /** With one more reading, taken at `time` in milliseconds. */
  with(time: number, counts: Iterable<readonly [string, number]>): Rates {
    const gap = time - (this.readings.at(-1)?.time ?? 0);
    const kept = gap > 0 && gap <= LONGEST_GAP_MS ? this.readings.slice(1 - KEPT_READINGS) : [];
    return new Rates([...kept, { time, counts: new Map(counts) }]);
  }

  /** Per second. Undefined until the counter has been read twice. */
  of(counter: string): number | undefined {
    return this.#at(counter, this.readings.length - 1);
  }

  /** The rate at each reading, oldest first. */
  course(counter: string): number[] {
    return this.readings.flatMap((_, index) => this.#at(counter, index) ?? []);
  }

  #at(counter: string, last: number): number | undefined {
    let [rows, millis] = [0, 0];
    for (let i = last; i > Math.max(0, last - SMOOTHING); i--) {
      const [before, after] = [this.readings[i - 1], this.readings[i]];
      const growth = (after.counts.get(counter) ?? NaN) - (before.counts.get(counter) ?? NaN);
      // A counter that is new, or has started again.
      if (!(growth >= 0)) break;
      rows += growth;
      millis += after.time - before.time;
    }
    return millis > 0 ? (1000 * rows) / millis : undefined;
  }
}
