/**
 * A catalog's backup: a manifest, and each file's content under its SHA-256. Content that is there already is not
 * copied again, which makes a backup both incremental and resumable. The manifest is replaced last, and old content is
 * deleted only after that, so the earlier backup stays whole until the new one is.
 */
import { createHash } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { OrcaError, show } from '../base/errors.js';
import { ioError, sizeOf, type Disk } from './disk.js';
import { checkVersion, FORMAT_VERSION } from './frames.js';

export interface BackedUpFile {
  /** The table's or graph's directory in the catalog, and the file's name in that. */
  readonly folder: string;
  readonly name: string;
  readonly size: number;
  /** Changes whenever the content may have. */
  readonly stamp: string;
  readonly sha256: string;
}

export interface Manifest {
  readonly format: number;
  /** False for a backup of some tables. */
  readonly isWhole: boolean;
  readonly files: readonly BackedUpFile[];
}

/** The hash that a file had when it was written, and what to say of the file if it has another now. */
export interface Expected {
  readonly sha256: string;
  readonly fault: string;
}

const CHUNK_BYTES = 1 << 20;

/** The first `size` bytes of a file. At their end, `check` is given their hash. */
async function* contentOf(path: string, size: number, check: (sha256: string) => void): AsyncGenerator<Uint8Array[]> {
  const hash = createHash('sha256');
  try {
    for await (const chunk of size > 0 ? createReadStream(path, { end: size - 1, highWaterMark: CHUNK_BYTES }) : []) {
      hash.update(chunk as Buffer);
      yield [chunk as Buffer];
    }
  } catch (error) {
    throw ioError('read', path, error);
  }
  check(hash.digest('hex'));
}

async function hashOf(path: string, size: number): Promise<string> {
  let result = '';
  const content = contentOf(path, size, (sha256) => (result = sha256));
  while (!(await content.next()).done);
  return result;
}

export class BackupSet {
  private readonly manifestPath: string;
  private readonly contents: string;

  constructor(
    private readonly disk: Disk,
    readonly directory: string,
  ) {
    this.manifestPath = join(directory, 'manifest.json');
    this.contents = join(directory, 'content');
  }

  readManifest(): Manifest | undefined {
    const manifest = this.disk.readJson<Manifest | null>(this.manifestPath);
    if (manifest === undefined) return undefined;
    checkVersion(this.manifestPath, manifest?.format);
    // The names become paths, and a backup may come from anywhere.
    const isSafe = (file: Partial<BackedUpFile> | null): boolean =>
      /^(table|history|graph)-[\w+]+$/.test(file?.folder ?? '') &&
      /^\w[\w+.-]*$/.test(file?.name ?? '') &&
      /^[0-9a-f]{64}$/.test(file?.sha256 ?? '') &&
      Number.isSafeInteger(file?.size);
    const files: unknown = manifest?.files;
    const wrong: unknown = Array.isArray(files) ? files.find((file) => !isSafe(file as BackedUpFile)) : manifest;
    if (wrong === undefined) return manifest!;
    throw new OrcaError('INVALID_FILE', `${this.manifestPath} is damaged at ${show(wrong)}`);
  }

  /** True if the content of that entry of the last manifest is still there. */
  has({ sha256, size }: BackedUpFile): boolean {
    const path = join(this.contents, sha256);
    return existsSync(path) && sizeOf(path) === size;
  }

  /** Copies a file in, unless sound content with its hash is there. */
  async add(
    path: string,
    size: number,
    force: boolean,
    expected?: Expected,
  ): Promise<{ sha256: string; isCopied: boolean }> {
    const sha256 = expected?.sha256 ?? (await hashOf(path, size));
    const target = join(this.contents, sha256);
    if (!force && existsSync(target) && (await hashOf(target, sizeOf(target))) === sha256)
      return { sha256, isCopied: false };
    await this.copy(
      path,
      target,
      { size, sha256 },
      `${path} ${expected?.fault ?? 'changed while it was copied. Try again'}`,
    );
    return { sha256, isCopied: true };
  }

  commit(isWhole: boolean, files: readonly BackedUpFile[]): void {
    this.disk.makeDirectory(this.directory);
    this.disk.writeJson(this.manifestPath, { format: FORMAT_VERSION, isWhole, files } satisfies Manifest);
    const used = new Set(files.map(({ sha256 }) => sha256));
    for (const name of this.disk.list(this.contents)) {
      if (/^[0-9a-f]{64}/.test(name) && !used.has(name)) this.disk.remove(join(this.contents, name));
    }
  }

  /** Copies a file out into a catalog's directory, and verifies it. */
  async extract(file: BackedUpFile, catalog: string): Promise<void> {
    const source = join(this.contents, file.sha256);
    const fault = `${source}, the backup of ${file.folder}/${file.name}, is missing or fails its checksum`;
    if (!this.has(file)) throw new OrcaError('INVALID_FILE', fault);
    await this.copy(source, join(catalog, file.folder, file.name), file, fault);
  }

  private async copy(
    from: string,
    to: string,
    { size, sha256 }: Pick<BackedUpFile, 'size' | 'sha256'>,
    fault: string,
  ): Promise<void> {
    const check = (found: string): void => {
      if (found !== sha256) throw new OrcaError('INVALID_FILE', fault);
    };
    this.disk.makeDirectory(dirname(to));
    await this.disk.writeFile(to, contentOf(from, size, check));
  }
}
