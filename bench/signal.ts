/** The FFT of a power of two and of the primes beside it, next to NumPy on the same values. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fft } from 'orcastream/signal';
import type { Result } from './harness/workload.js';
import { inDirectory, printTable, seededRandom } from './support/measure.js';
import { pythonPeer } from './support/python.js';

/** The power of two, the prime below it, and the two above it. */
const LENGTHS = [65_536, 65_521, 65_537, 65_539];
const KINDS = ['real', 'complex'];
const ROUNDS = 4;
const CALLS = 5;

const SAMPLES = new Float64Array(2 * Math.max(...LENGTHS)).map(seededRandom(5));

function timeOurs(length: number, kind: string): Result {
  const re = SAMPLES.subarray(0, length);
  const x = kind === 'real' ? re : { re, im: SAMPLES.subarray(length, 2 * length) };
  let spectrum = fft(x);
  let seconds = Infinity;
  for (let call = 0; call < CALLS; call++) {
    const start = performance.now();
    spectrum = fft(x);
    seconds = Math.min(seconds, (performance.now() - start) / 1000);
  }
  return { seconds, checksum: [re.reduce((sum, value, k) => sum + (spectrum.re[k] - spectrum.im[k]) * value, 0)] };
}

export async function run(): Promise<void> {
  console.log(`FFT: the best of ${ROUNDS * CALLS} calls on one thread, in turns with numpy.fft.fft`);
  const tasks = KINDS.flatMap((kind) => LENGTHS.map((length) => ({ kind, length, ours: Infinity, numpy: Infinity })));
  await inDirectory(async (dir) => {
    writeFileSync(join(dir, 'samples'), SAMPLES);
    const numpy = pythonPeer('fft.py', join(dir, 'samples'));
    try {
      for (let round = 0; round < ROUNDS; round++) {
        for (const task of tasks) {
          const ours = timeOurs(task.length, task.kind);
          const theirs = await numpy.ask(`${task.length} ${task.kind} ${CALLS}`);
          if (!(Math.abs(ours.checksum[0] / theirs.checksum[0] - 1) < 1e-9)) {
            throw new Error(`The ${task.kind} FFT of ${task.length} differs from NumPy's.`);
          }
          task.ours = Math.min(task.ours, ours.seconds);
          task.numpy = Math.min(task.numpy, theirs.seconds);
        }
      }
    } finally {
      await numpy.close();
    }
  });
  printTable(
    ['input', 'length', 'ms', 'x power of two', 'NumPy ms', 'x power of two', 'ours / NumPy'],
    tasks.map(({ kind, length, ours, numpy }) => {
      const power = tasks.find((task) => task.kind === kind)!;
      const figures = [1000 * ours, ours / power.ours, 1000 * numpy, numpy / power.numpy, ours / numpy];
      return [kind, length.toLocaleString('en'), ...figures.map((figure) => figure.toFixed(2))];
    }),
  );
}
