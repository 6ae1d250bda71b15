/** A process that is killed while it writes to a history table. */
import { writeSync } from 'node:fs';
import { openRuntime } from 'orcastream';
import { loadTable } from 'orcastream/history';
import { SYSTEM_CALLS } from '../../src/storage/disk.js';
import { feed, NEW_ROWS } from './workload.js';

const { dir, task, killAt } = JSON.parse(process.argv[2]);
let count = -Infinity;

/** The process kills itself at that call. A write gets half way. */
function mortal([name, call]) {
  const step = (...args) => {
    if (count++ !== killAt) return call(...args);
    if (name.startsWith('write')) {
      const bytes = Buffer.concat(args[1]);
      writeSync(args[0], bytes, 0, bytes.length >> 1, args[2]);
    }
    process.kill(process.pid, 'SIGKILL');
  };
  return [name, step];
}

const runtime = await openRuntime({ dir, systemCalls: Object.fromEntries(Object.entries(SYSTEM_CALLS).map(mortal)) });
const orca = await runtime.createCatalog('orca', { ifNotExists: true });
count = 0;
if (task === 'replace') await loadTable(orca, 'ticks').replace(NEW_ROWS, { partitions: {} });
else await feed(runtime, orca);
await runtime.close();
