/** Will a flight that leaves now arrive late? Run it with `npx tsx examples/late-flights/main.ts`. */
import { accuracyOf, baselineOf, trainAndScore } from './classifier.js';

const percent = (share: number): string => (Number.isNaN(share) ? '-' : `${(100 * share).toFixed(1)}%`);

const tallies = await trainAndScore();
const [first] = Object.values(tallies);
console.log(`Fitted on January 2001, and scored on ${first.flights.toLocaleString('en')} flights from February on`);
console.log(`${''.padEnd(28)}  accuracy  late flights found  right when it says late`);
for (const [name, tally] of Object.entries({ 'always "on time" (baseline)': baselineOf(first), ...tallies })) {
  const [accuracy, recall, precision] = [
    accuracyOf(tally),
    tally.rightlyCalledLate / tally.late,
    tally.rightlyCalledLate / tally.calledLate,
  ].map(percent);
  console.log(name.padEnd(28) + accuracy.padStart(10) + recall.padStart(20) + precision.padStart(25));
}
console.log('Data: US Bureau of Transportation Statistics, through vega-datasets');
