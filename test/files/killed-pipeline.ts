/** Copies a file to four sinks, and kills itself when a given row passes, which is some rows after a checkpoint. */
import assert from 'node:assert';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { openRuntime } from '../../src/index.js';
import { fileSink, fileSource } from '../../src/files.js';
import { ManualClock } from '../../src/testing.js';

const [folder, killAt] = [process.argv[2], Number(process.argv[3])];
const clock = new ManualClock();
const runtime = await openRuntime({ dir: join(folder, 'data'), clock });
const catalog = await runtime.createCatalog('orca', { ifNotExists: true });
const graph = catalog.createStreamGraph('copy');

/** Time stands still while a checkpoint is written, so a slow disk cannot make it time out. */
async function checkpoint() {
  await runtime.idle();
  await clock.advance(1000);
  const jobs = () => catalog.getOrcaCheckpointJobInfo('copy');
  while (jobs().some(({ status }) => status === 'RUNNING')) await setImmediate();
  const isSaved = ({ status, createdTimeStamp }) => status === 'SUCCESS' && createdTimeStamp.getTime() === clock.now();
  assert(jobs().some(isSaved), 'no checkpoint was taken');
}

const file = fileSource(join(folder, 'input.csv'), { batchSize: 100 });
async function* read(context) {
  for await (const chunk of file.read(context)) {
    if (chunk.data.column('n').includes(killAt - 500)) await checkpoint();
    yield chunk;
  }
}

const input = graph.source('input', { n: 'INT' }, { from: { ...file, read } });
for (const name of ['out.csv', 'out.json.gz', 'out.parquet']) input.to(fileSink(join(folder, name)));
input.to(fileSink(join(folder, 'part-{part}.arrow'), { rowsPerFile: 350 }));
input.sink((batch) => {
  if (batch.column('n').includes(killAt)) process.kill(process.pid, 'SIGKILL');
});
await graph.submit({ interval: 1000 });
await graph.finished();
await runtime.close();
