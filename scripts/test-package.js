// Installs the package outside the checkout, from `npm pack` and from a git URL, and runs the README's pipeline there.
// From the tarball it also goes the way of a new user: init, test, run, append, tail, and the console's page.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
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
  checkSql(project);
  console.log(`installed from ${label}: the pipeline, every entry point, the command and SQL run`);
  return project;
}

/** The package has zod inside its bundle. A project's own copy, here the oldest that is supported, must work with it. */
function checkOwnZod(project) {
  run(project, 'npm', 'install', '--no-audit', '--no-fund', 'zod@4.0.0');
  writeFileSync(join(project, 'events.ts'), readFileSync('examples/request-response.ts'));
  run(project, 'npx', 'tsc', '--strict', '--target', 'es2022', '--module', 'nodenext', 'events.ts');
  assert.match(run(project, 'node', 'events.js'), /reserved, 3 left.*no answer.*refused, 3 left/s);
  console.log("event types that are declared with the project's own zod compile and run");
  return project;
}

function checkSql(project) {
  copyFileSync('test/package/sql.js', join(project, 'sql.js'));
  assert.equal(run(project, 'node', 'sql.js'), '[{"qty":3}]\n');
  rmSync(join(project, 'node_modules', '@duckdb'), { recursive: true });
  assert.match(run(project, 'node', 'sql.js'), /^UNSUPPORTED .* npm install @duckdb\/node-api\n$/);
}

async function checkNewProject(installed) {
  const project = join(scratch, 'demo');
  run(installed, 'npx', 'orcastream', 'init', project);
  // The new project must stand by itself.
  rmSync(installed, { recursive: true });
  run(project, 'npm', 'install', '--no-audit', '--no-fund');
  assert.match(run(project, 'npm', 'test'), /pass 1\b/);

  const command = join(project, 'node_modules', '.bin', 'orcastream');
  const args = ['run', 'pipeline.ts', '--dir', 'data', '--port', '0', '--json'];
  const server = spawn(command, args, { cwd: project, stdio: ['ignore', 1, 'pipe'], timeout: 300_000 });
  const exit = once(server, 'close');
  try {
    const [line] = await Promise.race([once(createInterface(server.stderr), 'line'), exit]);
    assert.match(String(line), /^\{.*"url"/);
    const { url } = JSON.parse(line);
    run(project, command, 'append', 'trades', 'trades.csv', '--url', url);
    const bar = run(project, command, 'tail', 'bars', '--all', '--limit', '1', '--json', '--url', url);
    assert.equal(JSON.parse(bar).vwap, 10.75);
    await checkConsole(url);
  } finally {
    server.kill('SIGTERM');
  }
  assert.deepEqual(await exit, [0, null]);
  console.log('a project from init installs, passes its test, runs, and serves the console');
}

async function checkConsole(url) {
  const page = await (await fetch(url)).text();
  const assets = [...page.matchAll(/ (?:src|href)="([\w./-]+)"/g)].map(([, path]) => path);
  assert.ok(
    assets.some((path) => path.endsWith('.js')),
    page,
  );
  for (const path of assets) {
    const response = await fetch(new URL(path, url));
    assert.deepEqual([path, response.status, (await response.text()).length > 0], [path, 200, true]);
  }
}

try {
  const tarball = run(checkout, 'npm', 'pack', '--silent', '--pack-destination', scratch).trim().split('\n').at(-1);
  await checkNewProject(checkOwnZod(check('tarball', join(scratch, tarball))));
  check('git', `git+${pathToFileURL(checkout).href}#${run(checkout, 'git', 'rev-parse', 'HEAD').trim()}`);
} catch (error) {
  console.error(error.stdout ?? '');
  throw error;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
