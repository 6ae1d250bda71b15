import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import type { Catalog } from 'orcastream';

/** Copies `raw` to `clean`. The row 3 fails it, and the row 4 holds it up until there is a file named `go`. */
export default function (orca: Catalog): void {
  orca
    .createStreamGraph('copy')
    .source('raw', { time: 'TIMESTAMP', n: 'INT' })
    .map(async (batch) => {
      const values = batch.column('n');
      if (values.includes(3)) throw new Error('a bad row');
      while (values.includes(4) && !existsSync('go')) await setTimeout(10);
      return batch;
    })
    .sink('clean');
}
