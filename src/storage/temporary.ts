import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, OrcaError } from '../base/errors.js';

/** One listener serves them all, since Node warns of more than ten. */
const folders = new Set<string>();

function removeAll(): void {
  for (const path of folders) rmSync(path, { recursive: true, force: true });
}

/** A new folder. If the process exits before `remove` is called, it is removed then. */
export function temporaryFolder(): { path: string; remove: () => void } {
  let path: string;
  try {
    path = mkdtempSync(join(tmpdir(), 'orcastream-'));
  } catch (cause) {
    throw new OrcaError('IO_FAILED', `${messageOf(cause)}. Set TMPDIR to a writable folder`, { cause });
  }
  const remove = (): void => {
    if (folders.delete(path) && folders.size === 0) process.off('exit', removeAll);
    rmSync(path, { recursive: true, force: true });
  };
  if (folders.add(path).size === 1) process.on('exit', removeAll);
  return { path, remove };
}
