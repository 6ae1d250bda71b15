// Checks the Python package as its users get it: built as a wheel, and installed in a new virtual environment.
//
//   npm run test:python                  ruff, mypy and pytest
//   npm run test:python -- -k append     only pytest, with these arguments
//   npm run test:python -- --lock        writes python/requirements.txt again
//
// PYTHON names the interpreter, python3 by default. Redis is started for the tests unless ORCASTREAM_REDIS_URL is set.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { installPackage, requireCommand, run } from './services/install.js';
import { startRedis } from './services/redis.js';
import { stopAll } from './services/server.js';

const UV = 'uv==0.13.8';
const PYTHON = process.env.PYTHON || 'python3';
const HOME = resolve('build/python');

/** Runs a command in view, and throws if it fails. */
function step(command, args, options) {
  console.log(`\n== ${[command, ...args].join(' ')}`);
  const { status, error } = spawnSync(command, args, { stdio: 'inherit', ...options });
  if (status !== 0) throw new Error(`${command} failed${error ? `: ${error.message}` : ''}`);
}

function installUv() {
  const folder = join(HOME, UV.replace('==', '-'));
  const uv = join(folder, 'bin/uv');
  if (!existsSync(uv)) {
    // Debian's python3 comes without the part of venv that installs pip.
    if (spawnSync(PYTHON, ['-c', 'import ensurepip']).status !== 0) installPackage('ensurepip', 'python3-venv');
    run(PYTHON, ['-m', 'venv', '--clear', folder]);
    run(join(folder, 'bin/pip'), ['install', '--quiet', UV]);
  }
  return uv;
}

/** The header and the index are left out, since they would name the registry of whoever ran this. */
function lock(uv) {
  const inputs = ['pyproject.toml', '--all-extras', '--group', 'test', '--universal', '--python-version', '3.10'];
  const output = ['--no-header', '--no-annotate', '--quiet', '--output-file', 'requirements.txt'];
  step(uv, ['pip', 'compile', '--python', PYTHON, ...inputs, ...output], { cwd: 'python' });
}

/** Gives the variables that activate the environment. `sync` removes whatever is not pinned, the last wheel too. */
function makeEnvironment(uv) {
  const [venv, wheels] = [join(HOME, 'venv'), join(HOME, 'wheels')];
  const env = { ...process.env, VIRTUAL_ENV: venv, PATH: join(venv, 'bin') + delimiter + process.env.PATH };
  rmSync(wheels, { recursive: true, force: true });
  step(uv, ['venv', '--quiet', '--allow-existing', '--python', PYTHON, venv]);
  step(uv, ['pip', 'sync', '--quiet', 'python/requirements.txt'], { env });
  step(uv, ['build', '--quiet', '--out-dir', wheels, 'python'], { env });
  const wheel = readdirSync(wheels).find((name) => name.endsWith('.whl'));
  step(uv, ['pip', 'install', '--quiet', '--no-deps', join(wheels, wheel)], { env });
  step(uv, ['pip', 'check', '--quiet'], { env });
  return env;
}

async function test(uv, pytestArgs) {
  const env = makeEnvironment(uv);
  if (pytestArgs.length === 0) {
    step('ruff', ['check', '.'], { env });
    step('ruff', ['format', '--check', '.'], { env });
    step('mypy', [], { env, cwd: 'python' });
  }
  requireCommand('openssl', 'openssl');
  env.ORCASTREAM_REDIS_URL ||= (await startRedis()).url;
  step('pytest', pytestArgs, { env, cwd: 'python' });
}

const args = process.argv.slice(2);
try {
  requireCommand(PYTHON, 'python3-venv');
  const uv = installUv();
  if (args[0] === '--lock') lock(uv);
  else await test(uv, args);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await stopAll();
}
