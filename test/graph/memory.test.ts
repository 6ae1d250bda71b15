import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { defineStateFunction } from 'orcastream';
import { expect, test } from 'vitest';
import { open, temporaryDirectory } from '../support/runtime.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

test.each([
  [false, false],
  [true, false],
  [false, true],
  [true, true],
])("a dropped graph's state is let go (with a dir: %s, after a failure: %s)", async (hasDir, fails) => {
  let state;
  const watched = defineStateFunction({
    name: 'watched',
    parameters: ['INT'],
    returns: 'INT',
    init: () => ({}),
    step(own, n) {
      state = new WeakRef(own);
      if (n < 0) throw new RangeError('negative');
      return n;
    },
  });
  const { orca, runtime } = await open({ functions: [watched], dir: hasDir ? temporaryDirectory() : undefined });
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', { n: 'INT' });
  source.reactiveStateEngine({ metrics: { n: 'watched(n)' } }).sink('out');
  await graph.submit();
  await source.append([{ n: 1 }]);
  if (fails) await source.append([{ n: -1 }]);
  await runtime.idle().catch(() => {});
  expect(graph.status).toBe(fails ? 'failed' : 'running');
  const isHeld = async () => {
    await setImmediate();
    collectGarbage();
    return state.deref() !== undefined;
  };
  expect(await isHeld()).toBe(true);
  await graph.drop();
  expect(await isHeld()).toBe(false);
});
