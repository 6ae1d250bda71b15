/** The two ways in which a file changes safely: it is replaced in one step, or it grows from a length that is known. */
import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm, stat, truncate, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { OrcaError } from '../../base/errors.js';
import { AppendFile } from '../../storage/append-file.js';
import { Disk, isMissing } from '../../storage/disk.js';

const disk = new Disk();

/** A name beside the file that no glob matches, as it starts with a dot. */
export function hiddenBeside(path: string, suffix: string): string {
  return join(dirname(path), `.${basename(path)}.${suffix}`);
}

export async function sizeOf(path: string): Promise<number | undefined> {
  try {
    return (await stat(path)).size;
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

async function prepare(path: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  if ((await stat(path).catch(() => undefined))?.isFile() === false) {
    throw new OrcaError('INVALID_OPTION', 'this is a folder, a pipe or a device, and not a file');
  }
}

/** Readers see the old content or all of the new, also after a crash. */
export async function replaceFile(
  path: string,
  content: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  draftName: string = randomUUID(),
): Promise<void> {
  await prepare(path);
  const draft = hiddenBeside(path, `${draftName}.tmp`);
  const handle = await open(draft, 'w');
  try {
    try {
      for await (const bytes of content) await handle.writeFile(bytes);
      await handle.datasync();
    } finally {
      await handle.close();
    }
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
  await disk.syncDirectory(dirname(path));
}

export function lostRows(fault: string): OrcaError {
  const remedy = 'Restore it, or give the sink another path.';
  return new OrcaError('INVALID_STATE', `the file ${fault}, and its rows will not come again. ${remedy}`);
}

/** Opens a file to go on after its first `size` bytes. Any beyond those are of rows that will come again. */
export async function appendFrom(path: string, size: number): Promise<AppendFile> {
  await prepare(path);
  const found = await sizeOf(path);
  if ((found ?? 0) < size)
    throw lostRows(found === undefined ? 'is gone' : `has ${found} of the ${size} bytes written`);
  await (found === undefined ? writeFile(path, '') : truncate(path, size));
  return new AppendFile(disk, path, size);
}
