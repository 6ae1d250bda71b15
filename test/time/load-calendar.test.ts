import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadCalendar, temporalSeq } from 'orcastream/time';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/runtime.js';

function load(content) {
  const folder = temporaryDirectory();
  writeFileSync(join(folder, 'XNYS.csv'), content);
  return loadCalendar(join(folder, 'XNYS.csv'));
}

const DATES = ['2024-01-01', '2024-07-04'];

test.each([
  ['holidayDate\n2024.07.04\n2024.01.01\n2024.07.04\n', { holidays: DATES }],
  ['tradingDate\r\n2024.07.04\r\n2024.01.01', { tradingDays: DATES }],
  [Buffer.from('\ufeff"Holiday Date"\r\n2024-01-01\r\n\r\n2024-07-04\r\n', 'utf16le'), { holidays: DATES }],
  ['name;holidayDate\nNew Year;2024.01.01\nFourth;2024.07.04\n', { holidays: DATES }],
  ['holidayDate\n', { holidays: [] }],
])('calendar file %# is read', async (content, wanted) => {
  expect(await load(content)).toEqual(wanted);
});

test.each([
  ['date\n2024.01.01\n', 'expected one column headed holidayDate or tradingDate'],
  ['holidayDate\n2024.01.01\n2024.02.30\n', 'line 3'],
])('calendar file %# is refused', async (content, message) => {
  await expect(load(content)).rejects.toThrow(message);
});

const data = process.env.ORCASTREAM_TEST_DATA;

test.runIf(data).each([
  ['XNYS', 252],
  ['XSHG', 242],
])('%s traded on %i days of 2024', async (name, days) => {
  const calendar = await loadCalendar(join(data, 'calendars', `${name}.csv`));
  expect(temporalSeq('2024-01-02', '2024-12-31', name, calendar)).toHaveLength(days);
});
