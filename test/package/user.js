// Plain JavaScript on the built package, beside a user's own copies of the libraries that it bundles or shares.
import * as arrow from 'apache-arrow';
import { Batch, observableSource, OrcaError, openRuntime } from 'orcastream';
import { loadFile } from 'orcastream/files';
import { firstValueFrom, from, of } from 'rxjs';

const table = Batch.fromRows({ price: 'DOUBLE' }, [{ price: 1.5 }]).toArrow();
const runtime = await openRuntime();
const graph = (await runtime.createCatalog('orca')).createStreamGraph('g');
const output = graph.source('prices', { price: 'DOUBLE' }, { from: observableSource(of({ price: 2.5 })) }).sink('out');
await graph.submit();
const received = await firstValueFrom(from(output.subscribe({ offset: 0 })));
await runtime.close();

console.log(
  JSON.stringify({
    className: Batch.name,
    isUsersArrow: table instanceof arrow.Table && table.schema.fields[0].type instanceof arrow.Float64,
    throughIpc: Batch.fromArrow(arrow.tableFromIPC(arrow.tableToIPC(table))),
    throughRxjs: received,
    hasOneErrorClass: await loadFile('no such file.csv').catch((error) => error instanceof OrcaError),
  }),
);
