import type { Batch, Catalog } from 'orcastream';
import type { STANDING } from './graph.js';

const SHOWN_ROWS = 5;
/** Fewer flights than this say little about an airport, or about an hour. */
const LEAST_FLIGHTS = { airport: 20_000, hour: 20 };

const count = (value: number | null): string => (value ?? 0).toLocaleString('en');
const minute = (time: Date | null): string => time!.toISOString().slice(0, 16).replace('T', ' ');

function section(title: string, lines: readonly string[]): string {
  return [title, ...lines.map((line) => `  ${line}`)].join('\n');
}

function leaderboard(catalog: Catalog): string {
  const lines = catalog
    .getUdfEngineVariable<Batch<typeof STANDING>>('scorer', 'leaderboard')
    .toRows()
    .filter(({ flights }) => flights! >= LEAST_FLIGHTS.airport)
    .map((row) => ({ ...row, mean: row.minutesLate! / row.flights! }))
    .sort((a, b) => b.mean - a.mean)
    .slice(0, SHOWN_ROWS)
    .map(
      ({ origin, city, mean, flights }) =>
        `${origin}  ${city!.padEnd(18)}${mean.toFixed(1).padStart(5)} min over ${count(flights)} flights`,
    );
  return section('Large airports with the longest mean delay (shared keyed table)', lines);
}

/** The rows at which a column is greatest, of those that pass a test. */
function topRows(values: ArrayLike<number>, passes: (row: number) => boolean = () => true): number[] {
  const rows = Array.from(values, (_, row) => row).filter(passes);
  return rows.sort((a, b) => values[b] - values[a]).slice(0, SHOWN_ROWS);
}

async function read<S extends Batch['schema']>(catalog: Catalog, table: string): Promise<Batch<S>> {
  return (await catalog.table(table).read()) as Batch<S>;
}

async function worstHours(catalog: Catalog): Promise<string> {
  const hours = await read<{ date: 'TIMESTAMP'; origin: 'SYMBOL'; flights: 'INT'; meanDelay: 'DOUBLE' }>(
    catalog,
    'hours',
  );
  const [dates, { dictionary, codes }] = [hours.column('date'), hours.column('origin')];
  const [flights, delays] = [hours.column('flights'), hours.column('meanDelay')];
  const lines = topRows(delays, (row) => flights[row] >= LEAST_FLIGHTS.hour).map(
    (row) =>
      `${dictionary[codes[row]]}  ${minute(new Date(Number(dates[row])))}  ${delays[row].toFixed(0)} min over ${flights[row]} flights`,
  );
  return section(`Worst of ${count(hours.length)} airport hours (time windows)`, lines);
}

async function longestWaves(catalog: Catalog): Promise<string> {
  const waves = await read<{ date: 'TIMESTAMP'; origin: 'SYMBOL'; flights: 'INT' }>(catalog, 'waves');
  const rows = waves.toRows();
  const lines = topRows(waves.column('flights')).map(
    (row) =>
      `${rows[row].origin}  ${minute(rows[row].date)}  ${count(rows[row].flights)} departures without a three-hour pause`,
  );
  return section(`Longest of ${count(waves.length)} waves (session windows)`, lines);
}

async function latestSignals(catalog: Catalog): Promise<string> {
  const signals = await read<{ origin: 'SYMBOL'; outputMetricKey: 'STRING'; outputValue: 'DOUBLE' }>(
    catalog,
    'signals',
  );
  const [{ dictionary, codes }, names] = [signals.column('origin'), signals.column('outputMetricKey')];
  const lines = [...new Set(codes)].map((code) => {
    const row = codes.lastIndexOf(code);
    return `${dictionary[code]}  ${names[row]}: ${count(signals.column('outputValue')[row])}`;
  });
  return section(`Last of ${count(signals.length)} signals (sparse rules)`, lines);
}

async function alertCounts(catalog: Catalog): Promise<string> {
  const reasons = (await read<{ metric: 'STRING' }>(catalog, 'alerts')).column('metric');
  const lines = [...new Set(reasons)].map(
    (reason) => `${count(reasons.filter((other) => other === reason).length).padStart(4)} times ${reason}`,
  );
  return section('Alerts (anomaly detection)', lines);
}

/** What the finished graph found, as text. */
export async function report(catalog: Catalog): Promise<string> {
  const tables = await Promise.all([worstHours, longestWaves, latestSignals, alertCounts].map((part) => part(catalog)));
  return [leaderboard(catalog), ...tables].join('\n\n');
}
