/**
 * Reads several sources in order of time. No row is appended while a source that could have an earlier one has not
 * answered, so the order depends on the data alone and not on which source is faster. Only `idleTimeout` relaxes that.
 */
import type { Clock } from '../../base/clock.js';
import { Deferred } from '../../base/promises.js';
import { isNullAt, type FixedColumn } from '../../data/column.js';
import { NANOS_PER_TICK, type EvenType } from '../../data/temporal/units.js';
import type { FeedReader } from './feed-reader.js';

const EARLIEST = -(2n ** 127n);

class Lane {
  state: 'empty' | 'pulling' | 'idle' | 'ready' | 'ended' = 'empty';
  /** Settles when the pull under way does. */
  pulled: Promise<void> | undefined;
  private readonly nanosPerTick: bigint;

  constructor(readonly reader: FeedReader) {
    const { type } = reader.table.definition.fields[reader.feed.mergeBy!];
    this.nanosPerTick = BigInt(NANOS_PER_TICK[type as EvenType]);
  }

  get time(): bigint {
    return this.timeAt(this.reader.taken);
  }

  /** The end of the run of rows that come before the rival's next row. */
  runBefore(rival: Lane | undefined, winsTies: boolean): number {
    const { length } = this.reader.rows!;
    if (!rival) return length;
    const limit = rival.time + (winsTies ? 1n : 0n);
    let end = this.reader.taken + 1;
    while (end < length && this.timeAt(end) < limit) end++;
    return end;
  }

  /** A row without a time has no place, and goes at once. */
  private timeAt(row: number): bigint {
    const column = this.reader.rows!.columns[this.reader.feed.mergeBy!] as FixedColumn;
    return isNullAt(column, row) ? EARLIEST : BigInt(column.values[row]) * this.nanosPerTick;
  }
}

export async function mergeByTime(
  readers: readonly FeedReader[],
  clock: Clock,
  ended: (reader: FeedReader) => Promise<void>,
): Promise<void> {
  const lanes = readers.map((reader) => new Lane(reader));
  let change = new Deferred();
  let failure: { error: unknown } | undefined;

  // The timer starts here, after any wait for the graphs, so being held back never makes a source look silent.
  const pull = async (lane: Lane): Promise<void> => {
    const { reader } = lane;
    const { idleTimeout } = reader.feed;
    const become = (state: Lane['state']): void => ((lane.state = state), change.resolve());
    lane.state = 'pulling';
    const cancel = idleTimeout && clock.schedule(clock.now() + idleTimeout, () => become('idle'));
    try {
      const hasRows = await reader.pull().finally(cancel || undefined);
      if (!hasRows) await ended(reader);
      become(hasRows ? 'ready' : 'ended');
    } catch (error) {
      failure ??= { error };
      become('ended');
    }
  };

  while (!failure && !readers[0].signal.aborted && lanes.some(({ state }) => state !== 'ended')) {
    for (const lane of lanes) if (lane.state === 'empty') lane.pulled = pull(lane);
    // The sort is stable, so the source that was declared first wins a tie.
    const [first, rival] = lanes.filter(({ state }) => state === 'ready').sort((a, b) => Number(a.time - b.time));
    if (!first || lanes.some(({ state }) => state === 'pulling')) {
      await (change = new Deferred()).promise;
      continue;
    }
    const end = first.runBefore(rival, lanes.indexOf(first) < lanes.indexOf(rival));
    await first.reader.deliver(end);
    if (end === first.reader.rows!.length) first.state = 'empty';
  }
  if (failure) throw failure.error;
  for (const { pulled } of lanes) await pulled;
}
