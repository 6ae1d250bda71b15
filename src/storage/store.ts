import { join, resolve } from 'node:path';
import { Disk, type SystemCalls } from './disk.js';
import { checkVersion, FORMAT_VERSION } from './frames.js';
import { catalogDirectory, parseFileName } from './layout.js';
import { lockDirectory } from './lock.js';

/** A data directory that this process owns. */
export class Store {
  private constructor(
    readonly disk: Disk,
    readonly root: string,
    readonly unlock: () => void,
  ) {}

  /** A directory in a newer format is refused before anything in it is touched. */
  static async open(directory: string, calls?: SystemCalls): Promise<Store> {
    const disk = new Disk(calls);
    const root = resolve(directory);
    const path = join(root, 'orcastream.json');
    const marker = disk.readJson<{ format?: unknown } | null>(path);
    if (marker !== undefined) checkVersion(path, marker?.format);
    disk.makeDirectory(root);
    const unlock = await lockDirectory(root);
    try {
      disk.writeJson(path, { format: FORMAT_VERSION });
    } catch (error) {
      unlock();
      throw error;
    }
    return new Store(disk, root, unlock);
  }

  /** For opening the directory: it also removes what a crash has left unfinished. */
  catalogs(): string[] {
    return this.disk.tidy(this.root, 'catalog-').flatMap((file) => parseFileName('catalog', file) ?? []);
  }

  /** The full names of a catalog's tables or graphs. */
  namesIn(catalog: string, kind: 'table' | 'graph' | 'history'): string[] {
    const files = this.disk.tidy(catalogDirectory(this.root, catalog), `${kind}-`);
    return files.flatMap((file) => parseFileName(kind, file) ?? []).map((name) => `${catalog}.orca_${kind}.${name}`);
  }
}
