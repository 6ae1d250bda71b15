// The server of the HTTP benchmark. It tells its parent its URL, and ends with it.
import { openRuntime } from 'orcastream';
import { serve } from 'orcastream/server';

const { dir, schema } = JSON.parse(process.argv[2]);
const runtime = await openRuntime({ dir });
await (await runtime.createCatalog('bench')).createOrcaStreamTable('trades', schema);
process.on('disconnect', () => process.exit());
process.send((await serve(runtime, { port: 0 })).url);
