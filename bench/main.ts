/** `npm run bench -- --help`. Each benchmark has a process of its own, so that none warms up or litters another. */
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync, writeSync } from 'node:fs';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { chartOf } from './harness/chart.js';
import { buildPeers } from './harness/peers.js';
import { race, type Outcome, type Settings } from './harness/race.js';
import { printRatios, printSpeeds } from './harness/report.js';
import { WORKLOADS } from './workloads/index.js';

const SPECIALS = [
  'cluster',
  'latency',
  'startup',
  'windows',
  'rules',
  'expiry',
  'durability',
  'http',
  'threads',
  'kafka',
  'flights',
  'sql',
  'backfill',
  'signal',
  'ml',
  'cep',
];
/** Without the peers, all the workloads take under two minutes. */
const QUICK_SCALE = 0.3;
/** The descriptor on which a workload's process hands back its timings. */
const OUTCOME = 3;

const USAGE = `npm run bench -- [name...] [option...]         against RxJS
npm run bench:peers -- [name...] [option...]   also against C, Flink, Polars and DuckDB

Workloads, all by default. A letter picks its group, and the word after it is enough.
${WORKLOADS.map(({ name, title }) => `  ${name.padEnd(13)}${title}`).join('\n')}
Other benchmarks: ${SPECIALS.join(', ')}. "all" runs everything.

Options for the workloads; the first two also for latency and startup
  --scale N       multiplies the rows (1, or ${QUICK_SCALE} for workloads without the peers)
  --rounds N      timed rounds after the warm-up (3)
  --against A,B   only these rivals, such as "c,flink", or "none"
  --pinned        holds each contender to one core, as a run with peers always does
  --chart FILE    also draws the speeds, as SVG
  --profile       writes a .cpuprofile of each process`;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    scale: { type: 'string' },
    rounds: { type: 'string', default: '3' },
    against: { type: 'string' },
    peers: { type: 'boolean', default: false },
    pinned: { type: 'boolean' },
    chart: { type: 'string' },
    profile: { type: 'boolean' },
    help: { type: 'boolean' },
    here: { type: 'string' },
  },
});

const settings: Settings = {
  scale: Number(values.scale ?? (values.peers || SPECIALS.includes(values.here ?? '') ? 1 : QUICK_SCALE)),
  rounds: Number(values.rounds),
  peers: values.peers,
  against: values.against?.toLowerCase().split(','),
};

function refuse(reason: string): never {
  console.error(`${reason}\n\n${USAGE}`);
  process.exit(2);
}

function benchmarksNamed(word: string): string[] {
  const all = [...WORKLOADS.map(({ name }) => name), ...SPECIALS];
  const found = all.filter((name) =>
    ['all', name, ...name.split('-')].some((part) => part.toLowerCase() === word.toLowerCase()),
  );
  return found.length > 0 ? found : refuse(`There is no benchmark "${word}".`);
}

/** Peers use cores differently, so all get one, where the system has `taskset`. RxJS shares our process and threads. */
function pinning(): string[] {
  if (!(values.pinned || values.peers) || spawnSync('taskset', ['--version']).status !== 0) return [];
  const core = /^Cpus_allowed_list:.*?(\d+)$/m.exec(readFileSync('/proc/self/status', 'utf8'))![1];
  return ['taskset', '--cpu-list', core];
}

function runApart(name: string, prefix: readonly string[]): string {
  const flags = [...process.execArgv, '--expose-gc', ...(values.profile ? ['--cpu-prof'] : [])];
  const script = [fileURLToPath(import.meta.url), ...process.argv.slice(2), '--here', name];
  const [command, ...args] = [...prefix, process.execPath, ...flags, ...script];
  const { status, output } = spawnSync(command, args, { stdio: ['ignore', 'inherit', 'inherit', 'pipe'] });
  if (status !== 0) process.exit(1);
  return String(output[OUTCOME]);
}

async function runHere(name: string): Promise<void> {
  const workload = WORKLOADS.find((each) => each.name === name);
  if (!workload)
    return ((await import(`./${name}.js`)) as { run(settings: Settings): void | Promise<void> }).run(settings);
  console.log(`${name}: ${workload.title}`);
  const outcome = await race(workload, settings);
  printSpeeds(outcome);
  writeSync(OUTCOME, JSON.stringify(outcome));
}

function runAll(): void {
  const { scale, rounds, peers } = settings;
  if (!(scale > 0 && Number.isFinite(scale))) refuse('--scale takes a number above 0.');
  if (!(rounds > 0 && Number.isInteger(rounds))) refuse('--rounds takes a whole number above 0.');
  const names = positionals.length > 0 ? positionals.flatMap(benchmarksNamed) : WORKLOADS.map(({ name }) => name);
  if (peers) buildPeers();
  const pin = pinning();
  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}`);
  if (names.some((name) => !SPECIALS.includes(name))) {
    console.log(`Workloads run on ${pin.length > 0 ? 'one core' : 'every core'}, at scale ${scale}. Rounds: ${rounds}`);
  }
  const outcomes: Outcome[] = [];
  for (const name of new Set(names)) {
    console.log();
    if (SPECIALS.includes(name)) runApart(name, []);
    else outcomes.push(JSON.parse(runApart(name, pin)) as Outcome);
  }
  if (outcomes.length === 0) return;
  console.log();
  printRatios(outcomes);
  if (values.chart) writeFileSync(values.chart, chartOf(outcomes));
}

if (values.help) console.log(USAGE);
else if (values.here) await runHere(values.here);
else runAll();
