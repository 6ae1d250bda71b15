import { appendFileSync, cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Batch } from 'orcastream';
import { fileSink, loadFile } from 'orcastream/files';
import { describe, expect, it } from 'vitest';
import { scratch } from './support.js';

const SCHEMA = { n: 'INT' };
const range = (start, end) => Array.from({ length: end - start }, (_, i) => start + i);
const rows = (start, end) => Batch.fromColumns(SCHEMA, { n: range(start, end) });
const stored = async (pattern) => [...(await loadFile(pattern, { schema: SCHEMA })).column('n')];
const open = (sink, offset = 0, position) => sink.open({ schema: Object.entries(SCHEMA), offset, position });

describe.each([
  ['a.csv'],
  ['a.jsonl.gz'],
  ['a.json'],
  ['a.bin'],
  ['a.parquet'],
  ['a.arrow'],
  ['a-{part}.csv', { rowsPerFile: 3 }],
  ['a-{part}.parquet', { rowsPerFile: 2 }],
])('a sink to %s', (name, options) => {
  it('has each row once, whichever step a crash follows', async () => {
    const folder = scratch();
    const sink = fileSink(join(folder, name), options);
    let writer = await open(sink);
    let saved = { offset: 0 };
    const checkpoint = async (offset) => (saved = { offset, position: await writer.checkpoint() });
    const crashes = [];
    for (const step of [
      () => writer.write(rows(0, 2), 0),
      () => checkpoint(2),
      () => writer.write(rows(2, 5), 2),
      // The graph has ended, but the checkpoint that says so is not on the disk yet.
      async () => (await writer.checkpoint(), await writer.close()),
      async () => (writer = await open(sink, saved.offset, saved.position)),
      async () => (await writer.write(rows(2, 7), 2), await checkpoint(7)),
      () => writer.close(),
    ]) {
      await step();
      crashes.push({ ...saved, copy: scratch() });
      cpSync(folder, crashes.at(-1).copy, { recursive: true });
    }
    for (const { offset, position, copy } of crashes) {
      // A write that the crash tore.
      for (const file of readdirSync(copy))
        if (/^a\.(csv|json|bin)|spool$/.test(file)) appendFileSync(join(copy, file), '1');
      const resumed = await open(fileSink(join(copy, name), options), offset, position);
      await resumed.write(rows(offset, 9), offset);
      await resumed.close();
      expect(await stored(join(copy, name.replace('{part}', '*')))).toEqual(range(0, 9));
      expect(readdirSync(copy).filter((file) => file.startsWith('.'))).toEqual([]);
    }
  });

  it('replaces the output of an earlier run when it starts afresh', async () => {
    const folder = scratch();
    for (const count of [7, 1, 0]) {
      const writer = await open(fileSink(join(folder, name), options));
      if (count > 0) await writer.write(rows(0, count), 0);
      await writer.close();
      expect(await stored(join(folder, name.replace('{part}', '*')))).toEqual(range(0, count));
    }
  });
});

describe('a sink', () => {
  it.each(['a.csv', 'a.parquet'])('does not go on in %s when rows are missing from it', async (name) => {
    const path = join(scratch(), name);
    const sink = fileSink(path);
    const writer = await open(sink);
    await writer.write(rows(0, 2), 0);
    const position = await writer.checkpoint();
    await writer.close();
    await expect(open(sink, 2, undefined)).rejects.toThrow(/not known to end there/);
    rmSync(path);
    await expect(open(sink, 2, position)).rejects.toThrow(/the file is gone, and its rows will not come again/);
  });

  it('needs rowsPerFile and {part} together', () => {
    expect(() => fileSink('a.csv', { rowsPerFile: 5 })).toThrow(/go together/);
    expect(() => fileSink('a-{part}.csv')).toThrow(/go together/);
  });
});
