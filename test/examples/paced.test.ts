import { Batch, openRuntime } from 'orcastream';
import { expect, test } from 'vitest';
import { paced } from '../../examples/flights/paced.js';

test('a paced source gives rows as their time comes, and each once across a stop', async () => {
  const schema = { time: 'TIMESTAMP' };
  const times = [0, 50, 150, 160, 250, 420, 430];
  const source = {
    name: 'times',
    guarantee: 'exactly-once',
    bounded: true,
    async *read() {
      for (const part of [times.slice(0, 4), times.slice(4)]) yield { data: Batch.fromColumns(schema, { time: part }) };
    },
  };
  const runtime = await openRuntime();
  const graph = (await runtime.createCatalog('orca')).createStreamGraph('replay');
  const table = graph.source('times', schema, { from: paced(source, 'replay', 'time', 1) });
  await graph.submit();

  const first = await table.subscribe({ offset: 0 }).poll(30_000);
  expect(first.toRows().map(({ time }) => time.getTime())).toEqual([0, 50]);
  await graph.stop();
  await graph.start();
  await graph.finished();
  expect(Array.from((await table.read()).column('time'), Number)).toEqual(times);
  await runtime.close();
});
