/** Writes files of made-up snapshots: `npx tsx examples/etl/generate.ts incoming 2021-01-04 2021-01-05`. */
import { writeSnapshots } from './synthetic.js';

const [folder, ...days] = process.argv.slice(2);
if (days.length === 0) {
  console.error('Give a folder, and one or more dates such as 2021-01-04.');
  process.exit(2);
}
for (const day of days) console.log(await writeSnapshots(folder, day));
