/** A process that is killed while its graph warms up, or soon after. The live rows wait in their table. */
import { openRuntime } from 'orcastream';
import { warmUpOnHistory } from 'orcastream/history';
import { mortalCalls } from '../support/mortal.js';
import { barsGraph, CUT, START } from './workload.js';

const { dir, killAt } = JSON.parse(process.argv[2]);
const { systemCalls, arm } = mortalCalls(killAt);
const runtime = await openRuntime({ dir, systemCalls });
const { graph, source } = barsGraph(await runtime.createCatalog('orca', { ifNotExists: true }));
source.map(() => void (killAt < 0 && process.kill(process.pid, 'SIGKILL')));
warmUpOnHistory(graph, { from: START, to: CUT });
arm();
await graph.submit();
await runtime.idle();
await runtime.close();
