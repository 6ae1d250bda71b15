import { Batch, iterableSource, openRuntime } from 'orcastream';
import { scanFile } from 'orcastream/files';
import { adaBoostClassifier, logisticRegression } from 'orcastream/ml';
import { FLIGHTS_FILE } from '../flights/graph.js';
import { FEATURES, FLIGHT, withFeatures } from './features.js';

export const FEBRUARY = Date.UTC(2001, 1, 1);

/** How a classifier's calls fell. */
export interface Tally {
  flights: number;
  late: number;
  calledLate: number;
  rightlyCalledLate: number;
}

/** The flights that left before `end`. The file is in order of time. */
async function* flightsBefore(end: number): AsyncGenerator<Batch<typeof FLIGHT>> {
  for await (const batch of scanFile(FLIGHTS_FILE, { schema: FLIGHT })) {
    const rows = batch.column('date').findIndex((date) => date >= end);
    yield rows < 0 ? batch : Batch.fromRows(FLIGHT, batch.toRows().slice(0, rows));
    if (rows >= 0) return;
  }
}

type Featured = ReturnType<typeof withFeatures>;

/** Streams the flights before `end` through the features, and through whatever `build` puts after them. */
async function stream(end: number, build: (featured: Featured) => void): Promise<void> {
  const runtime = await openRuntime();
  const graph = (await runtime.createCatalog('orca')).createStreamGraph('lateFlights');
  build(withFeatures(graph, iterableSource(flightsBefore(end))));
  await graph.submit();
  await graph.finished();
  await runtime.close();
}

export async function januaryFeatures(): Promise<Batch[]> {
  const batches: Batch[] = [];
  await stream(FEBRUARY, (featured) => featured.sink((batch) => batches.push(batch)));
  return batches;
}

/** Fits on January, and tallies each model's calls on the flights from February up to `end`. */
export async function trainAndScore(end = Infinity): Promise<Record<string, Tally>> {
  const january = await januaryFeatures();
  const models = {
    'logistic regression': logisticRegression(january, 'late', FEATURES),
    AdaBoost: adaBoostClassifier(january, 'late', FEATURES, 2, { maxDepth: 6 }),
  };
  const tallies: Record<string, Tally> = {};
  // January passes again, since the first days of February look back on it.
  await stream(end, (featured) => {
    for (const [name, model] of Object.entries(models)) {
      const tally = (tallies[name] = { flights: 0, late: 0, calledLate: 0, rightlyCalledLate: 0 });
      featured.predict(model).sink((batch) => {
        const [dates, late, called] = [batch.column('date'), batch.column('late'), batch.column('prediction')];
        for (let row = 0; row < batch.length; row++) {
          if (dates[row] < FEBRUARY) continue;
          tally.flights++;
          tally.late += late[row];
          tally.calledLate += called[row];
          tally.rightlyCalledLate += called[row] & late[row];
        }
      });
    }
  });
  return tallies;
}

export function accuracyOf({ flights, late, calledLate, rightlyCalledLate }: Tally): number {
  return 1 - (late + calledLate - 2 * rightlyCalledLate) / flights;
}

/** The majority class, of January as of the later months, is "on time". */
export function baselineOf(tally: Tally): Tally {
  return { ...tally, calledLate: 0, rightlyCalledLate: 0 };
}
