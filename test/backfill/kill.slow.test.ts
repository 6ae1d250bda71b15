import { warmUpOnHistory } from 'orcastream/history';
import { expect, test } from 'vitest';
import { crashImage, open, temporaryDirectory } from '../support/runtime.js';
import { useVictim } from '../support/victim.js';
import { barsAfterCut, barsGraph, CUT, lines, openTrades, START, trades, TRADES } from './support.js';

const isKilled = useVictim(new URL('victim.ts', import.meta.url));

test('after a SIGKILL in a warm-up, or at any call of the start after it, there is no gap or repeat', async () => {
  const original = temporaryDirectory();
  const first = await openTrades({ dir: original });
  await (await first.orca.createOrcaStreamTable('trades', TRADES)).append(trades.slice(80, 120));
  await first.runtime.close();
  const expected = await barsAfterCut();
  // At -1 the victim dies in the midst of history, where it makes no call.
  let killAt = -1;
  for (let dir; await isKilled({ dir: (dir = crashImage(original)), killAt }); killAt++) {
    const { orca, runtime } = await open({ dir });
    const { graph, source } = barsGraph(orca);
    source.map(() => undefined);
    warmUpOnHistory(graph, { from: START, to: CUT });
    await graph.submit();
    await source.append(trades.slice(120));
    await graph.endInput();
    expect(lines(await orca.table('bars').read()), `killed at ${killAt}`).toEqual(expected);
    await runtime.close();
  }
  expect(killAt).toBeGreaterThan(15);
}, 300_000);
