import { expect, test } from 'vitest';
import { encodeReport } from '../../src/cluster/job/reports.js';
import { encodeRecord, historyOf } from '../../src/cluster/state/journal.js';

const place = { topic: 'g.journal', partition: 3 };
const manifestAfter = (after) => ({ after, time: 0, chunks: [], needs: [] });
const read = (...values) => historyOf(values.map((value, offset) => ({ offset, value })) as never, place);
const record = (number, more = {}) => encodeRecord({ number, entries: [number], ...more });

test('the work after the last snapshot is repeated, also what was done while that was written', () => {
  const history = read(
    record(4, { written: ['a'] }),
    record(5, { manifest: manifestAfter(4) }),
    record(6, { written: ['b'] }),
    record(7, { written: ['c'] }),
    record(8, { manifest: manifestAfter(6) }),
    record(9, { written: ['d'] }),
  );
  expect(history).toEqual({ manifest: manifestAfter(6), entries: [7, 8, 9], strays: ['d'], nextNumber: 10 });
});

test('a journal with a gap, with a foreign message or in a newer format is refused', () => {
  expect(() => read(record(1))).toThrow('topic g.journal, partition 3: record 0 of the journal is missing');
  expect(() => read(record(6, { manifest: manifestAfter(4) }))).toThrow('record 5 of the journal is missing');
  expect(() => read(record(0), Buffer.from('hello'))).toThrow('offset 1 is no record');
  expect(() => read(Buffer.from('{"format":2}'))).toThrow('Upgrade orcastream');
});

test("a task's report fits the note of an offset, and keeps its reason before its engines", () => {
  const engines = Array.from({ length: 500 }, (_, node) => [node, 1e9, 1e9, 0, 1e6, 1e9] as const);
  const figures = { rowsIn: 1, rowsOut: 2, hasEnded: false, engines };
  const text = encodeReport({ job: 'j', worker: 'w', status: 'failed', reason: 'x'.repeat(9000), figures });
  expect(text.length).toBeLessThanOrEqual(4096);
  expect(JSON.parse(text)).toMatchObject({ reason: expect.stringMatching(/^x+$/), figures: { rowsOut: 2 } });
});
