import { loadFile } from 'orcastream/files';
import { backfill, loadParquetEx, loadTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { AIRPORTS_FILE, buildFlightsGraph, FLIGHTS_FILE } from '../../examples/flights/graph.js';
import { scalarAt } from '../../src/data/column.js';
import { sortBatch } from '../../src/partitioned/sort.js';
import { open } from '../support/runtime.js';

/** Compares every cell, in whatever order the rows are. */
function expectSameRows(given, wanted, name) {
  expect([given.schema, given.length], name).toEqual([wanted.schema, wanted.length]);
  expect(wanted.length, name).toBeGreaterThan(100);
  const [a, b] = [given, wanted].map((batch) => sortBatch(batch, [...batch.fields.keys()]).columns);
  let differences = 0;
  for (const [i, column] of a.entries()) {
    for (let row = 0; row < given.length; row++) if (scalarAt(column, row) !== scalarAt(b[i], row)) differences++;
  }
  expect(differences, name).toBe(0);
}

test('the flights give the same results live and backfilled, at once and day by day', async () => {
  const { orca } = await open();
  const graph = buildFlightsGraph(orca);
  await graph.submit();
  await graph.finished();
  const engines = orca.getOrcaStreamEngineMeta('flights');

  const schema = { date: 'TIMESTAMP', origin: 'SYMBOL', delay: 'INT' } as const;
  const { rows } = await loadParquetEx(orca, 'flights', FLIGHTS_FILE, { schema, partitionBy: 'date' });
  const airports = await loadFile(AIRPORTS_FILE);
  const names = ['signals', 'hours', 'alerts', 'waves'];
  const outputs = Object.fromEntries(names.map((name) => [name, name]));
  const options = { inputs: { airports }, createTables: true };
  const report = await backfill(orca, 'flights', { ...options, outputs, from: '2001-01-01', to: '2001-07-02' });
  expect(report.rowsRead).toBe(rows + airports.length);
  for (const name of names) expectSameRows(await loadTable(orca, name).read(), await orca.table(name).read(), name);

  for (const day of [3, 1, 2, 1]) {
    const range = { from: `2001-03-0${day}`, to: `2001-03-0${day + 1}` };
    await backfill(orca, 'flights', { ...options, ...range, outputs: { hours: 'by_day' } });
  }
  const whole = await loadTable(orca, 'hours').read({ range: { from: '2001-03-01', to: '2001-03-04' } });
  expectSameRows(await loadTable(orca, 'by_day').read(), whole, 'day by day');
  expect(orca.getOrcaStreamEngineMeta('flights')).toEqual(engines);
}, 600_000);
