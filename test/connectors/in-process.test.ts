import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import { createGunzip, createGzip } from 'node:zlib';
import fc from 'fast-check';
import { Batch, callbackSink, iterableSource, nodeStreamSink, nodeStreamSource, observableSource } from 'orcastream';
import { concat, from, Subject, throwError } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { Deferred } from '../../src/base/promises.js';
import { failureOf, range, readAll, startGraph, tempDir } from './support.js';

const rowsOf = (values) => values.map((n) => ({ n }));
const collecting = (batches) => callbackSink((batch) => batches.push([...batch.column('n')]));
const deadLetter = { deadLetter: 'dead' };

describe('iterableSource', () => {
  test('keeps each array or batch as one append, and joins the single rows between them', async () => {
    const batch = Batch.fromRows({ n: 'INT' }, rowsOf([5, 6]));
    const batches = [];
    const items = [{ n: 1 }, { n: 2 }, rowsOf([3, 4]), batch, [], batch.toArrow(), { n: 7 }];
    await readAll({ from: iterableSource(items), to: collecting(batches) });
    expect(batches).toEqual([[1, 2], [3, 4], [5, 6], [5, 6], [7]]);
  });

  test('reads a row as it was when it was yielded', async () => {
    function* reusing(row = { n: 0 }) {
      for (; row.n < 3; row.n++) yield row;
    }
    expect(await readAll({ from: iterableSource(reusing()) })).toEqual(rowsOf([0, 1, 2]));
  });

  test('is not read while the graph is held up', async () => {
    let given = 0;
    function* endless() {
      for (;;) yield Batch.fromColumns({ n: 'INT' }, { n: new Int32Array(((given += 50_000), 50_000)) });
    }
    const gate = new Deferred();
    const { orca } = await startGraph({ from: iterableSource(endless), to: callbackSink(() => gate.promise) });
    for (let turn = 0; turn < 500; turn++) await setImmediate();
    const stalled = given;
    for (let turn = 0; turn < 500; turn++) await setImmediate();
    expect(given).toBe(stalled);
    await orca.dropStreamGraph('g');
  });

  test('closes a generator at a stop, loses none of its rows, and does not take it for ended', async () => {
    let [given, isClosed] = [0, false];
    function* endless() {
      try {
        for (;;) yield { n: given++ };
      } finally {
        isClosed = true;
      }
    }
    const { orca, graph, values } = await startGraph({ from: iterableSource(endless(), { batchSize: 10 }) });
    await setImmediate();
    await orca.stopStreamGraph('g');
    expect(isClosed).toBe(true);
    expect(await values()).toEqual(range(0, given));
    await orca.startStreamGraph('g');
    await expect(graph.finished()).rejects.toThrow(/closed when the graph stopped.*pass a function/);
  });

  test.each([false, true])('goes on in an array after a stop (replayable: %s)', async (replayable) => {
    const from = iterableSource(rowsOf(range(0, 500)), { batchSize: 5, replayable });
    const { orca, graph, values } = await startGraph({ from });
    await orca.stopStreamGraph('g');
    expect((await values()).length).toBeLessThan(500);
    await orca.startStreamGraph('g');
    await graph.finished();
    expect(await values()).toEqual(range(0, 500));
  });

  test('gives an array again to a new runtime, but not to the same table', async () => {
    const from = iterableSource(rowsOf([1, 2]));
    expect(await readAll({ from })).toEqual(rowsOf([1, 2]));
    const { orca, graph, values } = await startGraph({ from });
    await graph.finished();
    await orca.stopStreamGraph('g');
    await orca.startStreamGraph('g');
    await graph.finished();
    expect(await values()).toEqual([1, 2]);
  });

  test('sets aside exactly the items that do not fit', async () => {
    const items = [{ n: 1 }, { n: 'two' }, { n: 3 }, 4, rowsOf([5, 5.5]), { m: 6n }, { n: 7 }];
    const { graph, values, deadLetters } = await startGraph({ from: iterableSource(items), onBadMessage: deadLetter });
    await graph.finished();
    expect(await values()).toEqual([1, 3, 7]);
    expect(
      (await deadLetters()).map(({ position, reason, bytes }) => [position, reason, `${Buffer.from(bytes)}`]),
    ).toEqual([
      ['item 2', expect.stringMatching(/^column "n": expected INT/), '{"n":"two"}'],
      ['item 4', expect.stringMatching(/^expected an object/), '4'],
      ['item 5', expect.stringMatching(/^row 1, column "n"/), '[{"n":5},{"n":5.5}]'],
      ['item 6', expect.stringMatching(/^unknown column "m"/), '{"m":"6"}'],
    ]);
  });
});

describe('observableSource', () => {
  test('has delivered what was emitted before idle, and before close', async () => {
    const [subject, batches] = [new Subject<object>(), []];
    const { runtime } = await startGraph({ from: observableSource(subject), to: collecting(batches) });
    for (const n of [1, 2]) subject.next({ n });
    await runtime.idle();
    expect(batches).toEqual([[1, 2]]);
    for (const n of [3, 4, 5]) subject.next([{ n }]);
    await runtime.close();
    expect(batches).toEqual([[1, 2], [3], [4], [5]]);
    expect(subject.observed).toBe(false);
  });

  test('fails the graph with its error, after the rows before it', async () => {
    const broken = concat(
      from(rowsOf([1, 2])),
      throwError(() => new Error('the feed is down')),
    );
    const { graph, values } = await startGraph({ from: observableSource(broken) });
    await expect(graph.finished()).rejects.toThrow(/source "observable": the feed is down/);
    expect(await values()).toEqual([1, 2]);
  });

  test('fails when too many rows wait, where it would otherwise fill memory', async () => {
    const failure = await failureOf({ from: observableSource(from(rowsOf(range(0, 11))), { maxWaitingRows: 10 }) });
    expect(failure).toMatchObject({ code: 'LIMIT_EXCEEDED', message: expect.stringContaining('iterableSource') });
  });
});

describe('nodeStreamSource', () => {
  test('gives the same rows wherever the bytes are cut', async () => {
    const bytes = Buffer.from('\ufeff{"s":"é"}\r\n\n  \n[{"s":"日本"},{"S":"b"}]\n{"s":"😀"}');
    const cuts = fc.uniqueArray(fc.integer({ min: 1, max: bytes.length - 1 })).map((at) => at.sort((a, b) => a - b));
    const property = fc.asyncProperty(cuts, async (at) => {
      const from = nodeStreamSource(Readable.from([0, ...at].map((start, i) => bytes.subarray(start, at[i]))));
      expect((await readAll({ schema: { s: 'STRING' }, from })).map(({ s }) => s)).toEqual(['é', '日本', 'b', '😀']);
    });
    await fc.assert(property, { numRuns: 25 });
  });

  test('sets aside broken JSON, bad UTF-8, a misfit, a stranger and a line that is too long to keep', async () => {
    const bad = ['{"n":', '{"n":"\xff"}', '{"n":1.5}', '{"other":1}', `{"n":${' '.repeat(50)}1}`];
    const input = Buffer.from(bad.flatMap((line, n) => [`{"n":${n}}`, line]).join('\n'), 'latin1');
    const from = nodeStreamSource(Readable.from([input]), { maxLineBytes: 40 });
    const { graph, values, deadLetters } = await startGraph({ from, onBadMessage: deadLetter });
    await graph.finished();
    expect(await values()).toEqual(range(0, 5));
    const letters = await deadLetters();
    expect(letters.map(({ bytes }) => Buffer.from(bytes).toString('latin1'))).toEqual(bad.with(-1, ''));
    expect(letters.map(({ position, reason }) => `${position}: ${reason}`).join('\n')).toMatch(
      /line 2: not valid JSON.*\nline 4: not valid UTF-8\nline 6: column "n".*\nline 8: none of.*\nline 10: .*maxLineBytes/,
    );
  });

  test('reads objects', async () => {
    const from = nodeStreamSource(Readable.from([{ n: 1 }, rowsOf([2, 3])]));
    expect(await readAll({ from })).toEqual(rowsOf([1, 2, 3]));
  });

  test('reports an error that came before the start', async () => {
    const stream = createReadStream(join(tempDir(), 'absent.jsonl'));
    const from = nodeStreamSource(stream);
    await new Promise((resolve) => stream.on('close', resolve));
    expect(await failureOf({ from })).toMatchObject({ code: 'ENOENT' });
  });

  test('destroys a stream that is waiting when the runtime closes', async () => {
    const stream = new PassThrough();
    const { runtime } = await startGraph({ from: nodeStreamSource(stream) });
    await runtime.close();
    expect(stream.destroyed).toBe(true);
    expect(runtime.warnings).toEqual([]);
  });
});

describe('nodeStreamSink', () => {
  test('writes JSON Lines, and ends the stream with the input', async () => {
    const gzip = createGzip();
    const output = text(gzip.pipe(createGunzip()));
    await readAll({ from: iterableSource(rowsOf([1, null])), to: nodeStreamSink(gzip) });
    expect(await output).toBe('{"n":1}\n{"n":null}\n');
  });

  test('writes rows in object mode, and a slow stream holds the graph back', async () => {
    const stream = new PassThrough({ objectMode: true, highWaterMark: 1 });
    const from = iterableSource(range(0, 20).map((n) => [{ n }]));
    const { meta, values } = await startGraph({ from, to: nodeStreamSink(stream) });
    await expect.poll(values).toHaveLength(20);
    expect(meta().tasks[0].lag).toBeGreaterThan(15);
    expect(await stream.toArray()).toEqual(rowsOf(range(0, 20)));
  });

  test('fails the graph when a write fails', async () => {
    const full = new Writable({ write: (_bytes, _encoding, done) => done(new Error('no space left')) });
    const failure = await failureOf({ from: iterableSource([{ n: 1 }]), to: nodeStreamSink(full) });
    expect(failure.message).toBe('no space left');
  });

  test('refuses to start again on a stream that it has ended, and leaves it open on request', async () => {
    const ended = await startGraph({ to: nodeStreamSink(new PassThrough()) });
    await ended.orca.stopStreamGraph('g');
    await expect(ended.orca.startStreamGraph('g')).rejects.toThrow(/has ended.*set end to false/);
    const stream = new PassThrough();
    await readAll({ from: iterableSource([{ n: 1 }]), to: nodeStreamSink(stream, { end: false }) });
    expect(stream.writableEnded).toBe(false);
  });
});

test('callbackSink is told the offset of each batch', async () => {
  const offsets = [];
  const to = callbackSink(async (_batch, { offset }) => offsets.push(offset));
  await readAll({ from: iterableSource([rowsOf([1, 2]), rowsOf([3]), rowsOf([4])]), to });
  expect(offsets).toEqual([0, 2, 3]);
});

test.each([
  [() => iterableSource('text' as never), /iterableSource: expected an iterable/],
  [() => iterableSource([], { replayble: true } as never), /Did you mean "replayable"/],
  [() => observableSource([] as never), /expected an Observable/],
  [() => nodeStreamSource('a.jsonl' as never), /expected a readable stream/],
  [() => nodeStreamSink('a.jsonl' as never), /expected a writable stream/],
  [() => callbackSink({} as never), /expected a function/],
])('a wrong argument is refused at the call: %#', (call, message) => {
  expect(call).toThrow(message);
});
