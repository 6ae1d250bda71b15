import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Batch } from 'orcastream';
import { extractSchema, fileSource, loadFile, saveFile } from 'orcastream/files';
import { describe, expect, it } from 'vitest';
import { chunksOf, duckdb, fileOf, scratch, sortOut } from './support.js';

async function written(query, options = '') {
  const path = join(scratch(), 'a.parquet');
  await duckdb(`copy (${query}) to '${path}' (format parquet ${options})`);
  return path;
}

/** Times as INT96, in a column and in a list, written by pyarrow. */
const INT96_FILE = Buffer.from(
  'UEFSMRUAFVQVTiwVCBUAFQYVBhwAAAAqRAIAAAADC0Af31X8FAAA74clABEBPCz+UQAAAAAAAAAAAFJEGgAVABVKFUQsFQoVABUGFQYcA' +
    'AAAJRgCAAAAAwIDAQYIOwEADQE874clAAAAAAAAAAAALP5RABUAFTwVQCwVBBUAFQYVBhwAAAAedAIAAAAEAcC9P5GUTgAAiz0lABj8Tp' +
    'GUTgAALP5RABUAFRgVHCwVBBUAFQYVBhwAAAAMLAIAAAAEAAIAAAAEABUEGVw1ABgGc2NoZW1hFQQAFQYlAhgBdAA1AhgBbBUCFQZMPAA' +
    'AADUEGARsaXN0FQIAFQYlAhgHZWxlbWVudAAWDBksGSwmABwVBhklBgAZGAF0FQIWCBZ6FnQmCEkcFQAVABUCADwpBhkmAgYAAAAmABwV' +
    'BhklBgAZOAFsBGxpc3QHZWxlbWVudBUCFgoWcBZqJnxJHBUAFQAVAgA8KSYIAhlGAgICBAAAABbqARYIJggW3gEAGSwmABwVBhklBgAZG' +
    'AF0FQIWBBZiFmYm5gFJHBUAFQAVAgA8KQYZJgAEAAAAJgAcFQYZJQYAGTgBbARsaXN0B2VsZW1lbnQVAhYEFj4WQibMAkkcFQAVABUCAD' +
    'wpJgQAGUYEAAAAAAAAFqABFgQm5gEWqAEAKCBwYXJxdWV0LWNwcC1hcnJvdyB2ZXJzaW9uIDI2LjAuMRksHAAAHAAAAFYBAABQQVIx',
  'base64',
);

describe('reading Parquet', () => {
  it('reads INT96 times of any year as TIMESTAMP, and wraps none around', async () => {
    const path = fileOf('a.parquet', INT96_FILE);
    const { rows, bad } = await sortOut(path, { schema: { t: 'TIMESTAMP', l: 'TIMESTAMP[]' }, batchSize: 3 });
    expect(rows).toEqual([
      { t: '2022-02-20T06:24:34.005', l: ['2022-02-20T00:00:00.000', null] },
      { t: '9999-12-31T00:00:00.000', l: ['9999-12-31T00:00:00.000'] },
      { t: null, l: null },
      { t: '0001-01-01T00:00:00.000', l: [] },
      { t: '1969-12-31T23:59:59.999', l: null },
    ]);
    expect(bad).toMatchObject([{ position: 'row 6', bytes: '{"t":"9999-12-31T23:59:59.999999000","l":null}' }]);
    await expect(loadFile(path)).rejects.toThrow(/row 2, column "t": 9999-12-31T.* is outside .* read it as TIMESTAMP/);
  });

  it('maps columns by name and converts where that is exact', async () => {
    const path = await written(
      `select 5::bigint Qty, timestamp '1969-12-31 23:59:59.999' "time", {'x': 1} skipped, 20220220 "day"`,
    );
    const batch = await loadFile(path, { schema: { time: 'TIMESTAMP', qty: 'INT', day: 'DATE' } });
    expect(batch.toJSON()).toEqual([{ time: '1969-12-31T23:59:59.999', qty: 5, day: '2022-02-20' }]);
    await expect(loadFile(path, { schema: { qtty: 'INT' } })).rejects.toThrow(/no column "qtty"\. Did you mean "Qty"/);
    await expect(loadFile(path)).rejects.toThrow(/a\.parquet, column "skipped": no column type holds/);
    await expect(loadFile(path, { schema: { time: 'DOUBLE' } })).rejects.toThrow(/does not convert to DOUBLE/);
  });

  it('names the row, column and value that does not fit, and can set such rows aside', async () => {
    const path = await written('select if(i = 9000, 2 ** 40, i)::bigint n from range(10000) t(i)');
    const schema = { n: 'INT' };
    await expect(loadFile(path, { schema })).rejects.toThrow(
      /a\.parquet, row 9001, column "n": expected INT.* 1099511627776/,
    );
    const { rows, bad } = await sortOut(path, { schema });
    expect(rows.map(({ n }) => n)).toEqual([...Array(10000).keys()].filter((n) => n !== 9000));
    expect(bad).toMatchObject([{ position: 'row 9001', bytes: '{"n":1099511627776}' }]);
  });

  it('follows the type table', async () => {
    const path = await written(`select 200::utinyint a, 4e9::uinteger b, 18446744073709551615::ubigint c,
      1.25::decimal(20, 2) d, time '01:02:03.000004' e, 'x'::blob f, [1, null] g`);
    const batch = await loadFile(path);
    expect(Object.values(batch.schema)).toEqual(['SHORT', 'LONG', 'LONG', 'DOUBLE', 'NANOTIME', 'STRING', 'INT[]']);
    expect(Object.values(batch.toJSON()[0])).toEqual([200, 4e9, null, 1.25, '01:02:03.000004000', 'x', [1, null]]);
  });

  it('refuses bytes that are no text, which BLOB reads', async () => {
    const path = await written(String.raw`select '\xFF'::blob b`);
    await expect(loadFile(path)).rejects.toThrow(/row 1, column "b": the bytes 0xff are not UTF-8 text/);
    expect((await loadFile(path, { types: { b: 'BLOB' } })).column('b')).toEqual([Uint8Array.of(255)]);
  });

  it('chooses row groups and columns, and shares one dictionary among all batches', async () => {
    const path = await written(`select i::int i, 'k' || i % 3 k from range(6144) t(i)`, ', row_group_size 2048');
    const second = await loadFile(path, { rowGroupStart: 1, rowGroupNum: 1, columns: [0] });
    expect([second.columnNames, second.length, second.column('i')[0]]).toEqual([['i'], 2048, 2048]);
    await expect(loadFile(path, { rowGroupStart: 3 })).rejects.toThrow(/has 3 row groups/);
    const chunks = await chunksOf(fileSource(path), { k: 'STRING' });
    expect(chunks).toHaveLength(3);
    const dictionaries = new Set(chunks.map(({ data }) => data.columns[0].dictionary));
    expect([...dictionaries]).toEqual([{ values: ['k0', 'k1', 'k2'], isShared: true }]);
  });

  it('fails one read, and not the process, when the decoder panics', async () => {
    const path = await written(`select 'k' || i % 3 k from range(100) t(i)`, ', compression uncompressed');
    const good = readFileSync(path);
    writeFileSync(path, Buffer.from(good).fill(0xff, 4, 40));
    await expect(loadFile(path)).rejects.toMatchObject({
      code: 'INVALID_FILE',
      message: expect.stringMatching(/damaged/),
    });
    await expect(loadFile(fileOf('b.parquet', good.subarray(0, -9)))).rejects.toThrow(/cut short/);
    await expect(extractSchema(fileOf('b.parquet', 'a,b'))).rejects.toThrow(/is not Parquet/);
    expect((await loadFile(fileOf('b.parquet', good))).length).toBe(100);
  });
});

describe('writing Parquet', () => {
  it.each(['none', 'snappy', 'gzip', 'zstd'])(
    'with compression %s gives a file that DuckDB reads',
    async (compression) => {
      const path = join(scratch(), 'a.parquet');
      const schema = { k: 'SYMBOL', at: 'DATETIME', s: 'SECOND', m: 'MONTH', n: 'LONG' };
      const row = { k: 'é', at: '2022-02-20T06:24:34', s: '06:24:34', m: '2022-02', n: 2n ** 53n + 1n };
      await saveFile(Batch.fromRows(schema, [row, {}]), path, { compression });
      expect(await duckdb(`from '${path}'`)).toEqual([
        ['é', '2022-02-20 06:24:34', '06:24:34', '2022-02-01', '9007199254740993'],
        [null, null, null, null, null],
      ]);
      const codec = compression === 'none' ? 'UNCOMPRESSED' : compression.toUpperCase();
      expect(await duckdb(`select distinct compression from parquet_metadata('${path}')`)).toEqual([[codec]]);
    },
  );
});
