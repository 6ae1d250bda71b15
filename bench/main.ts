/** `npm run bench -- [name...]`. Each benchmark has a process of its own, so that none warms up or litters another. */
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const BENCHMARKS = ['rolling', 'windows', 'rules', 'expiry', 'durability'];
const DEFAULT = ['rolling'];

const { values, positionals } = parseArgs({ options: { here: { type: 'string' } }, allowPositionals: true });

if (values.here) {
  const benchmark = (await import(`./${values.here}.js`)) as { run(): Promise<void> };
  await benchmark.run();
} else {
  const names = positionals.length === 0 ? DEFAULT : positionals.includes('all') ? BENCHMARKS : positionals;
  const unknown = names.find((name) => !BENCHMARKS.includes(name));
  if (unknown) {
    console.error(`There is no benchmark "${unknown}". Choose from ${BENCHMARKS.join(', ')}, or all.`);
    process.exit(2);
  }
  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}`);
  for (const name of names) {
    console.log();
    const args = [...process.execArgv, '--expose-gc', fileURLToPath(import.meta.url), '--here', name];
    if (spawnSync(process.execPath, args, { stdio: 'inherit' }).status !== 0) process.exit(1);
  }
}
