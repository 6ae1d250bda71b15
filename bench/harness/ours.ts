/** A workload's graph through the public API, from the first `append` until a subscriber has read the last result. */
import { Batch, openRuntime, type BatchInput, type Schema } from 'orcastream';
import { addToChecksum } from './checksum.js';
import { onRows, timedTradeAt, tradeAt } from './rows.js';
import { cutsOf, longsOf, type Ticks } from './ticks.js';
import type { Result, Variant, Workload } from './workload.js';

const BOUNDED = { cacheSize: 100_000 };

export function runnerOf(workload: Workload, variant: Variant, ticks: Ticks): () => Promise<Result> {
  const run = (appends: Iterable<BatchInput>): Promise<Result> => timeGraph(workload, variant, appends);
  const { rowObjects } = variant;
  const rowAt = workload.input === 'trades' ? tradeAt : timedTradeAt;
  if (rowObjects) return () => onRows(ticks, rowObjects, rowAt, run);
  const batches = batchesOf(workload, variant, ticks);
  return () => run(batches);
}

function schemaOf({ input }: Workload, { textKeys }: Variant): Schema {
  const trade = { sym: textKeys ? 'STRING' : 'SYMBOL', price: 'DOUBLE', qty: 'INT' } as const;
  return input === 'trades' ? trade : { time: 'TIMESTAMP', ...trade };
}

function batchesOf(workload: Workload, variant: Variant, ticks: Ticks): Batch[] {
  const { dictionary } = ticks;
  const schema = schemaOf(workload, variant);
  return cutsOf(ticks, ticks.appendRows).map(([from, to]) => {
    const codes = ticks.key.subarray(from, to);
    return Batch.fromColumns(schema, {
      ...(workload.input !== 'trades' && { time: longsOf(ticks.time.subarray(from, to)) }),
      sym: variant.textKeys ? Array.from(codes, (code) => dictionary[code]) : { dictionary, codes },
      price: ticks.price.subarray(from, to),
      qty: ticks.qty.subarray(from, to),
    });
  });
}

/** Each run has a new runtime, and so starts without keys. Building and submitting the graph is not timed. */
async function timeGraph(workload: Workload, variant: Variant, appends: Iterable<BatchInput>): Promise<Result> {
  const runtime = await openRuntime();
  const graph = (await runtime.createCatalog('bench')).createStreamGraph('bench');
  const schema = schemaOf(workload, variant);
  const trades = graph.source('trades', schema, BOUNDED);
  const quotes = workload.input === 'two streams' ? graph.source('quotes', schema, BOUNDED) : trades;
  const output = workload.graph(trades, quotes).sink('output', variant.unboundedSink ? {} : BOUNDED);
  await graph.submit();

  const checksum: number[] = [];
  let end = 0;
  const read = async (): Promise<void> => {
    for await (const batch of output.subscribe()) {
      addToChecksum(batch, checksum);
      end = performance.now();
    }
  };
  const write = async (): Promise<void> => {
    let turn = 0;
    for (const data of appends) await (turn++ % 2 === 0 ? quotes : trades).append(data);
    await runtime.idle();
    end = performance.now();
    await runtime.close();
  };
  const start = performance.now();
  await Promise.all([read(), write()]);
  return { seconds: (end - start) / 1000, checksum };
}
