// Prints a query's rows, or why there are none. It never closes its runtime, and must end all the same.
import { openRuntime } from 'orcastream';

const orca = await (await openRuntime()).createCatalog('orca');
await (await orca.createOrcaStreamTable('trades', { qty: 'INT' })).append([{ qty: 1 }, { qty: 2 }]);
console.log(
  await orca
    .sql('select sum(qty) as qty from trades')
    .then(JSON.stringify, ({ code, message }) => `${code} ${message}`),
);
