import { serve } from 'orcastream/server';
import { expect, onTestFinished, test } from 'vitest';
import { barsGraph, openTrades } from '../backfill/support.js';
import { open, temporaryDirectory } from '../support/runtime.js';
import { orcastream, project } from './support.js';

const DAY = ['--from', '2024-03-02', '--to', '2024-03-03'];

test('a graph of a server is backfilled', async () => {
  const { orca, runtime } = await openTrades();
  await barsGraph(orca).graph.submit();
  const server = await serve(runtime, { port: 0 });
  onTestFinished(() => server.close());
  const run = (...args) => orcastream('backfill', 'bars', ...DAY, '--url', server.url, ...args);
  expect(await run('--output', 'bars=hours', '--create-tables', '--warmup', '1h')).toEqual({
    code: 0,
    stdout: 'Read 75 rows.\nhours: 48 rows\n',
    stderr: '',
  });
  expect(await run()).toMatchObject({ code: 1, stderr: expect.stringMatching(/none of its sinks/) });
  expect(await run('pipeline.ts')).toMatchObject({ code: 2, stderr: expect.stringMatching(/together with --dir/) });
});

test('a graph of a pipeline file is backfilled in a directory, which gets no graph or stream table', async () => {
  const dir = temporaryDirectory();
  await (await openTrades({ dir })).runtime.close();
  const file = project({
    'pipeline.ts': `export default (orca) => {
      orca.createStreamGraph('copy').source('trades', { time: 'TIMESTAMP', qty: 'INT' }).sink('copied');
    };`,
  });
  const { stdout, stderr } = await orcastream(
    'backfill',
    'copy',
    file,
    ...DAY,
    '--dir',
    dir,
    '--create-tables',
    '--json',
  );
  expect(stderr).toBe('');
  expect(JSON.parse(stdout).outputs).toEqual([{ table: 'orca.orca_history.copied', rows: 72, rowsOutside: 0 }]);
  const { orca } = await open({ dir });
  expect([orca.getStreamGraphMeta(), orca.getOrcaStreamTableMeta()]).toEqual([[], []]);
});

test('an output whose rows all lie outside the range says so', async () => {
  const { orca, runtime } = await openTrades();
  const graph = orca.createStreamGraph('settle');
  graph
    .source('trades', { time: 'TIMESTAMP', qty: 'INT' })
    .reactiveStateEngine({ metrics: { settles: 'date(time) + 2' } })
    .sink('due');
  await graph.submit();
  const server = await serve(runtime, { port: 0 });
  onTestFinished(() => server.close());
  const { stdout } = await orcastream('backfill', 'settle', ...DAY, '--url', server.url, '--create-tables');
  expect(stdout).toMatch(/due: 0 rows \(72 rows left out, with a time that is null or outside the range\)/);
});
