import { abs, fft } from 'orcastream/signal';
import { expect, inject, test } from 'vitest';
import { newCatalog } from './support.js';

test('a spectrum holds the samples that an earlier worker took', async () => {
  const { orca, start, owners, settled } = await newCatalog(inject('broker').address);
  const define = (catalog) => {
    const graph = catalog.createStreamGraph('spectra');
    const metrics = { spectrum: 'abs(fft(toArray(x)))' };
    graph
      .source('input', { time: 'TIMESTAMP', sym: 'SYMBOL', x: 'DOUBLE' })
      .timeSeriesEngine({ keyColumn: 'sym', timeColumn: 'time', windowSize: 5, step: 5, metrics })
      .sink('output');
    return graph;
  };
  const rows = [3, 1, 4, 1, 5, 9].map((x, time) => ({ time, sym: 'A', x }));
  for (const part of [rows.slice(0, 3), rows.slice(3)]) {
    const worker = await start(define);
    await owners(worker);
    await orca.table('input').append(part);
    await settled();
    await worker.stop();
  }
  const spectra = async () => (await orca.table('output').read()).column('spectrum');
  await expect.poll(spectra).toEqual([[...abs(fft([3, 1, 4, 1, 5]))]]);
});
