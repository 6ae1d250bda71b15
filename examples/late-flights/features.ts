/**
 * What is known of a flight as it leaves. In the data, `date` is the actual departure in local time, and `delay` is how
 * late the flight arrived, which nobody knows until it has landed. The features therefore use the delays of other flights
 * only after those have had time to land, and compare times only within one airport.
 */
import type { DStream, Source, StreamGraph } from 'orcastream';

export const FLIGHT = {
  date: 'TIMESTAMP',
  origin: 'SYMBOL',
  destination: 'SYMBOL',
  distance: 'INT',
  delay: 'INT',
} as const;

export const FEATURES = ['hour', 'distance', 'airportLate', 'airportDelay', 'routeLate'] as const;

type Featured = { date: 'TIMESTAMP'; delay: 'INT'; distance: 'INT'; late: 'BOOL' } & Record<
  Exclude<(typeof FEATURES)[number], 'distance'>,
  'DOUBLE'
>;

const double = (formula: string): { formula: string; type: 'DOUBLE' } => ({ formula, type: 'DOUBLE' });

/** Of the flights of up to 500 miles, which land within three hours. */
const short = (value: string): string => `avg(iif(right.distance <= 500, ${value}, NULL))`;

/** The same graph makes the rows for training and for scoring, so the two cannot drift apart. */
export function withFeatures(graph: StreamGraph, from: Source): DStream<Featured> {
  const flights = graph.source('flights', FLIGHT, { from, cacheSize: 100_000 });
  const own = { delay: 'delay', distance: 'distance' } as const;
  return flights
    .windowJoinEngine(flights, {
      matchingColumn: 'origin',
      timeColumn: 'date',
      window: ['-6H', '-3H'],
      metrics: {
        ...own,
        destination: 'destination',
        airportLate: double(`nullFill(${short('right.delay >= 15')}, 0.2)`),
        airportDelay: double(`nullFill(${short('right.delay')}, 0)`),
      },
    })
    .windowJoinEngine(flights, {
      matchingColumn: ['origin', 'destination'],
      timeColumn: 'date',
      window: ['-96H', '-18H'],
      metrics: {
        ...own,
        airportLate: 'airportLate',
        airportDelay: 'airportDelay',
        // A route with few flights stays near the usual share.
        routeLate: double('(nullFill(sum(right.delay >= 15), 0) + 1.0) / (count(right.delay) + 5)'),
        // The day starts at four, so that a flight after midnight counts as late in the evening.
        hour: double('double((hour(date) + 20) % 24 + 4)'),
        // The Bureau of Transportation Statistics counts 15 minutes as late.
        late: { formula: 'delay >= 15', type: 'BOOL' },
      },
    });
}
