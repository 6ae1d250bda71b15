/** A process that is killed while it writes to a history table. */
import { openRuntime } from 'orcastream';
import { loadTable } from 'orcastream/history';
import { mortalCalls } from '../support/mortal.js';
import { feed, NEW_ROWS } from './workload.js';

const { dir, task, killAt } = JSON.parse(process.argv[2]);
const { systemCalls, arm } = mortalCalls(killAt);
const runtime = await openRuntime({ dir, systemCalls });
const orca = await runtime.createCatalog('orca', { ifNotExists: true });
arm();
if (task === 'replace') await loadTable(orca, 'ticks').replace(NEW_ROWS, { partitions: {} });
else await feed(runtime, orca);
await runtime.close();
