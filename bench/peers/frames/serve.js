/** What Polars and DuckDB share. Both see all the rows at once, so they do the same sums, but not as a stream. */
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

export function loadColumns() {
  const { buffer } = new Uint8Array(readFileSync(process.argv[2]));
  const [rows, , appendRows] = new Int32Array(buffer, 0, 4);
  const seq = new Int32Array(rows).map((_, row) => row);
  return {
    seq,
    time: new BigInt64Array(buffer, 16, rows),
    price: new Float64Array(buffer, 16 + 8 * rows, rows),
    sym: new Int32Array(buffer, 16 + 16 * rows, rows),
    qty: new Int32Array(buffer, 16 + 20 * rows, rows),
    quote: seq.map((row) => 1 - (Math.floor(row / appendRows) % 2)),
  };
}

/** `prepare` loads what a task reads, off the clock, and gives a function from nothing to the checksum. */
export async function serve(prepare) {
  let run;
  for await (const task of createInterface({ input: process.stdin })) {
    run ??= await prepare(task);
    const start = performance.now();
    const checksum = await run();
    console.log([(performance.now() - start) / 1000, ...checksum.map(Number)].join(' '));
  }
}
