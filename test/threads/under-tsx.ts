/** A user's program. It leaves its runtime open. */
import { importFunctions, openRuntime } from 'orcastream';

const { place } = await importFunctions(new URL('./typed.js', import.meta.url));
const runtime = await openRuntime({ functions: [place] });
const graph = (await runtime.createCatalog('orca')).createStreamGraph('g');
const keys = graph.source('keys', { k: 'INT' });
const copies = keys.parallelize('k', 2, { threads: 'always' });
const places = copies.reactiveStateEngine({ metrics: 'place(k) as place' }).sync().sink('places');
await graph.submit();
await keys.append([{ k: 0 }, { k: 1 }]);
await runtime.idle();
console.log(...(await places.read()).column('place'));
