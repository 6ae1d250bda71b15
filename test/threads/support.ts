/** The workers of these tests run the built package, so build it before you run them by themselves. */
import { importFunctions } from 'orcastream';

export const mine = await importFunctions(new URL('./functions.js', import.meta.url));

export const KEYED = { k: 'INT', n: 'INT' };
export const TOTAL = { keyColumn: 'k', metrics: { n: 'cumsum(n)' } };

/** A row for each of eight keys, which is enough to reach every one of up to three copies. */
export const everyKey = (n) => Array.from({ length: 8 }, (_, k) => ({ k, n }));

/** Submits the graph `g`: the table `t`, two copies of a chain, and the table `out`. */
export async function submitSection(orca, chain, { threads = 'always', copies = 2, schema = KEYED } = {}) {
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', schema);
  const out = chain(source.parallelize('k', copies, { threads }))
    .sync()
    .sink('out');
  await graph.submit();
  return { graph, source, out };
}

export const sectionOf = (orca) => orca.getStreamGraphInfo('g').parallelSections[0];
