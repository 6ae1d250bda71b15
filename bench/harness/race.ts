/** Runs one workload. Contenders take turns, so that a slow minute of the machine hits both sides of a ratio. */
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { untilQuiet } from '../support/measure.js';
import { agree } from './checksum.js';
import { startPeers } from './peers.js';
import { launch, type Program } from './program.js';
import { scaledTicks } from './ticks.js';
import { variantsOf, type Contender, type Workload } from './workload.js';

/** A short run is repeated until the compiler has caught up with it. */
const [WARM_UP_SECONDS, MOST_WARM_UPS] = [1.5, 10];

const LONGEST_IDLE_MS = 5000;

export interface Settings {
  readonly scale: number;
  readonly rounds: number;
  readonly peers: boolean;
  /** Keeps only the rivals whose names start with one of these, in lower case. */
  readonly against?: readonly string[];
}

export interface Timing {
  readonly name: string;
  /** One for each round. */
  readonly seconds: number[];
}

export interface Outcome {
  readonly workload: string;
  readonly rows: number;
  readonly appendRows: number;
  readonly ours: readonly Timing[];
  readonly rivals: readonly Timing[];
}

export async function race(workload: Workload, { scale, rounds, peers, against }: Settings): Promise<Outcome> {
  const ticks = scaledTicks(workload.shape, scale);
  const ours = startOurs(workload, scale);
  const rivals = [...workload.rxjs(ticks), ...(peers && workload.task ? startPeers(workload.task, ticks) : [])];
  const chosen = rivals.filter(({ name }) => against?.some((start) => name.toLowerCase().startsWith(start)) ?? true);
  try {
    const timings = await timeInTurns([...ours, ...chosen], rounds, WARM_UP_SECONDS * Math.min(1, scale));
    const { rows, appendRows } = ticks;
    return { workload: workload.name, rows, appendRows, ours: timings.splice(0, ours.length), rivals: timings };
  } finally {
    for (const contender of [...ours, ...rivals]) await contender.close?.();
  }
}

async function timeInTurns(contenders: readonly Contender[], rounds: number, warmUpSeconds: number): Promise<Timing[]> {
  let expected: readonly number[] | undefined;
  const ranAt = new Map<Contender, number>();
  const time = async (contender: Contender): Promise<number> => {
    // No collection is forced: one between two runtimes slowed the next run, as a running stream never is.
    await untilQuiet();
    const { seconds, checksum } = await contender.run();
    ranAt.set(contender, performance.now());
    expected ??= checksum;
    if (checksum.length === 0) throw new Error(`${contender.name} gave no rows. Raise --scale.`);
    if (agree(checksum, expected)) return seconds;
    throw new Error(`Checksums differ.\n${contender.name}: ${checksum.join(' ')}\norcastream: ${expected.join(' ')}`);
  };
  const warmUp = async (contender: Contender, leastRuns: number, seconds: number): Promise<void> => {
    for (let runs = 0, spent = 0; runs < leastRuns || (runs < MOST_WARM_UPS && spent < seconds); runs++) {
      spent += await time(contender);
    }
  };
  for (const contender of contenders) await warmUp(contender, contender.warmUps ?? 1, warmUpSeconds);
  const timings = contenders.map(({ name }): Timing => ({ name, seconds: [] }));
  for (let round = 0; round < rounds; round++) {
    for (const [i, contender] of contenders.entries()) {
      // V8 shrinks the heap of an idle process and drops its code, which it never does to a running stream.
      const isStale = contender.coolsDown && performance.now() - ranAt.get(contender)! > LONGEST_IDLE_MS;
      if (isStale) await warmUp(contender, 0, warmUpSeconds / 3);
      timings[i].seconds.push(await time(contender));
    }
  }
  return timings;
}

function startOurs(workload: Workload, scale: number): Contender[] {
  const script = compileOurProgram();
  const profiling = process.execArgv.filter((flag) => flag === '--cpu-prof');
  return variantsOf(workload).map((variant) => {
    const { name, nodeFlags = [] } = variant;
    const args = [...profiling, ...nodeFlags, script, workload.name, JSON.stringify(variant), String(scale)];
    let program: Program | undefined;
    return {
      name: name ? `orcastream, ${name}` : 'orcastream',
      coolsDown: true,
      run: () => (program ??= launch([process.execPath, ...args])).ask('run'),
      close: async () => program?.close(),
    };
  });
}

/** As plain JavaScript, like a deployed program. A TypeScript loader detaches a buffer, which slows typed arrays. */
function compileOurProgram(): string {
  const [source, outfile] = ['our-program.ts', '../../build/bench/our-program.js'].map((path) =>
    fileURLToPath(new URL(path, import.meta.url)),
  );
  const form = { bundle: true, packages: 'external', format: 'esm', platform: 'node', tsconfigRaw: {} } as const;
  buildSync({ entryPoints: [source], outfile, ...form });
  return outfile;
}
