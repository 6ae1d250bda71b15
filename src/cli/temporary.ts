import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, OrcaError } from '../base/errors.js';

/** A new folder. If the process exits before `remove` is called, it is removed then. */
export function temporaryFolder(): { path: string; remove: () => void } {
  let path: string;
  try {
    path = mkdtempSync(join(tmpdir(), 'orcastream-'));
  } catch (cause) {
    throw new OrcaError('IO_FAILED', `${messageOf(cause)}. Set TMPDIR to a writable folder`, { cause });
  }
  const remove = (): void => {
    process.off('exit', remove);
    rmSync(path, { recursive: true, force: true });
  };
  process.on('exit', remove);
  return { path, remove };
}
