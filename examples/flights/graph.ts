/**
 * Three million US flights of January to June 2001, from the US Bureau of Transportation Statistics, and the FAA's list
 * of airports. Both come from the npm package vega-datasets.
 */
import { fileURLToPath } from 'node:url';
import type { Catalog, Source, StreamGraph } from 'orcastream';
import { fileSource } from 'orcastream/files';

const DATA = new URL('../../node_modules/vega-datasets/data/', import.meta.url);
export const FLIGHTS_FILE = fileURLToPath(new URL('flights-3m.parquet', DATA));
export const AIRPORTS_FILE = fileURLToPath(new URL('airports.csv', DATA));

const HOUR = 3_600_000;

export const STANDING = { origin: 'SYMBOL', city: 'STRING', flights: 'INT', minutesLate: 'DOUBLE' } as const;

export function buildFlightsGraph(catalog: Catalog, from: Source = fileSource(FLIGHTS_FILE)): StreamGraph {
  const graph = catalog.createStreamGraph('flights');

  const airports = graph.source(
    'airports',
    { iata: 'SYMBOL', city: 'SYMBOL' },
    { from: fileSource(AIRPORTS_FILE), readFirst: true },
  );
  const flights = graph.source(
    'flights',
    { date: 'TIMESTAMP', origin: 'SYMBOL', delay: 'INT' },
    { from, cacheSize: 100_000 },
  );

  const departures = flights.lookupJoinEngine(airports, {
    matchingColumn: [['origin'], ['iata']],
    metrics: { date: 'date', delay: 'delay', city: 'city' },
  });

  // Each hub watches something else. Flights from other airports cost one look-up.
  departures
    .sparseReactiveStateEngine({
      keyColumn: 'origin',
      extraColumn: 'date',
      metrics: [
        { origin: 'ORD', formula: 'mavg(delay, 100)', outputMetricKey: 'mean delay of the last 100' },
        {
          origin: 'ATL',
          formula: 'cumavgTopN(delay, delay, 10, false)',
          outputMetricKey: 'mean of the 10 worst delays',
        },
        { origin: 'DFW', formula: 'tmcount(date, delay, 1d)', outputMetricKey: 'flights in the last 24 hours' },
      ],
    })
    .sink('signals');

  departures
    .timeSeriesEngine({
      keyColumn: 'origin',
      timeColumn: 'date',
      windowSize: HOUR,
      step: HOUR,
      useWindowStartTime: true,
      metrics: {
        flights: { formula: 'count(delay)', type: 'INT' },
        meanDelay: { formula: 'avg(delay)', type: 'DOUBLE' },
      },
    })
    .sink('hours');

  departures
    .anomalyDetectionEngine({
      keyColumn: 'origin',
      timeColumn: 'date',
      windowSize: HOUR,
      step: HOUR,
      metrics: ['delay > 12 * 60', 'count(delay) >= 20 && avg(delay) > 90'],
      anomalyDescription: ['a flight over 12 hours late', 'a busy hour over 90 minutes late'],
    })
    .sink('alerts');

  // A wave of departures ends after three hours without one.
  const waves = departures
    .sessionWindowEngine({
      keyColumn: 'origin',
      timeColumn: 'date',
      sessionGap: 3 * HOUR,
      metrics: {
        city: { formula: 'last(city)', type: 'STRING' },
        flights: { formula: 'count(delay)', type: 'INT' },
        minutesLate: { formula: 'double(sum(delay))', type: 'DOUBLE' },
      },
    })
    .buffer('waves');

  const leaderboard = graph.sharedKeyedTable('leaderboard', 'origin', STANDING);
  waves
    .udfEngine((batch) => {
      for (const { origin, city, flights, minutesLate } of batch.toRows()) {
        const before = leaderboard.get(origin);
        leaderboard.append([
          {
            origin,
            city,
            flights: (before?.flights ?? 0) + (flights ?? 0),
            minutesLate: (before?.minutesLate ?? 0) + (minutesLate ?? 0),
          },
        ]);
      }
    })
    .setEngineName('scorer');

  return graph;
}
