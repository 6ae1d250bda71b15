/**
 * The rivals that are other programs. Each is given the path of the input, which it loads first. Then, for each line
 * that names a task, it does that task from empty state.
 */
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { launch, type Program } from './program.js';
import { writeTicks, type Ticks } from './ticks.js';
import type { Contender } from './workload.js';

const SOURCES = fileURLToPath(new URL('../peers', import.meta.url));
const BUILT = fileURLToPath(new URL('../../build/peers', import.meta.url));

/** By folder. Each runs in a copy of its folder. */
const BUILDS = {
  c: 'gcc -O3 -march=native -o loops loops.c -lm',
  flink: 'mvn --quiet --batch-mode compile dependency:copy-dependencies',
  frames: 'npm install --ignore-scripts --no-package-lock --no-audit --no-fund --loglevel error',
};

interface Peer {
  readonly folder: keyof typeof BUILDS;
  readonly command: readonly string[];
  readonly tasks: readonly string[];
  /** Each contender's name, and what follows the task in its line. */
  readonly modes: Readonly<Record<string, string>>;
  readonly warmUps?: number;
}

const A_AND_B = ['rolling', 'bars', 'sliding'];
const A_TO_D = [...A_AND_B, 'sessions', 'lookup', 'snapshot', 'semi'];
const JAVA = ['java', '-Xms3g', '-Xmx8g', '-XX:+UseParallelGC', '-cp', 'target/classes:target/dependency/*'];

const PEERS: readonly Peer[] = [
  { folder: 'c', command: ['./loops'], tasks: A_AND_B, modes: { C: '' } },
  {
    folder: 'flink',
    command: [...JAVA, 'Main'],
    tasks: A_TO_D,
    modes: { Flink: ' shuffled', 'Flink chained': ' chained' },
    warmUps: 2,
  },
  {
    folder: 'frames',
    command: [process.execPath, 'polars.js'],
    tasks: A_TO_D.filter((task) => task !== 'sliding'),
    modes: { Polars: '' },
  },
  { folder: 'frames', command: [process.execPath, 'duckdb.js'], tasks: A_TO_D, modes: { DuckDB: '' } },
];

/** Builds each peer whose sources have changed since its last build. */
export function buildPeers(): void {
  for (const [folder, command] of Object.entries(BUILDS)) {
    const [source, cwd] = [join(SOURCES, folder), join(BUILT, folder)];
    const stamp = join(cwd, 'built-from');
    const digest = digestOf(source, command + cpus()[0].model);
    if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) continue;
    console.log(`Building bench/peers/${folder}: ${command}`);
    rmSync(cwd, { recursive: true, force: true });
    cpSync(source, cwd, { recursive: true });
    if (spawnSync(command, { cwd, shell: true, stdio: 'inherit' }).status !== 0) {
      throw new Error(`Could not build bench/peers/${folder}. The peers need Linux on x64, gcc, JDK 17 and Maven.`);
    }
    writeFileSync(stamp, digest);
  }
}

function digestOf(folder: string, salt: string): string {
  const hash = createHash('sha256').update(salt);
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name));
  for (const path of paths.sort()) if (statSync(path).isFile()) hash.update(readFileSync(path));
  return hash.digest('hex');
}

export function startPeers(task: string, ticks: Ticks): Contender[] {
  const dir = mkdtempSync(join(tmpdir(), 'orcastream-bench-'));
  process.once('exit', () => rmSync(dir, { recursive: true, force: true }));
  const input = join(dir, 'ticks.bin');
  writeTicks(input, ticks);
  return PEERS.filter(({ tasks }) => tasks.includes(task)).flatMap((peer) => {
    const options = { cwd: join(BUILT, peer.folder), env: { ...process.env, POLARS_MAX_THREADS: '1' } };
    let program: Program | undefined;
    return Object.entries(peer.modes).map(([name, mode]) => ({
      name,
      warmUps: peer.warmUps,
      run: () => (program ??= launch([...peer.command, input], options)).ask(task + mode),
      close: async () => program?.close(),
    }));
  });
}
