// Builds dist/. `--no-types` leaves out the declarations, which take nearly all of the time.
//
// The code is bundled because Node spends longer finding and linking hundreds of small modules than running them.
// Every chunk lies directly in dist/, so `import.meta.url` names a file there, whichever folder the source is in.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, parse } from 'node:path';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';
import { buildConsole } from './build-console.js';
import { inlineLibraries, writeLicences } from './inline-libraries.js';

const { values: flags } = parseArgs({ options: { 'no-types': { type: 'boolean' } } });
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));

/** Every file of dist/ that package.json names is built from the source at the same place in src/. */
function publicEntries() {
  const targets = (value) => (typeof value === 'string' ? [value] : Object.values(value ?? {}).flatMap(targets));
  const paths = targets([manifest.exports, manifest.imports, manifest.bin]);
  const names = new Set(paths.flatMap((path) => /^(?:\.\/)?dist\/(.+)\.js$/.exec(path)?.[1] ?? []));
  return [...names].map((name) => ({ in: `src/${name}.ts`, out: name }));
}

/** A source named `*-thread` starts a worker. Its neighbours find it as `new URL('./x-thread.js', import.meta.url)`. */
function threadEntries() {
  const paths = readdirSync('src', { recursive: true }).filter((path) => /-thread\.[jt]s$/.test(path));
  return paths.map((path) => ({ in: join('src', path), out: parse(path).name }));
}

/** esbuild writes `Batch = class _Batch`, and users would see that name. The space keeps the source map's columns. */
function restoreClassNames(path) {
  let code = readFileSync(path, 'utf8');
  for (const [, name] of code.matchAll(/^var (\w+) = class _\1\b/gm)) {
    code = code.replaceAll(new RegExp(`\\b_${name}\\b`, 'g'), ` ${name}`);
  }
  writeFileSync(path, code);
}

/** Checking the types would take three times as long, and `npm run typecheck` does it. */
function emitDeclarations() {
  const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  return (
    spawnSync(process.execPath, [compiler, '-p', 'tsconfig.build.json', '--noCheck'], { stdio: 'inherit' }).status ?? 1
  );
}

// Old chunks would stay behind, and `npm pack` would ship them.
rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: [...publicEntries(), ...threadEntries()],
  outdir: 'dist',
  bundle: true,
  // Entry points share one copy of each class, and load only the sources that they import.
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  plugins: [inlineLibraries],
  sourcemap: true,
  logLevel: 'warning',
});
for (const name of readdirSync('dist')) if (name.endsWith('.js')) restoreClassNames(join('dist', name));
writeLicences('dist/licenses.txt');
await buildConsole();
if (!flags['no-types']) process.exitCode = emitDeclarations();
