// Installs what the services need and the machine lacks.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'orcastream');
const POM = fileURLToPath(new URL('pom.xml', import.meta.url));

const hasCommand = (name) => spawnSync('sh', ['-c', 'command -v "$0"', name]).status === 0;

/** Runs a command to its end. Its output is shown only if it fails. */
export function run(command, args, options) {
  const result = spawnSync(command, args, { encoding: 'utf8', maxBuffer: 2 ** 28, ...options });
  if (result.status === 0) return;
  throw new Error(`${command} failed: ${result.error?.message ?? `\n${result.stdout}${result.stderr}`}`);
}

export function requireCommand(name, debianPackage) {
  if (!hasCommand(name)) installPackage(name, debianPackage);
}

/** Installs the package that has `name`, or says how to. */
export function installPackage(name, debianPackage) {
  if (!hasCommand('apt-get') || process.getuid() !== 0) {
    throw new Error(`${name} is missing. Install it, on Debian with: sudo apt-get install ${debianPackage}`);
  }
  console.error(`Installing ${debianPackage}...`);
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  const apt = (...args) => run('apt-get', ['-o', 'DPkg::Lock::Timeout=300', '-qq', ...args], { env });
  apt('update');
  apt('install', '--yes', '--no-install-recommends', debianPackage);
}

/** The folder that holds the jars of that version of Kafka. */
export function kafkaJars(version) {
  const folder = join(CACHE, `kafka-${version}`);
  if (existsSync(folder)) return folder;
  requireCommand('mvn', 'maven');
  console.error(`Fetching Kafka ${version} into ${folder}...`);
  mkdirSync(CACHE, { recursive: true });
  // The folder gets its name only when it is whole, so an interrupted download is never taken for a finished one.
  const partial = mkdtempSync(`${folder}.partial-`);
  try {
    const goal = ['dependency:copy-dependencies', '-DincludeScope=runtime', `-DoutputDirectory=${partial}`];
    run('mvn', ['--quiet', '--batch-mode', '--file', POM, `-Dkafka.version=${version}`, ...goal]);
    if (!existsSync(folder)) renameSync(partial, folder);
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}
