import { createPartitionedTable, loadTable } from 'orcastream/history';
import { open } from '../support/runtime.js';
import { barsGraph, trades, TRADES } from './workload.js';

export * from './workload.js';

/** From the start of one day of March 2024 to the start of another. */
export const days = (from, to = from + 1) => ({ from: `2024-03-0${from}`, to: `2024-03-0${to}` });

/** The trades lie in hash buckets, and were written latest first. */
export async function openTrades(runtimeOptions = {}) {
  const opened = await open(runtimeOptions);
  const partitionBy = ['time', { column: 'sym', type: 'HASH', buckets: 2 }] as const;
  const history = await createPartitionedTable(opened.orca, 'trades', TRADES, { partitionBy });
  await history.append(trades.toReversed());
  return { ...opened, history };
}

/** Rows as sorted lines, for comparing tables whose orders differ. */
export const lines = (batch) =>
  batch
    .toJSON()
    .map((row) => Object.values(row).join(' '))
    .sort();

export const stored = async (orca, name, options?) => lines(await loadTable(orca, name).read(options));

/** The bars of a live graph that has had all the trades. */
export async function unbroken() {
  const { orca } = await open();
  const { graph, source } = barsGraph(orca);
  await graph.submit();
  await source.append(trades);
  await graph.endInput();
  return lines(await orca.table('bars').read());
}

/** Those that it gives from `CUT` on. */
export const barsAfterCut = async () => (await unbroken()).filter((line) => line > '2024-03-02T07');
