import { setTimeout as sleep } from 'node:timers/promises';
import type { Batch, Source } from 'orcastream';

const TICK_MS = 100;

/**
 * Replays a source of batches whose TIMESTAMP column `timeColumn` is in order, `speed` times as fast as it happened.
 * Its position is the number of rows given so far, so a graph that is stopped goes on with the next.
 */
export function paced(source: Source, name: string, timeColumn: string, speed: number): Source {
  return {
    name,
    guarantee: source.guarantee,
    bounded: source.bounded,
    async *read(context) {
      const given = (context.position as number | undefined) ?? 0;
      let before = 0;
      let now: number | undefined;
      for await (const { data } of source.read({ ...context, position: undefined })) {
        const batch = data as Batch;
        const times = batch.column(timeColumn) as BigInt64Array;
        const rows = batch.toArrow();
        for (let start = Math.max(0, given - before); start < batch.length;) {
          await sleep(TICK_MS);
          if (context.signal.aborted) return;
          now = (now ?? Number(times[start])) + speed * TICK_MS;
          let end = start;
          while (end < batch.length && times[end] <= now) end++;
          if (end > start) yield { data: rows.slice(start, end), position: before + end };
          start = end;
        }
        before += batch.length;
      }
    },
  };
}
