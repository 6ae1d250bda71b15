import { fileSource, loadFile } from 'orcastream/files';
import { backfill, loadParquetEx, loadTable } from 'orcastream/history';
import { expect, test } from 'vitest';
import { AIRPORTS_FILE, buildFlightsGraph, FLIGHTS_FILE } from '../../examples/flights/graph.js';
import { open } from '../support/runtime.js';
import { lines } from './support.js';

test('the flights give the same results live and backfilled, at once and a month at a time', async () => {
  const { orca } = await open();
  const graph = buildFlightsGraph(orca, fileSource(FLIGHTS_FILE));
  await graph.submit();
  await graph.finished();
  const engines = JSON.stringify(orca.getOrcaStreamEngineMeta('flights'));

  const schema = { date: 'TIMESTAMP', origin: 'SYMBOL', delay: 'INT' } as const;
  const { rows } = await loadParquetEx(orca, 'flights', FLIGHTS_FILE, { schema, partitionBy: 'date' });
  const airports = await loadFile(AIRPORTS_FILE);
  const names = ['signals', 'hours', 'alerts', 'waves'];
  const outputs = Object.fromEntries(names.map((name) => [name, name]));
  const options = { inputs: { airports }, createTables: true };
  const report = await backfill(orca, 'flights', { ...options, outputs, from: '2001-01-01', to: '2001-07-02' });
  expect(report.rowsRead).toBe(rows + airports.length);
  const expectLive = async (name, table) => {
    const [live, backfilled] = [lines(await orca.table(name).read()), lines(await loadTable(orca, table).read())];
    expect(live.length, name).toBeGreaterThan(100);
    expect(backfilled.length, name).toBe(live.length);
    expect(
      backfilled.find((line, i) => line !== live[i]),
      name,
    ).toBeUndefined();
  };
  for (const name of names) await expectLive(name, name);

  for (const month of [3, 1, 7, 2, 6, 4, 5]) {
    const range = { from: `2001-0${month}-01`, to: `2001-0${month + 1}-01` };
    await backfill(orca, 'flights', { ...options, ...range, outputs: { hours: 'hours_by_month' } });
  }
  await expectLive('hours', 'hours_by_month');
  expect(JSON.stringify(orca.getOrcaStreamEngineMeta('flights'))).toBe(engines);
}, 180_000);
