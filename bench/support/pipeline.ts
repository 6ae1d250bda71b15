import { openRuntime, type Batch, type BatchInput, type DStream, type Schema } from 'orcastream';
import { secondsOf } from './measure.js';

const CACHE = { cacheSize: 100_000 };

/** Seconds from the first `append` until a subscriber has read `outputRows` rows. Building the graph is not timed. */
export async function timePipeline(
  schema: Schema,
  build: (source: DStream) => DStream,
  appends: Iterable<BatchInput>,
  outputRows: number,
  read: (batch: Batch) => void,
): Promise<number> {
  const runtime = await openRuntime();
  const graph = (await runtime.createCatalog('bench')).createStreamGraph('bench');
  const input = graph.source('input', schema, CACHE);
  const output = build(input).sink('output', CACHE);
  await graph.submit();
  const batches = output.subscribe()[Symbol.asyncIterator]();
  let rowsRead = 0;
  const readUpTo = async (rows: number): Promise<void> => {
    while (rowsRead < rows) {
      const batch = (await batches.next()).value as Batch;
      read(batch);
      rowsRead += batch.length;
    }
  };
  const appendAll = async (): Promise<void> => {
    for (const data of appends) await input.append(data);
  };
  const seconds = await secondsOf(() => Promise.all([readUpTo(outputRows), appendAll()]));
  await runtime.close();
  return seconds;
}
