import { copyFileSync, linkSync, mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { BackedUpFile, Expected } from './backup-set.js';
import { io, TEMPORARY, type Disk } from './disk.js';
import { parseFileName } from './layout.js';

export interface FrozenFile extends Omit<BackedUpFile, 'sha256'> {
  /** Its first `size` bytes will not change. */
  readonly path: string;
  readonly expected?: Expected;
}

/**
 * Fixes what these folders of a catalog hold at this instant, without copying it: files only grow or are replaced, so
 * a hard link and a size keep any of them. The links go into `holder`, for the caller to delete.
 */
export function freeze(disk: Disk, catalog: string, folders: readonly string[], holder: string): FrozenFile[] {
  io('create', holder, () => mkdirSync(holder));
  return folders.flatMap((folder) =>
    disk
      .list(join(catalog, folder))
      .filter((name) => !name.endsWith(TEMPORARY))
      .map((name) => {
        const [source, path] = [join(catalog, folder, name), join(holder, `${folder}.${name}`)];
        return io('link', source, () => {
          const { size, ino, mtimeNs } = statSync(source, { bigint: true });
          // A cursor alone is overwritten in place, and may be within one tick of the file system's clock.
          const isCursor = parseFileName('cursor', name) !== undefined;
          if (isCursor || !link(source, path)) copyFileSync(source, path);
          return { folder, name, path, size: Number(size), stamp: isCursor ? '' : `${ino} ${mtimeNs}` };
        });
      }),
  );
}

/** False on a file system without hard links. */
function link(source: string, path: string): boolean {
  try {
    linkSync(source, path);
    return true;
  } catch {
    return false;
  }
}
