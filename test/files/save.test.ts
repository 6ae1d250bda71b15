import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { Batch } from 'orcastream';
import { loadFile, saveFile } from 'orcastream/files';
import { describe, expect, it } from 'vitest';
import { everyType, fileOf, scratch } from './support.js';

const TYPED = ['parquet', 'arrow', 'arrows'];
const FORMATS = ['csv', 'tsv', 'csv.gz', 'jsonl', 'json', ...TYPED];

describe('saveFile', () => {
  it.each(FORMATS)('writes every type, null and no rows as %s, and reads them back', async (extension) => {
    const path = join(scratch(), 'new folder', `a.${extension}`);
    const batch = everyType();
    const options = TYPED.includes(extension) ? {} : { schema: batch.schema };
    expect(await saveFile([batch, batch], path)).toBe(6);
    const read = await loadFile(path, options);
    expect(read.schema).toEqual(batch.schema);
    expect(read.toJSON()).toEqual([...batch.toJSON(), ...batch.toJSON()]);
    await saveFile(Batch.fromRows(batch.schema, []), path);
    expect(await loadFile(path, options)).toMatchObject({ length: 0, schema: batch.schema });
  });

  it('writes any text to CSV so that it comes back the same', async () => {
    const path = join(scratch(), 'a.csv');
    const text = fc.string({ unit: fc.constantFrom(...'",;|\t\r\n \\a1é', 'NA', 'null'), maxLength: 5 });
    const schema = { left: 'STRING', right: 'SYMBOL' };
    const roundTrip = async (rows) => {
      const batch = Batch.fromRows(schema, rows);
      await saveFile(batch, path, { escapeFormulas: false });
      expect((await loadFile(path, { schema })).toJSON()).toEqual(batch.toJSON());
    };
    await fc.assert(fc.asyncProperty(fc.array(fc.record({ left: text, right: text })), roundTrip), { numRuns: 60 });
  });

  it('keeps text that a spreadsheet would run from being run', async () => {
    const path = join(scratch(), 'a.csv');
    const batch = Batch.fromColumns(
      { '=h': 'STRING', n: 'FLOAT' },
      { '=h': ['=1+1', ' @a', 'a;-b'], n: [-1.1, 2, null] },
    );
    await saveFile(batch, path);
    expect(readFileSync(path, 'utf8')).toBe(`'=h,n\n'=1+1,-1.1\n' @a,2\n"a;-b",\n`);
    await saveFile(batch, path, { escapeFormulas: false, header: false, delimiter: ';' });
    expect(readFileSync(path, 'utf8')).toBe(`=1+1;-1.1\n" @a";2\n"a;-b";\n`);
  });

  it.each(['csv', 'csv.gz', 'parquet', 'arrow'])(
    'leaves the old %s file alone when the data fails',
    async (extension) => {
      const path = fileOf(`a.${extension}`, 'old');
      async function* failing() {
        yield everyType();
        throw new Error('no more');
      }
      await expect(saveFile(failing(), path)).rejects.toThrow('no more');
      expect([readFileSync(path, 'utf8'), readdirSync(dirname(path))]).toEqual(['old', [`a.${extension}`]]);
    },
  );

  it.each([
    ['a.h5', {}, /HDF5 can only be read/],
    ['a.parquet.gz', {}, /Set the option compression/],
    ['a.csv', { compression: 'zstd' }, /option compression is for parquet files/],
    ['a.bin', {}, /column "BOOL\[\]" is BOOL\[\], and binary records are written with numbers and times only/],
    ['a', {}, /Set format to one of/],
  ])('refuses %s with %o', async (name, options, message) => {
    await expect(saveFile(everyType(), join(scratch(), name), options)).rejects.toThrow(message);
  });
});
