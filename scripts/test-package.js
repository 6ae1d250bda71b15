// Installs the package outside the checkout, from `npm pack` and from a git URL, and runs the README's pipeline there.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 2] });

const checkout = process.cwd();
const scratch = mkdtempSync(join(tmpdir(), 'orcastream-package-'));
const { exports, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const [, pipeline, printed] = /^```ts\n(.*?)^```\n\s*^```text\n(.*?)^```$/ms.exec(readFileSync('README.md', 'utf8'));
const entryPoints = Object.keys(exports).filter((path) => !path.endsWith('.json'));

function check(label, source) {
  const project = join(scratch, label);
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
  writeFileSync(join(project, 'pipeline.ts'), pipeline);
  writeFileSync(
    join(project, 'imports.ts'),
    entryPoints.map((path) => `import 'orcastream${path.slice(1)}';\n`).join(''),
  );
  writeFileSync(join(project, 'rows.csv'), 'sym,qty\nA,1\n');
  const tools = ['typescript', '@types/node'].map((name) => `${name}@${devDependencies[name]}`);
  run(project, 'npm', 'install', '--no-audit', '--no-fund', source, ...tools);

  // Without skipLibCheck, so that a published declaration that refers to a stripped one is caught.
  run(project, 'npx', 'tsc', '--strict', '--target', 'es2022', '--module', 'nodenext', 'pipeline.ts', 'imports.ts');
  assert.equal(run(project, 'node', 'pipeline.js'), printed);
  run(project, 'node', 'imports.js');
  assert.equal(run(project, 'npx', 'orcastream', 'read', 'rows.csv', '--format', 'jsonl'), '{"sym":"A","qty":1}\n');
  console.log(`installed from ${label}: the pipeline, every entry point and the command run`);
}

try {
  const tarball = run(checkout, 'npm', 'pack', '--silent', '--pack-destination', scratch).trim().split('\n').at(-1);
  check('tarball', join(scratch, tarball));
  check('git', `git+${pathToFileURL(checkout).href}#${run(checkout, 'git', 'rev-parse', 'HEAD').trim()}`);
} catch (error) {
  console.error(error.stdout ?? '');
  throw error;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
