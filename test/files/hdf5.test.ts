import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import * as h5wasm from 'h5wasm/node';
import { fileSource, loadFile, loadHDF5, loadPandasHDF5, lsTable } from 'orcastream/files';
import { describe, expect, it } from 'vitest';
import { pickledNames } from '../../src/formats/hdf5/pickle.js';
import { chunksOf, fileOf, scratch } from './support.js';

async function written(fill) {
  await h5wasm.ready;
  const path = join(scratch(), 'a.h5');
  const file = new h5wasm.File(path, 'w');
  fill(file);
  file.close();
  return path;
}

const sample = () =>
  written((file) => {
    file.create_dataset({ name: 'matrix', data: Float64Array.of(1.5, NaN, 300, -2.5, 5, 6), shape: [3, 2] });
    file.create_dataset({ name: 'cube', data: new Int8Array(8), shape: [2, 2, 2] });
    const group = file.create_group('group');
    group.create_dataset({ name: 'wide', data: BigUint64Array.of(2n ** 53n + 1n, 2n ** 64n - 1n) });
    group.create_dataset({ name: 'names', data: ['Zürich', ''] });
    const members = new Map([
      ['id', Int32Array.of(1, 2)],
      ['price', Float32Array.of(0.5, 1.5)],
    ]);
    file.create_dataset({ name: 'trades', data: members });
  });

const arrays = (batch) => batch.toJSON().map(Object.values);

describe('HDF5', () => {
  it('lists datasets, and names the nearest to one that is missing', async () => {
    const path = await sample();
    expect((await lsTable(path)).map(({ name, shape }) => `${name} ${shape}`)).toEqual([
      '/cube 2,2,2',
      '/group/names 2',
      '/group/wide 2',
      '/matrix 3,2',
      '/trades 2',
    ]);
    await expect(loadHDF5(path, 'matrx')).rejects.toThrow(/no dataset "matrx"\. Did you mean "\/matrix"\?/);
    await expect(loadFile(path)).rejects.toThrow(/holds 5 datasets\. Set dataset to one of "\/cube"/);
    await expect(loadHDF5(path, 'cube')).rejects.toThrow(/has 3 dimensions/);
    await expect(lsTable(fileOf('a.h5', 'text'))).rejects.toThrow(/a\.h5: the HDF5 data cannot be read/);
  });

  it('reads the booleans of h5py as an enum, or as BOOL where that is declared', async () => {
    const packed =
      'H4sIAHs7J2sC/+v0cHHj5ZLiYgABDg4GFgYBBmTwHwqYOFD5MPkEKM0IpTug9AommDgjWE4CKi4INR9dXUiQqytI9X80ALPHgAVCczCMg' +
      'pEIPFwdA0B0BJQPS6UnmFDVJaGlRw8K7WVkYIWYxQjjQ1IyIyNEAGY9jGZm0ICkdyaIFgEOmFYOBjdHn2BXcFoPdYU5khUoDpJnYmJihK' +
      'iCmM/MCEvqaB5kqBjQeAj283cB5WhYPlRgHk2bo2AUDFXAyAAAdxLZ1wIIAAA=';
    const path = fileOf('a.h5', gunzipSync(Buffer.from(packed, 'base64')));
    expect(arrays(await loadFile(path))).toEqual([['TRUE'], ['FALSE']]);
    expect(arrays(await loadFile(path, { schema: { col_0: 'BOOL' } }))).toEqual([[true], [false]]);
  });

  it('reads numbers, text and compounds', async () => {
    const path = await sample();
    expect(arrays(await loadHDF5(path, '/group/wide'))).toEqual([['9007199254740993'], ['9223372036854775807']]);
    expect(arrays(await loadHDF5(path, 'group/names'))).toEqual([['Zürich'], [null]]);
    const trades = await loadHDF5(path, 'trades', { startRow: 1, rowNum: 5 });
    expect([trades.schema, arrays(trades)]).toEqual([{ id: 'INT', price: 'FLOAT' }, [[2, 1.5]]]);
  });

  it('renames, rounds and clamps by position in loadHDF5', async () => {
    const path = await sample();
    const batch = await loadHDF5(path, 'matrix', { schema: { a: 'CHAR', b: 'INT' }, rowNum: 2 });
    expect(batch.toJSON()).toEqual([
      { a: 2, b: null },
      { a: 127, b: -3 },
    ]);
    await expect(loadHDF5(path, 'matrix', { schema: { a: 'INT' } })).rejects.toThrow(/"matrix" has 2/);
  });

  it('is a source that resumes', async () => {
    const source = fileSource(await sample(), { dataset: 'matrix', startRow: 1, batchSize: 1 });
    const [first, second] = await chunksOf(source, { col_0: 'INT' });
    expect([first.rows, second.rows]).toEqual([[{ col_0: 300 }], [{ col_0: 5 }]]);
    expect((await chunksOf(source, { col_0: 'INT' }, first.position)).map(({ rows }) => rows)).toEqual([second.rows]);
  });

  it('reads a pandas frame in its own column order', async () => {
    const path = await written((file) => {
      const frame = file.create_group('frame');
      frame.create_attribute('pandas_type', 'frame');
      const add = (name, data, shape) => frame.create_dataset({ name, data, shape });
      add('axis0', ['at', 'price']);
      add('axis1', BigInt64Array.of(7n, 8n));
      add('block0_items', ['price']);
      add('block0_values', Float64Array.of(0.5, NaN), [2, 1]);
      add('block1_items', ['at']);
      add('block1_values', BigInt64Array.of(1n, -(2n ** 63n)), [2, 1]).create_attribute('value_type', 'datetime64[us]');
    });
    expect(await lsTable(path)).toEqual([{ name: '/frame', shape: [2, 2], isPandas: true }]);
    expect(arrays(await loadPandasHDF5(path, 'frame'))).toEqual([
      [7, '1970-01-01T00:00:00.000001000', 0.5],
      [8, null, null],
    ]);
  });

  it('reads a pandas frame without rows, which is stored as dummies', async () => {
    const path = await written((file) => {
      const frame = file.create_group('frame');
      frame.create_attribute('pandas_type', 'frame');
      for (const name of ['axis0', 'block0_items']) frame.create_dataset({ name, data: ['a', 'b'] });
      for (const name of ['axis1', 'block0_values']) {
        const dummy = frame.create_dataset({ name, data: new Float64Array(1) });
        dummy.create_attribute('shape', '(I0\ntp0\n.');
        dummy.create_attribute('value_type', 'int32');
      }
    });
    expect(await loadFile(path)).toMatchObject({ length: 0, schema: { index: 'INT', a: 'INT', b: 'INT' } });
  });

  it('reads pickled names as text, and refuses a pickle that would call anything', () => {
    expect(pickledNames('(lp0\n(I1\n(lp1\nVé\\u4e0a\np2\naI7\nag2\natp3\na.')).toEqual(['1', 'é上', '7', 'é上']);
    expect(() => pickledNames("cbuiltins\nlen\n(S'a'\ntR.")).toThrow(/not plain text/);
  });
});
