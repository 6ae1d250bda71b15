import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { Batch } from 'orcastream';
import { loadRecord, readRecord, writeRecord } from 'orcastream/files';
import { describe, expect, it } from 'vitest';
import { fileOf, SAMPLES, scratch } from './support.js';

const hexOf = (path) => readFileSync(path).toString('hex');
const binary = (hex) => fileOf('a.dat', Buffer.from(hex.replaceAll(' ', ''), 'hex'));

describe('binary records', () => {
  it.each(['little', 'big'])('hold every number and time, and null, in %s-endian order', async (byteOrder) => {
    const columns = Object.entries(SAMPLES).filter(([type]) => !['STRING', 'SYMBOL', 'BLOB'].includes(type));
    const schema = columns.map(([type]) => [type, type]);
    const batch = Batch.fromColumns(schema, Object.fromEntries(columns.map(([type, two]) => [type, [...two, null]])));
    const path = join(scratch(), 'a.dat');
    expect(await writeRecord(path, batch, { byteOrder })).toBe(3);
    expect(readFileSync(path)).toHaveLength(3 * (2 + 2 + 8 * 4 + 5 * 8));
    expect((await loadRecord(path, schema, { byteOrder })).toJSON()).toEqual(batch.toJSON());
  });

  it('have no padding, and the least value for null', async () => {
    const path = join(scratch(), 'a.dat');
    const schema = { b: 'BOOL', s: 'SHORT', m: 'MONTH', f: 'FLOAT' };
    const batch = Batch.fromRows(schema, [{ s: 1 }, { b: true, s: 10, m: '2022-02', f: 1 }, {}]);
    expect(await writeRecord(path, batch, { offset: 1 })).toBe(2);
    expect(hexOf(path)).toBe('010a00c95e00000000803f' + '80008000000080ffff7fff');
    await expect(writeRecord(path, batch, { offset: 2, length: 2 })).rejects.toThrow(/there are only 3 rows/);
    await expect(writeRecord(path, Batch.fromRows(schema, [{ s: -32768 }]))).rejects.toThrow(/stands for null/);
  });

  it('may have text of a declared width, after a header', async () => {
    const path = binary('ffff 41420000 01 00000000 02 41424344 03');
    const layout = [
      ['sym', 'SYMBOL', 4],
      ['n', 'CHAR'],
    ];
    expect((await loadRecord(path, layout, { skipBytes: 2 })).toJSON().map(({ sym }) => sym)).toEqual([
      'AB',
      null,
      'ABCD',
    ]);
    expect((await loadRecord(path, layout, { skipBytes: 7, count: 1 })).toJSON()).toEqual([{ sym: null, n: 2 }]);
    await expect(loadRecord(path, { sym: 'SYMBOL' })).rejects.toThrow(/needs a width in bytes/);
  });

  it('are refused when the last is partial, or a value is none of its type', async () => {
    await expect(loadRecord(binary('01000000 02'), { n: 'INT' })).rejects.toThrow(/last record has 1 of its 4 bytes/);
    await expect(readRecord(binary('01000000 02'), new Int32Array(2))).rejects.toThrow(/1 of its 4 bytes/);
    await expect(loadRecord(binary('01 07'), { b: 'BOOL' })).rejects.toThrow(/row 2, column "b": expected BOOL/);
  });

  it('fill typed arrays, call after call', async () => {
    const path = join(scratch(), 'a.dat');
    const handle = await open(path, 'w+');
    await writeRecord(handle, [Int16Array.of(1, 2), Float64Array.of(0.5, NaN)]);
    await writeRecord(handle, [Int16Array.of(3), Float64Array.of(2.5)]);
    await handle.close();
    const [ids, prices] = [new Int16Array(5), new Float64Array(5)];
    const reading = await open(path);
    expect(await readRecord(reading, [ids, prices], { length: 1 })).toBe(1);
    expect(await readRecord(reading, [ids, prices], { offset: 2 })).toBe(2);
    await reading.close();
    expect([[...ids], [...prices]]).toEqual([
      [1, 0, 2, 3, 0],
      [0.5, 0, NaN, 2.5, 0],
    ]);
  });

  it('of one field are a vector, in either byte order', async () => {
    const path = join(scratch(), 'a.dat');
    await writeRecord(path, Int16Array.of(10));
    const value = new Int16Array(1);
    await readRecord(path, value, { byteOrder: 'big' });
    expect(value[0]).toBe(2560);
  });
});
