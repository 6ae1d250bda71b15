/** Plain JavaScript on the built package, so that no loader is timed. Takes a number of appends, and prints JSON. */
const APPEND_ROWS = 4096;
const KEYS = 5000;
const SCHEMA = { sym: 'SYMBOL', price: 'DOUBLE', qty: 'INT' };
const BOUNDED = { cacheSize: 100_000 };
const [appends, metrics] = [Number(process.argv[2]), JSON.parse(process.argv[3])];

const start = performance.now();
const { Batch, openRuntime } = await import('orcastream');
const imported = performance.now();
const runtime = await openRuntime();
const graph = (await runtime.createCatalog('bench')).createStreamGraph('bench');
const trades = graph.source('trades', SCHEMA, BOUNDED);
const output = trades.reactiveStateEngine({ keyColumn: 'sym', metrics }).sink('output', BOUNDED);
await graph.submit();
const submitted = performance.now();

// A few batches go round and round, so that the input takes the same memory however many rows are sent.
const dictionary = Array.from({ length: KEYS }, (_, code) => `S${code}`);
const batches = Array.from({ length: 25 }, (_, i) => {
  const codes = new Int32Array(APPEND_ROWS).map((_, row) => ((i * APPEND_ROWS + row) * 7919) % KEYS);
  const price = new Float64Array(APPEND_ROWS).map((_, row) => 100 + Math.sin(i * APPEND_ROWS + row));
  return Batch.fromColumns(SCHEMA, { sym: { dictionary, codes }, price, qty: codes });
});

async function read() {
  for await (const { nextOffset } of output.subscribe()) if (nextOffset === appends * APPEND_ROWS) return;
}

async function write() {
  for (let i = 0; i < appends; i++) await trades.append(batches[i % batches.length]);
}

const poured = performance.now();
if (appends > 0) await Promise.all([read(), write()]);
console.log(
  JSON.stringify({
    importMillis: imported - start,
    submitMillis: submitted - imported,
    readyMillis: submitted,
    rows: appends * APPEND_ROWS,
    seconds: (performance.now() - poured) / 1000,
    peakMegabytes: process.resourceUsage().maxRSS / 1024,
  }),
);
await runtime.close();
