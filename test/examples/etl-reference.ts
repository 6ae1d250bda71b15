/** What the ETL should store, worked out from the text of its files without orcastream. */
import { readFileSync } from 'node:fs';

const TEXT_COLUMNS = ['SecurityID', 'DateTime', 'InstrumentStatus'];

/** The rows of a file in its order, with `BidPrice0`, `BidPrice1` and so on gathered into `BidPrice`. */
export function snapshotsIn(path) {
  const [names, ...lines] = readFileSync(path, 'utf8')
    .trimEnd()
    .split('\n')
    .map((line) => line.split(','));
  const columns = names.map((name) => /^(\D+)(\d*)$/.exec(name));
  return lines.map((cells) => {
    const row = {};
    columns.forEach(([, name, level], i) => {
      const value = cells[i] === '' ? null : TEXT_COLUMNS.includes(name) ? cells[i] : Number(cells[i]);
      if (level === '') row[name] = value;
      else (row[name] ??= [])[level] = value;
    });
    return row;
  });
}

export function groupsOf(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) groups.set(keyOf(row), [...(groups.get(keyOf(row)) ?? []), row]);
  return [...groups.keys()].sort().map((key) => groups.get(key));
}

/** Ordered by security and time. */
export function withoutRepeats(snapshots) {
  return groupsOf(snapshots, (row) => row.SecurityID + row.DateTime).map(([first]) => first);
}

/** A bar's volume is the day's total at its end, less that at the end of the bar before. */
export function barsOf(snapshots, timeColumn, startOf) {
  const days = groupsOf(snapshots, (row) => row.SecurityID + row.DateTime.slice(0, 10));
  return days.flatMap((day) =>
    groupsOf(day, (row) => startOf(row.DateTime)).map((rows, i, groups) => {
      const [last, before] = [rows.at(-1), groups[i - 1]?.at(-1)];
      const prices = rows.map((row) => row.LastPx);
      const Volume = last.TotalVolumeTrade - (before?.TotalVolumeTrade ?? 0);
      const Amount = last.TotalValueTrade - (before?.TotalValueTrade ?? 0);
      return {
        [timeColumn]: startOf(last.DateTime),
        SecurityID: last.SecurityID,
        Open: prices[0],
        High: Math.max(...prices),
        Low: Math.min(...prices),
        Close: last.LastPx,
        Volume,
        Amount,
        Vwap: Volume === 0 ? null : Amount / Volume,
      };
    }),
  );
}
