/**
 * The folders that other tools read. They hold links to the committed files and nothing else, and follow from the
 * manifest alone, so `rebuild` mends whatever a crash has left. Old files go before new ones come: no row shows twice.
 */
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { io, TEMPORARY, type Disk } from '../storage/disk.js';
import { FILE_ID, type Partition, type StoredFile, type Swap } from './contents.js';
import { percentEncoded } from './scheme/level.js';

export const TREE = 'data';
/** File systems allow 255 bytes, and some tools need room of their own. */
const FOLDER_CHARACTERS = 200;

const nameOf = ({ id }: StoredFile): string => `part-${id}.parquet`;
const idOf = (name: string): string | undefined => FILE_ID.exec(/^part-(.*)\.parquet$/.exec(name)?.[1] ?? '')?.[0];

/** A folder's name, cut between two characters if it is too long, and then ended with a hash of the whole. */
function shortened(folder: string): string {
  if (folder.length <= FOLDER_CHARACTERS) return folder;
  const start = folder.slice(0, FOLDER_CHARACTERS - 17).replace(/%.?$/, '');
  const hash = createHash('sha256').update(folder).digest('hex').slice(0, 16);
  return `${start.replace(/%[C-F].(%[89AB].)*$/, '')}~${hash}`;
}

export class HiveTree {
  readonly root: string;
  /** The first spelling of each folder's name, by that name in small letters. */
  private readonly spellings = new Map<string, string>();

  constructor(
    private readonly disk: Disk,
    private readonly directory: string,
    private readonly sourceOf: (file: StoredFile) => string,
  ) {
    this.root = join(directory, TREE);
  }

  show(swap: Swap): void {
    io('update', this.root, () => this.swap(swap));
  }

  /** The ids of the files that it shows, each of which was committed at some time. */
  shown(): string[] {
    const paths = existsSync(this.root)
      ? io('list', this.root, () => readdirSync(this.root, { recursive: true, encoding: 'utf8' }))
      : [];
    return paths.flatMap((path) => idOf(basename(path)) ?? []);
  }

  /** Makes the tree show these files. What someone else has put in it stays. */
  rebuild(partitions: Iterable<Pick<Partition, 'name' | 'files'>>): void {
    const missing = new Map<string, StoredFile>();
    for (const { name, files } of partitions) {
      const folder = this.folderOf(name);
      for (const file of files) missing.set(join(folder, nameOf(file)), file);
    }
    io('update', this.root, () => {
      if (!existsSync(this.root)) this.disk.calls.makeDirectory(this.root);
      this.weed(this.root, missing);
      for (const [path, file] of missing) this.link(file, path);
    });
  }

  private swap({ partition, removed, added }: Swap): void {
    const { calls } = this.disk;
    const folder = this.folderOf(partition);
    const pathOf = (file: StoredFile): string => join(folder, nameOf(file));
    const stays = added.length > 0 ? removed.slice(0, 1) : [];
    for (const file of removed.slice(stays.length)) calls.remove(pathOf(file));
    // The first new file takes the last old one's place in one step, so a partition of one file is always whole.
    added.forEach((file, i) => this.link(file, pathOf(file), stays[i] && pathOf(stays[i])));
    if (added.length > 0) return;
    for (let path = folder; path !== this.root && this.disk.list(path).length === 0; path = dirname(path)) {
      calls.remove(path);
    }
  }

  private link(file: StoredFile, path: string, replaced = path): void {
    const { calls } = this.disk;
    // Where a link has to be a copy, that must not show half made.
    const staged = join(this.directory, `link${TEMPORARY}`);
    if (existsSync(staged)) calls.remove(staged);
    if (!existsSync(dirname(path))) calls.makeDirectory(dirname(path));
    calls.link(this.sourceOf(file), staged);
    calls.rename(staged, replaced);
    if (replaced !== path) calls.rename(replaced, path);
  }

  /** Takes the files that are there out of `missing`, and deletes the others. True if the folder is then empty. */
  private weed(folder: string, missing: Map<string, StoredFile>): boolean {
    const kept = this.disk.list(folder).filter((name) => {
      const path = join(folder, name);
      const isStale = idOf(name)
        ? !missing.delete(path)
        : /^\w+=/.test(name) && statSync(path).isDirectory() && this.weed(path, missing);
      if (isStale) this.disk.calls.remove(path);
      return !isStale;
    });
    return kept.length === 0;
  }

  /** Of values that differ only in case, all but the first have their letters escaped, for file systems that fold case. */
  private folderOf(partition: string): string {
    const folders = partition.split('/').map((folder) => {
      const first = this.spellings.get(folder.toLowerCase());
      if (first === undefined) this.spellings.set(folder.toLowerCase(), folder);
      if ((first ?? folder) === folder) return folder;
      const [key, value] = folder.split('=');
      return `${key}=${value.replace(/%..|[a-z]/gi, (part) => (part.length > 1 ? part : percentEncoded(part)))}`;
    });
    return join(this.root, ...folders.map(shortened));
  }
}
