/** Fresh processes on the built package: the time to a running graph, and what ten times the rows cost. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { Settings } from './harness/race.js';
import { median, printTable } from './support/measure.js';
import { ROLLING_METRICS } from './workloads/rolling.js';

const SCRIPT = fileURLToPath(new URL('./support/fresh-process.js', import.meta.url));
const STARTS = 9;
const APPENDS = 1000;

type Run = Record<'importMillis' | 'submitMillis' | 'readyMillis' | 'rows' | 'seconds' | 'peakMegabytes', number>;

function runFresh(appends: number): Run {
  const args = [SCRIPT, String(appends), JSON.stringify(ROLLING_METRICS)];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' })) as Run;
}

function printStarts(): void {
  const runs = Array.from({ length: STARTS }, () => runFresh(0));
  const measures: Record<string, (run: Run) => number> = {
    import: (run) => run.importMillis,
    'open, build and submit': (run) => run.submitMillis,
    both: (run) => run.importMillis + run.submitMillis,
    "both, with Node's own start": (run) => run.readyMillis,
  };
  console.log(`Milliseconds to a running graph of rolling factors, in ${STARTS} fresh processes`);
  printTable(
    ['', 'median', 'worst'],
    Object.entries(measures).map(([name, of]) => [
      name,
      median(runs.map(of)).toFixed(0),
      Math.max(...runs.map(of)).toFixed(0),
    ]),
  );
}

function printGrowth({ scale, rounds }: Settings): void {
  const appends = Math.ceil(APPENDS * scale);
  const pairs = Array.from({ length: rounds }, () => [runFresh(appends), runFresh(10 * appends)]);
  console.log('\nTen times the rows, each in a fresh process, and so with its warm-up');
  printTable(
    ['', ...pairs[0].map(({ rows }) => `${(rows / 1e6).toFixed(1)} M rows`), 'ratio'],
    (['seconds', 'peakMegabytes'] as const).map((measure) => [
      measure === 'seconds' ? measure : 'peak resident MB',
      ...[0, 1].map((i) => median(pairs.map((pair) => pair[i][measure])).toFixed(measure === 'seconds' ? 2 : 0)),
      median(pairs.map(([few, many]) => many[measure] / few[measure])).toFixed(2),
    ]),
  );
}

export function run(settings: Settings): void {
  printStarts();
  printGrowth(settings);
}
