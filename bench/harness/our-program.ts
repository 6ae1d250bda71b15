/** One variant of our side, apart from the rivals' heap and input as each peer is. Takes a workload, a variant and a scale. */
import { createInterface } from 'node:readline';
import { WORKLOADS } from '../workloads/index.js';
import { runnerOf } from './ours.js';
import { scaledTicks } from './ticks.js';
import type { Variant } from './workload.js';

const [name, variant, scale] = process.argv.slice(2);
const workload = WORKLOADS.find((each) => each.name === name)!;
const run = runnerOf(workload, JSON.parse(variant) as Variant, scaledTicks(workload.shape, Number(scale)));

const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
while (!(await lines.next()).done) {
  const { seconds, checksum } = await run();
  console.log(seconds, ...checksum);
}
