import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import type { Catalog } from 'orcastream';
import { createPartitionedTable, historySink } from 'orcastream/history';

const TICK = { time: 'TIMESTAMP' } as const;

/** A graph that copies 1,000 ticks, but stands still while there is a file named `hold`. */
export default async function (orca: Catalog): Promise<void> {
  const ticks = await createPartitionedTable(orca, 'ticks', TICK, { partitionBy: 'time' });
  await ticks.replace(Array.from({ length: 1000 }, (_, n) => ({ time: Date.UTC(2021, 0, 4) + n })));
  const copies = await createPartitionedTable(orca, 'copies', TICK, { partitionBy: 'time' });
  orca
    .createStreamGraph('copy')
    .source('ticks', TICK)
    .udfEngine(
      async (batch) => {
        while (existsSync('hold')) await setTimeout(20);
        return batch;
      },
      { schema: TICK },
    )
    .to(historySink(copies));
}
