import { iterableSource } from 'orcastream';
import { expect, test } from 'vitest';
import { accuracyOf, baselineOf, trainAndScore } from '../../examples/late-flights/classifier.js';
import { FEATURES, withFeatures } from '../../examples/late-flights/features.js';
import { open } from '../support/runtime.js';

test('models that were fitted on January beat the majority class in February', async () => {
  const tallies = Object.values(await trainAndScore(Date.UTC(2001, 2, 1)));
  expect(tallies).toHaveLength(2);
  for (const tally of tallies) {
    // Counted by DuckDB.
    expect(tally).toMatchObject({ flights: 458170, late: 111191 });
    expect(accuracyOf(baselineOf(tally))).toBeCloseTo(1 - tally.late / tally.flights, 12);
    expect(accuracyOf(tally)).toBeGreaterThan(accuracyOf(baselineOf(tally)));
  }
});

test('no feature depends on the delay of a flight that may still be in the air', async () => {
  const HOURS = 120;
  /** The features of the last of a short and a long flight each hour, with these of them very late. */
  async function featuresWith(isLate) {
    const flights = Array.from({ length: 2 * HOURS }, (_, i) => {
      const [hoursAgo, isLong] = [HOURS - 1 - (i >> 1), i % 2 === 1];
      const route = isLong ? { destination: 'HNL', distance: 4000 } : { destination: 'DTW', distance: 200 };
      return { date: (i >> 1) * 3_600_000, origin: 'ORD', ...route, delay: isLate(hoursAgo, isLong) ? 99 : 0 };
    });
    const graph = (await open()).orca.createStreamGraph('g');
    const featured = withFeatures(graph, iterableSource([flights])).sink('out');
    await graph.submit();
    await graph.finished();
    const last = (await featured.read()).toRows().findLast(({ distance }) => distance === 4000);
    return FEATURES.map((name) => last[name]);
  }
  const punctual = await featuresWith(() => false);
  expect(await featuresWith((hoursAgo, isLong) => hoursAgo < (isLong ? 18 : 3))).toEqual(punctual);
  expect(await featuresWith((hoursAgo, isLong) => !isLong && hoursAgo === 3)).not.toEqual(punctual);
  expect(await featuresWith((hoursAgo, isLong) => isLong && hoursAgo === 18)).not.toEqual(punctual);
});
