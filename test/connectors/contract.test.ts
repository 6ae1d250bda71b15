import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { callbackSink, iterableSource, nodeStreamSink, nodeStreamSource, observableSource } from 'orcastream';
import { fileSink, fileSource, loadFile, saveFile } from 'orcastream/files';
import { sinkContract, sourceContract } from 'orcastream/testing';
import { from, NEVER, concat } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { describeSink, describeSource, jsonTexts, parseLines, tempDir } from './support.js';

const REPLAYABLE = { replayable: true, batchSize: 5 };
const withBadRow = (batch, goodRows) => batch.toRows().toSpliced(goodRows, 0, { id: 'none' });
const lines = (texts) => Readable.from(texts.map((text) => Buffer.from(`${text}\n`)));

describeSource('iterableSource', {
  prepare: (batch) => () => iterableSource(batch.toRows(), REPLAYABLE),
  prepareWithBadMessage: (batch, goodRows) => () => iterableSource(withBadRow(batch, goodRows), REPLAYABLE),
});

describeSource('iterableSource on a queue that forgets what it has given', {
  prepare(batch) {
    const queue = batch.toRows();
    async function* take() {
      while (queue.length > 0) yield queue.shift();
    }
    return () => iterableSource(take, { batchSize: 5 });
  },
});

describeSource('observableSource', {
  prepare: (batch) => () => observableSource(concat(from(batch.toRows()), NEVER), { ...REPLAYABLE, bounded: false }),
  prepareWithBadMessage: (batch, goodRows) => () => observableSource(from(withBadRow(batch, goodRows)), REPLAYABLE),
});

describeSource('nodeStreamSource', {
  prepare: (batch) => () => nodeStreamSource(lines(jsonTexts(batch)), REPLAYABLE),
  prepareWithBadMessage: (batch, goodRows) => () => nodeStreamSource(lines(jsonTexts(batch, goodRows)), REPLAYABLE),
});

describeSink('callbackSink', {
  prepare(_schema, rows = []) {
    return { sink: () => callbackSink((batch) => rows.push(...batch.toRows())), read: () => rows };
  },
});

describeSink('nodeStreamSink', {
  prepare(_schema, text = '') {
    const open = () => new Writable({ write: (bytes, _encoding, done) => ((text += bytes), done()) });
    return { sink: () => nodeStreamSink(open), read: () => parseLines(text) };
  },
});

for (const extension of ['csv', 'jsonl', 'arrow', 'parquet']) {
  const newPath = () => join(tempDir(), `rows.${extension}`);
  const sourceOn = (path) => () => fileSource(path, { batchSize: 5 });
  const prepareWithBadMessage = (batch, goodRows, path = newPath()) => {
    writeFileSync(path, jsonTexts(batch, goodRows).join('\n'));
    return sourceOn(path);
  };
  describeSource(`fileSource on ${extension}`, {
    prepare: (batch, path = newPath()) => saveFile(batch, path).then(() => sourceOn(path)),
    prepareWithBadMessage: extension === 'jsonl' ? prepareWithBadMessage : undefined,
  });
  describeSink(`fileSink on ${extension}`, {
    prepare: (schema, path = newPath()) => ({ sink: () => fileSink(path), read: () => loadFile(path, { schema }) }),
  });
}

describe('the contract catches', () => {
  async function failures(checks) {
    const results = await Promise.allSettled(checks.map(({ run }) => run()));
    return results.flatMap((result) => (result.status === 'rejected' ? [result.reason.message] : [])).join('\n');
  }

  /** A correct source, but for the start that it takes from a position and the rows that it gives. */
  const source = (startAt, change = (row) => row) => ({
    prepare: (batch) => () => ({
      name: 'flawed',
      guarantee: 'exactly-once',
      bounded: true,
      async *read({ position }) {
        const rows = batch.toRows().map(change);
        for (let i = startAt(position); i < rows.length; i++) yield { data: [rows[i]], position: i + 1 };
      },
    }),
  });

  test.each([
    ['nothing in a correct source', source((position = 0) => position), /^$/],
    ['a source that ignores its position', source(() => 0), /no row may come twice/],
    ['a source that resumes a row late', source((position = -1) => position + 1), /must all come/],
    [
      'a source that rounds a LONG',
      source(
        (at = 0) => at,
        (row) => ({ ...row, big: BigInt(Number(row.big)) }),
      ),
      /unchanged/,
    ],
  ])('%s', async (_, harness, message) => {
    expect(await failures(sourceContract(harness))).toMatch(message);
  });

  const sink = (guarantee, open) => ({
    prepare: (_schema, rows = []) => ({
      sink: () => ({ name: 'flawed', guarantee, open: () => open(rows) }),
      read: () => rows,
    }),
  });
  const appending = (rows) => ({ write: (batch) => void rows.push(...batch.toRows()) });

  test.each([
    ['a sink that claims exactly once and only appends', sink('exactly-once', appending), /no row may come twice/],
    ['a sink that states no guarantee', sink(undefined, appending), /state its guarantee/],
    [
      'a sink that counts the rows of other streams',
      sink('exactly-once', (rows) => ({ ...appending(rows), heldRows: rows.length })),
      /only the rows of this streamId/,
    ],
  ])('%s', async (_, harness, message) => {
    expect(await failures(sinkContract(harness))).toMatch(message);
  });
});
