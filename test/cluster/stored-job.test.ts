import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { byKey, runInOneProcess } from './simulator.js';
import { build, EVENTS, newJob, OUTPUTS, resumeJob, STORED_EVENTS, STORED_JOB } from './stored-job.js';

test('a job that a cluster stored in format 1 goes on as if it had never stopped', async () => {
  const stored = JSON.parse(readFileSync(STORED_JOB, 'utf8'));
  const job = await newJob();
  // A worker with another fingerprint would be refused.
  expect(job.cluster.definition).toEqual(stored.plan.definition);
  expect(job.cluster.fingerprint).toBe(stored.plan.fingerprint);

  await resumeJob(job, stored);
  const before = Object.keys(OUTPUTS).map((table) => job.rowsOf(table).length);
  await job.run(EVENTS.slice(STORED_EVENTS));
  const expected = await runInOneProcess(build, EVENTS);
  for (const [i, [table, key]] of Object.entries(OUTPUTS).entries()) {
    expect(before[i], table).toBeGreaterThan(0);
    expect(expected[table].length, table).toBeGreaterThan(before[i]);
    expect(byKey(job.rowsOf(table), key), table).toEqual(byKey(expected[table], key));
  }
});
