/**
 * A history table is a manifest and the Parquet files that it lists. A file is on the disk before the commit that
 * names it, and is deleted only after the commit that retires it, so a kill at any instant leaves one commit's table
 * whole. Opening deletes the files that the manifest does not list.
 */
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { locate, OrcaError } from '../base/errors.js';
import { ignore } from '../base/promises.js';
import type { Environment } from '../catalog/environment.js';
import { placeOf } from '../catalog/names.js';
import type { Fields } from '../data/schema.js';
import { sizeOf, type Disk } from '../storage/disk.js';
import { BadFrame } from '../storage/frames.js';
import { Contents, FILE_ENDING, type Commit, type StoredFile, type Swap } from './contents.js';
import { HiveTree } from './hive-tree.js';
import { Manifest, MANIFEST, readManifest } from './manifest.js';
import type { HistoryRecord } from './record.js';
import { Scheme } from './scheme/scheme.js';
import { Pins, type Snapshot } from './snapshot.js';

export interface OpenSink {
  /** Starts with the full name of its graph. */
  readonly id: string;
  close(): Promise<void>;
}

export class HistoryTable {
  readonly id: string;
  readonly place: string;
  readonly fields: Fields;
  readonly scheme: Scheme;
  readonly contents: Contents;
  readonly tree: HiveTree;
  readonly sinks = new Set<OpenSink>();
  closedBy: OrcaError | undefined;
  private readonly manifest: Manifest;
  readonly pins = new Pins((files) => this.discard(files));
  private readonly tasks = new Set<Promise<unknown>>();
  private turn: Promise<unknown> = Promise.resolve();
  private lastNumber = 0;
  private isTreeStale = false;
  /** The files of failed commits. Their frames may still be read after a crash, until a later one is written over them. */
  private doubtful: StoredFile[] = [];

  constructor(
    readonly environment: Environment,
    readonly fqn: string,
    readonly definition: HistoryRecord,
    readonly disk: Disk,
    readonly filesDirectory: string,
    /** The table that has this one's name now, which after a drop or a restore is another. */
    readonly current: () => HistoryTable,
  ) {
    this.id = definition.id;
    this.place = placeOf('history', fqn);
    this.fields = definition.fields;
    this.scheme = new Scheme(this.fields, definition.partitionBy);
    this.contents = new Contents(this.scheme);
    this.tree = new HiveTree(disk, filesDirectory, (file) => this.pathOf(file));
    this.manifest = this.recover();
    this.publish(() => this.rebuildTree());
  }

  checkOpen(): void {
    if (this.closedBy) throw new OrcaError(this.closedBy.code, this.closedBy.message);
  }

  pathOf({ id }: Pick<StoredFile, 'id'>): string {
    return join(this.filesDirectory, id + FILE_ENDING);
  }

  /** No id comes twice, even after a restore of an older backup, so a name always means one content. */
  newFileId(): string {
    return `${String(++this.lastNumber).padStart(6, '0')}-${randomBytes(4).toString('hex')}`;
  }

  /** The partitions that a `PartitionFilter` touches, or all. */
  snapshot(filter?: unknown): Snapshot {
    this.checkOpen();
    const partitions = this.contents.select(this.scheme.select(filter, 'touching'));
    return {
      fields: this.fields,
      partitions,
      pathOf: (file) => this.pathOf(file),
      checkOpen: () => this.checkOpen(),
      release: this.pins.pin(),
    };
  }

  /** Runs work on the table's files, for which closing waits. */
  async use<T>(action: () => Promise<T>): Promise<T> {
    this.checkOpen();
    const task = this.environment.track(action());
    this.tasks.add(task);
    return task.finally(() => this.tasks.delete(task));
  }

  /** Runs `action` while no other commit can be made. */
  exclusively<T>(action: () => Promise<T>): Promise<T> {
    return this.use(() => {
      const done = this.turn.then(() => (this.checkOpen(), action()));
      this.turn = done.catch(ignore);
      return done;
    });
  }

  /** Call it within `exclusively`. From here on the added files are the table's to delete, also if it fails. */
  async commit(commit: Commit): Promise<void> {
    const added = commit.changes.flatMap(({ add }) => add);
    try {
      if (added.length > 0) await this.disk.syncDirectory(this.filesDirectory);
      await this.manifest.record(commit);
    } catch (error) {
      this.doubtful = this.doubtful.concat(added);
      throw error;
    }
    const swaps = this.contents.apply(commit);
    this.pins.admit(added);
    await this.show(swaps);
    this.discard(this.doubtful.splice(0));
    if (this.manifest.isDueForRewrite) await this.manifest.rewrite(this.contents.whole()).catch(this.warn);
  }

  /** Deletes files that no commit names. Once the table is closed its directory may be another's, who will. */
  discard(files: readonly Pick<StoredFile, 'id'>[]): void {
    if (!this.closedBy) for (const file of files) this.disk.removeIfPossible(this.pathOf(file));
  }

  async close(reason: OrcaError): Promise<void> {
    this.closedBy ??= reason;
    await Promise.allSettled(this.tasks);
    this.manifest.close();
  }

  readonly warn = (error: unknown): void => {
    if (!(error instanceof OrcaError)) throw error;
    this.environment.warn(locate(this.place, error) as OrcaError);
  };

  /** Brings the folders up to date. A commit may reach thousands, so other work gets its turns meanwhile. */
  private async show(swaps: readonly Swap[]): Promise<void> {
    const wasStale = this.isTreeStale;
    for (const swap of swaps) {
      await this.environment.pacer.pause();
      if (!this.isTreeStale) this.publish(() => this.tree.show(swap));
      this.pins.retire(swap.removed);
    }
    if (wasStale) this.publish(() => this.rebuildTree());
  }

  /** The commit stands whatever happens to the tree, which is then rebuilt at the next one. */
  private publish(update: () => void): void {
    try {
      update();
      this.isTreeStale = false;
    } catch (error) {
      this.isTreeStale = true;
      this.warn(error);
    }
  }

  private rebuildTree(): void {
    const present = new Set(this.disk.list(this.filesDirectory));
    const partitions = Array.from(this.contents.partitions.values(), ({ name, files }) => ({
      name,
      files: files.filter(({ id }) => present.has(id + FILE_ENDING)),
    }));
    this.tree.rebuild(partitions);
  }

  private recover(): Manifest {
    const { disk, filesDirectory } = this;
    const path = join(filesDirectory, MANIFEST);
    if (!existsSync(path)) throw new OrcaError('INVALID_FILE', `${path} is missing. Restore it from a backup`);
    const sizes = readManifest(path, this.contents);
    const unlisted = new Set(disk.tidy(filesDirectory).filter((name) => name.endsWith(FILE_ENDING)));
    const losses: OrcaError[] = [];
    for (const { name, files } of this.contents.partitions.values()) {
      for (const file of files) {
        this.lastNumber = Math.max(this.lastNumber, parseInt(file.id, 10));
        if (unlisted.delete(file.id + FILE_ENDING)) continue;
        losses.push(
          new OrcaError('INVALID_FILE', `${this.pathOf(file)} is missing. Restore or drop the partition ${name}`),
        );
      }
    }
    if (sizes.sound < sizeOf(path)) {
      // A commit that has been acted on was once whole, and its files are the only copy of its rows.
      const isDamaged = losses.length > 0 || this.tree.shown().some((id) => unlisted.has(id + FILE_ENDING));
      if (isDamaged) throw new BadFrame(path, sizes.sound);
      disk.truncate(path, sizes.sound);
      this.warn(new OrcaError('INVALID_FILE', `${path} ended in a torn write, which was cut off`));
    }
    losses.forEach(this.warn);
    for (const name of unlisted) disk.removeIfPossible(join(filesDirectory, name));
    return new Manifest(disk, path, sizes);
  }
}
