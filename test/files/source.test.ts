import { appendFileSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Batch, openRuntime } from 'orcastream';
import { fileSource, saveFile } from 'orcastream/files';
import { describe, expect, it, onTestFinished } from 'vitest';
import { csvFramer } from '../../src/formats/csv/syntax.js';
import { ValueFramer } from '../../src/formats/json/framer.js';
import { RecordCutter } from '../../src/formats/text/records.js';
import { chunksOf, fileOf, scratch } from './support.js';

const SCHEMA = { n: 'INT' };
const numbers = (chunks) => chunks.flatMap(({ rows }) => rows.map(({ n }) => n));
const batchOf = (n) => Batch.fromColumns(SCHEMA, { n });

async function graphOf(options, schema = SCHEMA) {
  const runtime = await openRuntime();
  onTestFinished(() => runtime.close());
  const catalog = await runtime.createCatalog('orca');
  const graph = catalog.createStreamGraph('reading');
  const output = graph.source('input', schema, options).sink('output');
  await graph.submit();
  return { catalog, graph, output };
}

describe('resuming', () => {
  const formats = ['csv', 'csv.gz', 'jsonl', 'json', 'parquet', 'arrow', 'arrows', 'bin'];
  it.each(formats)('%s at any position gives exactly the rows after it', async (extension) => {
    const path = join(scratch(), `a.${extension}`);
    await saveFile([batchOf([0, 1, 2]), batchOf([3, 4, 5, 6])], path);
    const source = fileSource(path, { batchSize: 2 });
    const chunks = await chunksOf(source, SCHEMA);
    expect([chunks.length, numbers(chunks)]).toEqual([4, [0, 1, 2, 3, 4, 5, 6]]);
    for (const [i, { position }] of chunks.entries()) {
      expect(numbers(await chunksOf(source, SCHEMA, position))).toEqual(numbers(chunks.slice(i + 1)));
    }
    await saveFile(batchOf([9]), path);
    await expect(chunksOf(source, SCHEMA, chunks[1].position)).rejects.toThrow(/the file has changed/);
  });

  it('keeps line numbers, in UTF-16 too, and reads a line that was mended meanwhile', async () => {
    const encode = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
    const path = fileOf('a.csv', encode('k,n\n"上\n海",1\nb,x\n'));
    const source = fileSource(path, { batchSize: 1 });
    const [{ position }] = await chunksOf(source, SCHEMA);
    expect((await chunksOf(source, SCHEMA, position))[0].rejected[0].position).toBe(`${path}, line 4`);
    writeFileSync(path, encode('k,n\n"上\n海",1\nb,2\n'));
    expect(numbers(await chunksOf(source, SCHEMA, position))).toEqual([2]);
  });
});

describe('records', () => {
  it.each([
    ['CSV', () => csvFramer(',', 100), [...'",\r\n a']],
    ['JSON', () => new ValueFramer(false), [...'{}",\\\r\n a']],
  ])('of %s do not depend on where chunks end', (_, framer, signs) => {
    const cut = (chunks) => {
      const cutter = new RecordCutter(framer(), 100);
      const records = [...chunks, ''].flatMap((chunk, i) => [...cutter.cut(Buffer.from(chunk), i === chunks.length)]);
      return records.map(({ bytes, start, end, line, nextOffset }) => [
        bytes.toString('utf8', start, end),
        line,
        nextOffset,
      ]);
    };
    const isSame = (text) => void expect(cut(text)).toEqual(cut([text.join('')]));
    fc.assert(fc.property(fc.array(fc.constantFrom(...signs), { maxLength: 24, size: 'max' }), isSame), {
      numRuns: 2000,
    });
  });
});

describe('a glob', () => {
  it('is read in order of name, and resumes though finished files are gone', async () => {
    const folder = scratch();
    for (const n of [10, 9, 1]) writeFileSync(join(folder, `part-${n}.csv`), `n\n${n}\n`);
    const source = fileSource(join(folder, '*.csv'));
    const chunks = await chunksOf(source, SCHEMA);
    expect(numbers(chunks)).toEqual([1, 9, 10]);
    rmSync(join(folder, 'part-1.csv'));
    expect(numbers(await chunksOf(source, SCHEMA, chunks[1].position))).toEqual([9, 10]);
    await expect(chunksOf(source, SCHEMA, chunks[0].position)).rejects.toThrow(/is gone, and was read only in part/);
    await expect(chunksOf(fileSource(join(folder, '*.tsv')), SCHEMA)).rejects.toThrow(/no file matches/);
  });

  it('is not seen in the name of a file that exists', async () => {
    expect(numbers(await chunksOf(fileSource(fileOf('a[1].csv', 'n\n1\n')), SCHEMA))).toEqual([1]);
  });
});

describe('following', () => {
  /** Each time that the source waits, the next of the steps is run. */
  function follow(path, steps) {
    const stop = new AbortController();
    const schedule = (_, callback) => {
      queueMicrotask(() => (steps.length > 0 ? (steps.shift()(), callback()) : stop.abort()));
      return () => {};
    };
    const context = { schema: Object.entries(SCHEMA), signal: stop.signal, clock: { now: () => 0, schedule } };
    return (async () => {
      const seen = [];
      for await (const { data } of fileSource(path, { follow: true }).read(context)) seen.push([...data.column('n')]);
      return seen;
    })();
  }

  it('gives each line once it has ended, and never half of one', async () => {
    const path = fileOf('a.csv', '');
    const steps = ['n', '\n1\n2', '3', '\n4\n5'].map((text) => () => appendFileSync(path, text));
    expect(await follow(path, steps)).toEqual([[1], [23, 4]]);
  });

  it('fails when the file shrinks or is replaced', async () => {
    const path = fileOf('a.jsonl', '{"n":1}\n');
    const replace = () => (rmSync(path), writeFileSync(path, '{"n":2}\n'));
    await expect(follow(path, [replace])).rejects.toThrow(/was replaced or removed while it was followed/);
    await expect(follow(path, [() => truncateSync(path)])).rejects.toThrow(/was cut short/);
  });
});

describe('in a graph', () => {
  const content = 'n\n1\nx\n3\n';

  it('a bad line fails it by default, with the file and line', async () => {
    const path = fileOf('a.csv', content);
    const { graph } = await graphOf({ from: fileSource(path) });
    await expect(graph.finished()).rejects.toThrow(/a\.csv, line 3.*column "n": expected INT/);
  });

  it('a bad line can go to a dead-letter table', async () => {
    const path = fileOf('a.csv', content);
    const { catalog, graph, output } = await graphOf({ from: fileSource(path), onBadMessage: { deadLetter: 'bad' } });
    await graph.finished();
    expect([...(await output.read()).column('n')]).toEqual([1, 3]);
    expect((await catalog.table('bad').read()).toRows()).toMatchObject([
      { position: `${path}, line 3`, bytes: new Uint8Array(readFileSync(path).subarray(4, 5)) },
    ]);
  });

  it('transform turns the rows of the file into those of the table', async () => {
    const transform = (batch) => batch.toRows().map(({ a, b }) => ({ n: a * b }));
    const { graph, output } = await graphOf({ from: fileSource(fileOf('a.csv', 'a,b\n2,3\n'), { transform }) });
    await graph.finished();
    expect((await output.read()).toRows()).toEqual([{ n: 6 }]);
  });
});

it.each([
  ['a.xlsx', {}, /fileSource\(a\.xlsx\): .* Save the sheet as CSV/],
  ['a.parquet', { follow: true }, /option follow is for csv, tsv, jsonl, records files/],
  ['*.csv', { follow: true }, /takes one file/],
  ['a.csv', { columns: ['a'] }, /need transform/],
  [undefined, {}, /expected the path of a file/],
])('fileSource(%s, %o) is refused at once', (path, options, message) => {
  expect(() => fileSource(path, options)).toThrow(message);
});
