/** A new project must get the package that wrote it, and not whatever a registry has under its name. */
import { execFile } from 'node:child_process';
import { cp, readFile, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf, OrcaError } from '../../base/errors.js';
import { MANIFEST } from '../command.js';
import { temporaryFolder } from '../../storage/temporary.js';

const ROOT = dirname(createRequire(import.meta.url).resolve('orcastream/package.json'));

interface Lock {
  readonly packages?: Partial<Record<string, { readonly resolved?: string }>>;
}

/** Where npm fetched this copy, if another machine could fetch it there too. */
export async function publicSource(root = ROOT): Promise<string | undefined> {
  const lock = await readFile(join(root, '..', '.package-lock.json'), 'utf8').catch(() => '{}');
  const resolved = (JSON.parse(lock) as Lock).packages?.['node_modules/orcastream']?.resolved ?? '';
  if (resolved.endsWith(`/-/orcastream-${MANIFEST.version}.tgz`)) return `^${MANIFEST.version}`;
  return /^git\+(https|ssh):\/\/(git@)?[^@]*$/.test(resolved) ? resolved : undefined;
}

/** This copy as a tarball. It is built already, so its scripts are left out. */
export async function packOwnCopy(): Promise<Buffer> {
  const { path: folder, remove } = temporaryFolder();
  try {
    await cp(join(ROOT, 'dist'), join(folder, 'dist'), { recursive: true });
    await writeFile(join(folder, 'package.json'), JSON.stringify({ ...MANIFEST, scripts: undefined }, null, 2));
    await promisify(execFile)('npm', ['pack', '--silent'], { cwd: folder, shell: process.platform === 'win32' });
    return await readFile(join(folder, `orcastream-${MANIFEST.version}.tgz`));
  } catch (cause) {
    throw new OrcaError('IO_FAILED', `npm cannot pack this copy of orcastream (${messageOf(cause)}). Give --package`, {
      cause,
    });
  } finally {
    remove();
  }
}
