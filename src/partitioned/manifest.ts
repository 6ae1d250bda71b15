/**
 * The manifest alone says what a table holds. Its first frame is all the contents at some time, and each later one a
 * commit, so a commit is one frame that is whole or not there. It is written anew once the commits outweigh the first
 * frame, which keeps the cost of a commit independent of the table's size.
 */
import { locate } from '../base/errors.js';
import { AppendFile } from '../storage/append-file.js';
import { sizeOf, type Disk } from '../storage/disk.js';
import { BadFrame, checkVersion, FORMAT_VERSION, frameOf, FrameReader } from '../storage/frames.js';
import type { Commit, Contents } from './contents.js';

export const MANIFEST = 'manifest';
const LEAST_REWRITTEN_BYTES = 64 * 1024;

/** The bytes of a manifest that starts with these contents. */
export function manifestOf(whole: Commit): Uint8Array[] {
  return frameOf({ format: FORMAT_VERSION, ...whole });
}

export interface ManifestSizes {
  readonly first: number;
  /** Of the sound frames. A torn write may follow them. */
  readonly sound: number;
}

/** Applies a manifest's commits to empty contents. */
export function readManifest(path: string, contents: Contents): ManifestSizes {
  const reader = new FrameReader(path);
  let first = 0;
  try {
    for (let frame; (frame = reader.next<Commit & { format?: unknown }>()); first ||= reader.position) {
      if (first === 0) checkVersion('it', frame.note.format);
      contents.apply(frame.note);
    }
  } catch (error) {
    if (!(error instanceof BadFrame)) throw locate(path, error);
    if (reader.findNext() !== undefined) throw error;
  }
  if (first === 0) throw new BadFrame(path, 0);
  return { first, sound: reader.position };
}

export class Manifest {
  private file: AppendFile;
  private firstBytes: number;

  constructor(
    private readonly disk: Disk,
    private readonly path: string,
    { first, sound }: ManifestSizes,
  ) {
    this.file = new AppendFile(disk, path, sound);
    this.firstBytes = first;
  }

  get isDueForRewrite(): boolean {
    return this.file.size > 2 * this.firstBytes + LEAST_REWRITTEN_BYTES;
  }

  /** Resolves once the commit is on the disk. Calls never overlap. */
  async record(commit: Commit): Promise<void> {
    const { file } = this;
    const { size } = file;
    file.append(frameOf(commit));
    try {
      await file.sync();
    } catch (error) {
      file.cutTo(size);
      throw error;
    }
  }

  async rewrite(whole: Commit): Promise<void> {
    this.file.seal();
    try {
      await this.disk.writeFile(this.path, [manifestOf(whole)]);
    } finally {
      // A failure may come before the rename or after it.
      this.firstBytes = sizeOf(this.path);
      this.file = new AppendFile(this.disk, this.path, this.firstBytes);
    }
  }

  close(): void {
    this.file.close();
  }
}
