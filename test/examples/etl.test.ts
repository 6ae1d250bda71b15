import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openRuntime } from 'orcastream';
import { loadTable } from 'orcastream/history';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import pipeline from '../../examples/etl/pipeline.js';
import { runDay } from '../../examples/etl/steps.js';
import { barsOf, groupsOf, snapshotsIn, withoutRepeats } from './etl-reference.js';

const [FIRST_DAY, LAST_DAY] = ['2020-12-31', '2021-01-04'];
const folder = mkdtempSync(join(tmpdir(), 'orcastream-etl-'));
const fileOf = (day) => join(folder, 'incoming', `snapshots-${day}.csv`);

let printed;
let raw;
let runtime;
let market;

beforeAll(async () => {
  const table = vi.spyOn(console, 'table').mockImplementation(() => {});
  const argv = vi.spyOn(process, 'argv', 'get').mockReturnValue(['node', 'main.ts', folder, FIRST_DAY, LAST_DAY]);
  await import('../../examples/etl/main.js');
  printed = table.mock.calls.map(([rows]) => rows);
  for (const spy of [table, argv]) spy.mockRestore();

  raw = [FIRST_DAY, LAST_DAY].flatMap((day) => snapshotsIn(fileOf(day)));
  runtime = await openRuntime({ dir: join(folder, 'data') });
  await pipeline((market = runtime.catalog('market')));
}, 120_000);

afterAll(async () => {
  await runtime?.close();
  rmSync(folder, { recursive: true });
});

/** By security and time. Each row is text, since thousands of wide objects are slow to compare. */
function linesOf(rows) {
  const cellOf = (row, name) => (['Amount', 'Vwap'].includes(name) ? row[name]?.toFixed(6) : row[name]);
  const names = Object.keys(rows[0]).sort();
  const groups = groupsOf(rows, (row) => row.SecurityID + (row.DateTime ?? row.TradeDate));
  return [names.join(), ...groups.flat().map((row) => JSON.stringify(names.map((name) => cellOf(row, name))))];
}

async function expectTablesOf(snapshots) {
  const stored = async (name) => linesOf((await loadTable(market, name).read()).toJSON());
  const clean = withoutRepeats(snapshots);
  expect(loadTable(market, 'raw_snapshots').describe().rows).toBe(snapshots.length);
  expect(await stored('snapshots')).toEqual(linesOf(clean));
  expect(await stored('minute_bars')).toEqual(
    linesOf(barsOf(clean, 'DateTime', (time) => `${time.slice(0, 17)}00.000`)),
  );
  expect(await stored('daily_bars')).toEqual(linesOf(barsOf(clean, 'TradeDate', (time) => time.slice(0, 10))));
}

test('the files have repeats that are equal and that differ, minutes without a snapshot, and empty levels', () => {
  const repeats = groupsOf(raw, (row) => row.SecurityID + row.DateTime).filter((rows) => rows.length > 1);
  expect(new Set(repeats.map(([first, second]) => first.LastPx === second.LastPx))).toEqual(new Set([true, false]));
  expect(groupsOf(raw, (row) => row.SecurityID + row.DateTime.slice(0, 16)).length).toBeLessThan(2 * 3 * 60);
  expect(raw.some((row) => row.BidPrice.includes(null))).toBe(true);
});

test('the tables equal a calculation from the text of the files', () => expectTablesOf(raw));

test('the queries print the daily bars, and the depth of the last day', () => {
  const clean = withoutRepeats(raw);
  expect(linesOf(printed[0])).toEqual(linesOf(barsOf(clean, 'TradeDate', (time) => time.slice(0, 10))));
  const lastDay = clean.filter((row) => row.DateTime.startsWith(LAST_DAY));
  expect(printed[1]).toEqual(
    groupsOf(lastDay, (row) => row.SecurityID).map((rows) => ({
      SecurityID: rows[0].SecurityID,
      snapshots: rows.length,
      bidDepth: Math.round(rows.flatMap((row) => row.BidOrderQty.slice(0, 5)).reduce((a, b) => a + b) / rows.length),
    })),
  );
});

test('a day that is run again changes nothing', async () => {
  await runDay(market, LAST_DAY, fileOf(LAST_DAY));
  await expectTablesOf(raw);
});

test("a corrected file replaces its day and no other, and another day's file is refused", async () => {
  const corrected = join(folder, 'corrected.csv');
  const lines = readFileSync(fileOf(FIRST_DAY), 'utf8').split('\n').slice(0, 50);
  writeFileSync(corrected, lines.filter((line) => !line.startsWith('BOLT')).join('\n'));
  await runDay(market, FIRST_DAY, corrected);
  await expect(runDay(market, LAST_DAY, corrected)).rejects.toThrow(FIRST_DAY);
  await expectTablesOf([...snapshotsIn(corrected), ...raw.filter((row) => row.DateTime.startsWith(LAST_DAY))]);
});
