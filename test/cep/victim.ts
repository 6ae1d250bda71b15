// Feeds the shop's graph from where its table ends, on the real clock, and prints each step that was acknowledged.
import { openRuntime } from 'orcastream';
import { appendEvent } from 'orcastream/cep';
import { EVENTS_A_STEP, eventsOf, submitShop } from './workload.js';

const { dir, useSystemTime } = JSON.parse(process.argv[2]);
const orca = await (await openRuntime({ dir })).createCatalog('orca', { ifNotExists: true });
console.log('starting');
const engine = await submitShop(orca, { useSystemTime, checkpoints: { interval: 25 } });
for (let step = orca.getOrcaStreamTableMeta('events').nextOffset / EVENTS_A_STEP; ; step++) {
  await appendEvent(engine, eventsOf(step));
  console.log(step + 1);
  if (step % 4 === 0) await new Promise((resolve) => setTimeout(resolve, 1));
}
