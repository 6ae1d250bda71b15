/**
 * The process that the kill test kills. It prints a line when it starts, then the ends of the tables that it has found,
 * and then the count of acknowledged appends.
 */
import { writeSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { openRuntime } from '../../src/index.js';
import { appendsOf, endsOf, feed, submitGraphs } from './workload.js';

const { dir, seed, count, tableOptions, threads, staysOpen } = JSON.parse(process.argv[2]);
// It lives until it is killed, or the test has gone.
process.stdin.resume();
writeSync(1, '0\n');
const runtime = await openRuntime({ dir });
const orca = await runtime.createCatalog('orca', { ifNotExists: true });
await submitGraphs(orca, tableOptions, { interval: 10 }, threads);
writeSync(1, `${JSON.stringify(endsOf(orca))}\n`);
await feed(orca, appendsOf(seed, count), async (appends) => {
  writeSync(1, `${appends}\n`);
  // The graphs sometimes keep up and sometimes fall behind.
  if (appends % 40 < 30) await setImmediate();
});
if (!staysOpen) {
  writeSync(1, 'closing\n');
  await runtime.close();
}
