import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadFile, loadHDF5, loadPandasHDF5 } from 'orcastream/files';
import { describe, expect, it } from 'vitest';
import { duckdb } from './support.js';

const folder = process.env.ORCASTREAM_TEST_DATA ?? '';
const isAbsent = !folder || !existsSync(folder);
if (isAbsent) console.warn('Skipping the files of other writers: ORCASTREAM_TEST_DATA does not name their folder.');

const expected = (format) =>
  isAbsent ? [] : Object.entries(JSON.parse(readFileSync(join(folder, format, 'expected.json'), 'utf8')));

function described(batch) {
  const columns = batch.columnNames;
  const rows = batch.toJSON().map((row) => columns.map((name) => row[name]));
  return { rowCount: batch.length, columns, types: columns.map((name) => batch.schema[name]), rows };
}

describe.skipIf(isAbsent)('files from other writers', () => {
  it.each(expected('parquet'))('%s', async (name, facts) => {
    const { rows, ...shape } = described(await loadFile(join(folder, 'parquet', name)));
    const nullCounts = shape.columns.map((_, i) => rows.filter((row) => row[i] === null).length);
    expect({ ...shape, nullCounts, firstRows: rows.slice(0, 3), lastRow: rows.at(-1) ?? null }).toEqual(facts);
  });

  it.each(expected('hdf5'))('%s', async (name, datasets) => {
    for (const [dataset, { reader, ...facts }] of Object.entries(datasets)) {
      const batch = await { loadHDF5, loadPandasHDF5 }[reader](join(folder, 'hdf5', name), dataset);
      expect(described(batch), dataset).toEqual(facts);
    }
  });

  it.each([
    ['example.csv', ['DATE', 'SYMBOL', 'DOUBLE', 'INT', 'DOUBLE', 'DOUBLE']],
    ['taq.csv', ['SYMBOL', 'DATE', 'SECOND', 'DOUBLE', 'DOUBLE', 'INT', 'INT', 'INT', 'SYMBOL', 'SYMBOL']],
  ])('%s has the rows that DuckDB finds', async (name, types) => {
    const path = join(folder, 'market', name);
    const asDuckDB = { DATE: 'DATE', SECOND: 'TIME', DOUBLE: 'DOUBLE', INT: 'INT', SYMBOL: 'TEXT' };
    const options = `nullstr = ['null', ''], quote = '"', dateformat = '%Y.%m.%d', types = [${types.map((type) => `'${asDuckDB[type]}'`)}]`;
    const read = described(await loadFile(path));
    expect(read.types).toEqual(types);
    expect(read.rows).toEqual(await duckdb(`from read_csv('${path}', ${options})`));
  });
});
