/** Writes the topics and task states that later releases must be able to go on from. */
import { writeFileSync } from 'node:fs';
import { STORED_JOB, storeJob } from '../test/cluster/stored-job.js';

writeFileSync(STORED_JOB, `${JSON.stringify(await storeJob())}\n`);
