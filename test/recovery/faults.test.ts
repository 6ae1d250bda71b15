/** Fails or tears each write, rename and sync of a whole run in turn. */
import { rmSync } from 'node:fs';
import { openRuntime } from 'orcastream';
import { ManualClock } from 'orcastream/testing';
import { expect, test } from 'vitest';
import { numbers, open, orcaError, QUICK_CALLS, temporaryDirectory, valuesOf } from '../support/runtime.js';

const CALLS = ['write', 'writeAsync', 'sync', 'syncAsync', 'rename', 'remove', 'truncate'];

/** Calls of which number `at` fails, a write after half its bytes. With `isFatal`, none works from then on. */
function faultyCalls(at, isFatal) {
  const calls = { ...QUICK_CALLS, count: 0 };
  for (const name of CALLS) {
    const call = (...args) => {
      const number = calls.count++;
      if (number < at || (number > at && !isFatal)) return QUICK_CALLS[name](...args);
      if (number === at && name.startsWith('write')) {
        const bytes = Buffer.concat(args[1]);
        QUICK_CALLS.write(args[0], [bytes.subarray(0, bytes.length >> 1)], args[2]);
      }
      throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
    };
    calls[name] = name.endsWith('Async') ? async (...args) => call(...args) : call;
  }
  return calls;
}

const APPENDS = [numbers(1, 201), numbers(201, 202), numbers(202, 204)];
const TOTALS = APPENDS.flat().map(({ n }) => (n * (n + 1)) / 2);

/** Does what is left to do of a short run with a checkpoint, a full log file and a buffer. */
async function proceed(runtime, clock, tableOptions, acknowledged) {
  const orca = await runtime.createCatalog('orca', { ifNotExists: true });
  if (orca.getStreamGraphMeta()[0]?.status !== 'running') {
    const graph = orca.createStreamGraph('g');
    const source = graph.source('t', { n: 'INT' }, { ...tableOptions, segmentBytes: 1024 });
    source
      .buffer('b', tableOptions)
      .reactiveStateEngine({ metrics: { n: 'cumsum(n)' } })
      .sink('out', tableOptions);
    await graph.submit({ interval: 100, maxRetainedCheckpoints: 1 });
  }
  const stored = orca.getOrcaStreamTableMeta('t').nextOffset;
  if (!tableOptions.asyncWrite) expect(stored).toBeGreaterThanOrEqual(acknowledged.rows);
  for (const rows of APPENDS.filter(([{ n }]) => n > stored)) {
    await orca.appendOrcaStreamTable('t', rows);
    acknowledged.rows = rows.at(-1).n;
    await clock.advance(60);
  }
  await runtime.idle();
  return orca.getStreamGraphMeta('g').status === 'running' ? valuesOf(orca.table('out')) : undefined;
}

/** Lets the errors that a broken disk causes pass, and no others. */
function tolerate(error) {
  if (!/no space left/.test(error.message)) throw error;
}

async function runWith(dir, systemCalls, tableOptions, acknowledged, tries) {
  const clock = new ManualClock();
  const runtime = await openRuntime({ dir, clock, systemCalls }).catch(tolerate);
  let result;
  for (; runtime && !result && tries > 0; tries--) {
    result = await proceed(runtime, clock, tableOptions, acknowledged).catch(tolerate);
    await clock.advance(result ? 0 : 1000);
  }
  await runtime?.close().catch(tolerate);
  return runtime ? result : 'unopened';
}

test.each([
  ['the process dies', {}, true],
  ['the process goes on', {}, false],
  ['the process goes on, with flushMode 1', { flushMode: 1 }, false],
  ['the process dies, with asyncWrite', { asyncWrite: true }, true],
])('whichever call fails and %s, no row is lost or repeated', async (_, tableOptions, isFatal) => {
  const dir = temporaryDirectory();
  let at = 0;
  for (let isReached = true; isReached; at++) {
    const [calls, acknowledged] = [faultyCalls(at, isFatal), { rows: 0 }];
    const result = await runWith(dir, calls, tableOptions, acknowledged, isFatal ? 1 : 3);
    if (!isFatal && result !== 'unopened') expect(result, `going on after call ${at}`).toEqual(TOTALS);
    expect(await runWith(dir, QUICK_CALLS, tableOptions, acknowledged, 1), `restarting after call ${at}`).toEqual(
      TOTALS,
    );
    rmSync(dir, { recursive: true });
    isReached = calls.count > at;
  }
  expect(at).toBeGreaterThan(50);
});

test('while the disk stays full, a graph is in error and is rebuilt ten times before it fails', async () => {
  let isFull = false;
  const write = (file, parts, position) => {
    if (isFull && Buffer.concat(parts).includes('"graph ')) throw new Error('no space left on device');
    return QUICK_CALLS.write(file, parts, position);
  };
  const { runtime, orca, clock } = await open({ dir: temporaryDirectory(), systemCalls: { ...QUICK_CALLS, write } });
  const graph = orca.createStreamGraph('g');
  const source = graph.source('t', { n: 'INT' });
  const out = source.reactiveStateEngine({ metrics: { n: 'cumsum(n)' } }).sink('out');
  await graph.submit();
  isFull = true;
  await source.append(numbers(1, 3));
  await expect(runtime.idle()).rejects.toEqual(orcaError('GRAPH_FAILED', /table "out": .*no space left/));
  expect(graph.status).toBe('error');
  await clock.advance(3_600_000);
  expect([graph.status, runtime.warnings.length]).toEqual(['failed', 11]);
  isFull = false;
  await orca.resubmitStreamGraph('g');
  await runtime.idle();
  expect(await valuesOf(out)).toEqual([1, 3]);
});
