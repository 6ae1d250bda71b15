// Fits on rows that are made as they are read, and prints the live memory early and late in each pass.
import { Batch } from 'orcastream';
import * as ml from 'orcastream/ml';

const [PARTS, PART_ROWS] = [64, 32_768];
const megabytes = [];

async function* parts() {
  let state = 1;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  for (let part = 0; part < PARTS; part++) {
    const [a, b] = [0, 1].map(() => new Float64Array(PART_ROWS).map(random));
    const y = a.map((value, row) => Number(random() < 1 / (1 + Math.exp(1 - 3 * value + b[row]))));
    yield Batch.fromColumns({ a: 'DOUBLE', b: 'DOUBLE', y: 'DOUBLE' }, { a, b, y });
    if (part === 4 || part === PARTS - 1) megabytes.push(await liveMegabytes());
  }
}

async function liveMegabytes() {
  // Buffers are given back a turn after the collection that finds them.
  for (let round = 0; round < 2; round++) await new Promise((resolve) => setImmediate(resolve, globalThis.gc()));
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}

const [call, form] = process.argv.slice(2);
const model = await ml[call](form === 'function' ? parts : parts(), 'y', ['a', 'b']);
console.log(JSON.stringify({ model, growth: Math.max(...megabytes) - megabytes[0] }));
