import {openRuntime} from './dist/index.js'; import {createPartitionedTable} from './dist/history.js';
const r=await openRuntime(); const o=await r.createCatalog('orca');
const t=await createPartitionedTable(o,'h',{time:'TIMESTAMP',n:'INT'},{partitionBy:'time'});
await t.append(['2023-12-31','2024-01-01','2024-01-02','2024-02-01'].map((time,n)=>({time,n})));
for (const w of ['year(time)=2024','day(time)=1','month(time)=1',"time::date in ('2024-01-01','2024-02-01')"]) console.log(w,/Read: \d+/.exec(JSON.stringify(await o.sql('explain analyze from h where '+w)))?.[0]);
console.log((await o.sql(`select x::date, try_cast(x as date) b, try(year(x)) c from (select try(epoch_ms(1704067199999+i)) x from range(2) r(i))`)).toJSON())
await r.close()
