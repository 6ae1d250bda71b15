/** Each sensor with rules of its own, one added while the graph runs. Run it with `npx tsx examples/sensor-alerts.ts`. */
import { openRuntime } from 'orcastream';

const runtime = await openRuntime();
const plant = await runtime.createCatalog('plant');
const graph = plant.createStreamGraph('monitor');

const readings = graph.source('readings', { time: 'SECOND', sensor: 'SYMBOL', value: 'DOUBLE' });
const alerts = readings
  .sparseReactiveStateEngine({
    keyColumn: 'sensor',
    extraColumn: ['time', 'value'],
    metrics: [
      { sensor: 'boiler', formula: 'mmin(value, 3) > 90', outputMetricKey: 'boiler hot three times running' },
      { sensor: 'pump', formula: 'abs(deltas(value)) > 2', outputMetricKey: 'pump pressure jumped' },
    ],
  })
  .setEngineName('rules')
  // A rule gives 1 or 0 for every reading. An alert is the moment when it turns to 1.
  .reactiveStateEngine({
    keyColumn: 'outputMetricKey',
    metrics: { time: 'time', value: 'value' },
    filter: 'outputValue == 1 && prev(outputValue) != 1',
  })
  .sink('alerts');
await graph.submit();

await readings.append([
  { time: '08:00:00', sensor: 'boiler', value: 91 },
  { time: '08:00:00', sensor: 'pump', value: 4 },
  { time: '08:00:10', sensor: 'boiler', value: 93 },
  { time: '08:00:10', sensor: 'pump', value: 7 },
  { time: '08:00:20', sensor: 'boiler', value: 92 },
  { time: '08:00:20', sensor: 'fan', value: 0 },
  { time: '08:00:30', sensor: 'boiler', value: 95 },
]);
await plant.addSparseReactiveMetrics('rules', [
  { sensor: 'fan', formula: 'value == 0', outputMetricKey: 'fan stopped' },
]);
await readings.append([{ time: '08:00:40', sensor: 'fan', value: 0 }]);
await runtime.idle();
console.table((await alerts.read()).toJSON());
await runtime.close();
