/** Rivals that are Python scripts. They share one virtual environment, which is made when it is first needed. */
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { launch, type Program } from '../harness/program.js';

const SOURCES = fileURLToPath(new URL('../peers/python', import.meta.url));
const ENVIRONMENT = fileURLToPath(new URL('../../build/peers/python', import.meta.url));
const PYTHON = join(ENVIRONMENT, 'bin/python');
const ONE_THREAD = { OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1', MKL_NUM_THREADS: '1' };

function prepareEnvironment(): void {
  const [requirements, installed] = [SOURCES, ENVIRONMENT].map((folder) => join(folder, 'requirements.txt'));
  if (existsSync(installed) && readFileSync(installed).equals(readFileSync(requirements))) return;
  console.log('Installing bench/peers/python/requirements.txt into build/peers/python');
  for (const [command, ...args] of [
    ['python3', '-m', 'venv', '--clear', ENVIRONMENT],
    [PYTHON, '-m', 'pip', 'install', '--quiet', '--no-compile', '--disable-pip-version-check', '-r', requirements],
  ]) {
    if (spawnSync(command, args, { stdio: 'inherit' }).status !== 0) {
      throw new Error('Could not install the Python rivals. They need Python 3.11 to 3.13, with venv and pip.');
    }
  }
  copyFileSync(requirements, installed);
}

/** Starts a script of bench/peers/python, on one thread like our side. */
export function pythonPeer(script: string, ...args: string[]): Program {
  prepareEnvironment();
  // -P keeps the script's folder off the import path, where signal.py would hide the standard module.
  return launch([PYTHON, '-P', '-u', join(SOURCES, script), ...args], { env: { ...process.env, ...ONE_THREAD } });
}
