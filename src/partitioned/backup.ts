/**
 * In a backup a history table is its definition, a manifest of the partitions that the backup holds, and their files.
 * Those never change, so a later backup copies only the new ones.
 */
import { join } from 'node:path';
import { OrcaError, within } from '../base/errors.js';
import { Deferred, ignore } from '../base/promises.js';
import { shortName } from '../catalog/names.js';
import type { Batch } from '../data/batch.js';
import type { BackedUpFile, BackupSet } from '../storage/backup-set.js';
import { sizeOf, type Disk } from '../storage/disk.js';
import type { FrozenFile } from '../storage/freeze.js';
import { fileName } from '../storage/layout.js';
import { Contents, FILE_ENDING, idsOf, type Commit, type Partition, type StoredFile } from './contents.js';
import { checkSameDefinition } from './definition.js';
import { encodeFile, readFile } from './files.js';
import { MANIFEST, manifestOf, readManifest } from './manifest.js';
import { readRecord, RECORD, type HistoryRecord } from './record.js';
import { Scheme } from './scheme/scheme.js';
import type { Snapshot } from './snapshot.js';
import { Staging } from './staging.js';
import type { HistoryTable } from './table.js';
import type { HistoryTables } from './tables.js';

const nameOf = ({ id }: StoredFile): string => id + FILE_ENDING;

function historyFolder(fqn: string): string {
  return fileName('history', shortName(fqn));
}

/** What a backup holds of one table. */
export class BackedUpTable {
  private constructor(
    private readonly set: BackupSet,
    private readonly files: ReadonlyMap<string, BackedUpFile>,
    readonly record: HistoryRecord,
    readonly scheme: Scheme,
    readonly contents: Contents,
  ) {}

  /** Its definition and manifest are verified, and copied to `scratch`. */
  static async open(
    disk: Disk,
    set: BackupSet,
    entries: readonly BackedUpFile[],
    scratch: string,
  ): Promise<BackedUpTable> {
    const files = new Map(entries.map((file) => [file.name, file]));
    for (const name of [RECORD, MANIFEST]) await set.extract(entryOf(set, files, name), scratch);
    const folder = join(scratch, entries[0].folder);
    const record = readRecord(disk, join(folder, RECORD));
    const scheme = new Scheme(record.fields, record.partitionBy);
    const contents = new Contents(scheme);
    readManifest(join(folder, MANIFEST), contents);
    return new BackedUpTable(set, files, record, scheme, contents);
  }

  entriesOf(partitions: readonly Partition[]): BackedUpFile[] {
    return partitions.flatMap(({ files }) => files.map((file) => entryOf(this.set, this.files, nameOf(file))));
  }

  /** Refuses to mix partitions of tables that are not alike. */
  checkFits(table: HistoryTable, remedy: string): void {
    within(`${table.place} is not as in the backup`, () => checkSameDefinition(table.definition, this.record, remedy));
  }
}

function entryOf(set: BackupSet, files: ReadonlyMap<string, BackedUpFile>, name: string): BackedUpFile {
  const entry = files.get(name);
  if (entry) return entry;
  throw new OrcaError('INVALID_FILE', `the backup in ${set.directory} is damaged: it lacks a history table's ${name}`);
}

export interface Selection {
  /** A `PartitionFilter`. */
  readonly partitions?: unknown;
  /** Gives the rows of a batch that are to be backed up. */
  readonly rows?: (batch: Batch) => Batch;
}

/** Fixes a table at this instant. Until it is released, its files outlast any commit, and a drop waits. */
export class FrozenTable {
  readonly folder: string;
  readonly isPartial: boolean;
  private readonly snapshot: Snapshot;
  /** A receipt or a mark vouches for rows, which a part of the table may lack. */
  private readonly notes: Omit<Commit, 'changes'>;
  private readonly done = new Deferred();

  constructor(
    readonly table: HistoryTable,
    private readonly selection: Selection,
  ) {
    this.folder = historyFolder(table.fqn);
    this.isPartial = selection.partitions !== undefined || selection.rows !== undefined;
    this.snapshot = within(table.place, () => table.snapshot(selection.partitions));
    this.notes = this.isPartial ? {} : table.contents.whole([]);
    void table.use(() => this.done.promise);
  }

  /** The files to copy, and the entries to keep, which are those of the other partitions of `earlier`. */
  async prepare(
    scratch: string,
    earlier: BackedUpTable | undefined,
  ): Promise<{ frozen: FrozenFile[]; kept: BackedUpFile[]; partitions: number }> {
    const { folder, table } = this;
    const made = (name: string): string => join(scratch, `${folder}.${name}`);
    const { rows } = this.selection;
    const pathOf = (file: StoredFile): string => (rows ? made(nameOf(file)) : table.pathOf(file));
    const partitions = rows ? await this.filtered(rows, pathOf) : this.snapshot.partitions;
    const names = new Set(partitions.map(({ name }) => name));
    const others = earlier?.contents.select(({ name }) => !names.has(name)) ?? [];
    const { changes } = table.contents.whole([...partitions, ...others]);
    table.disk.writeSmall(made(MANIFEST), manifestOf({ ...this.notes, changes }));
    const frozen = [
      ...[RECORD, MANIFEST].map((name) => {
        const path = name === RECORD ? join(table.filesDirectory, name) : made(name);
        return { folder, name, path, size: sizeOf(path), stamp: '' };
      }),
      ...partitions.flatMap(({ name, files }) =>
        files.map((file) => ({
          folder,
          name: nameOf(file),
          path: pathOf(file),
          size: file.bytes,
          stamp: file.sha256,
          expected: { sha256: file.sha256, fault: `is damaged. Restore or drop the partition ${name}` },
        })),
      ),
    ];
    return { frozen, kept: earlier?.entriesOf(others) ?? [], partitions: partitions.length };
  }

  release(): void {
    this.snapshot.release();
    this.done.resolve();
  }

  /** Writes the wanted rows of each file to a new one. A partition without any is left out. */
  private async filtered(rows: (batch: Batch) => Batch, pathOf: (file: StoredFile) => string): Promise<Partition[]> {
    const source = { ...this.snapshot, checkOpen: ignore };
    async function* wanted(file: StoredFile): AsyncGenerator<Batch> {
      for await (const batch of readFile(source, file)) yield rows(batch);
    }
    const partitions: Partition[] = [];
    for (const partition of this.snapshot.partitions) {
      const files: StoredFile[] = [];
      for (const file of partition.files) {
        const sizes = await encodeFile(this.table, pathOf(file), wanted(file), ignore);
        if (sizes.rows > 0) files.push({ id: file.id, ...sizes });
      }
      if (files.length > 0) partitions.push({ ...partition, files });
    }
    return partitions;
  }
}

/** Some partitions of a backup, on their way into a table. Its other partitions stay as they are. */
export class PartitionRestore {
  readonly partitions: readonly Partition[];

  constructor(
    private readonly history: HistoryTables,
    private readonly fqn: string,
    private readonly backedUp: BackedUpTable,
    filter: unknown,
    private readonly force: boolean,
  ) {
    this.partitions = backedUp.contents.select(backedUp.scheme.select(filter, 'touching'));
    if (this.partitions.length === 0) throw new OrcaError('NOT_FOUND', 'the backup has no such partition');
  }

  checkRoom(): void {
    const table = this.history.find(this.fqn);
    if (!table) return;
    this.backedUp.checkFits(table, 'Restore the whole table');
    const taken = !this.force && this.partitions.find(({ name }) => table.contents.partitions.has(name));
    if (!taken) return;
    throw new OrcaError(
      'ALREADY_EXISTS',
      `${table.place} has the partition ${taken.name}. Pass { force: true } to replace it`,
    );
  }

  /** `scratch` has their files, verified. */
  async commit(scratch: string): Promise<void> {
    const table = this.history.declare(this.fqn, this.backedUp.record);
    const staging = new Staging(table);
    try {
      const moved = await table.use(() => this.move(join(scratch, historyFolder(this.fqn)), staging));
      await table.exclusively(() => {
        this.checkRoom();
        const changes = moved.map(({ name, files }) => ({
          partition: name,
          remove: idsOf(table.contents.filesOf(name)),
          add: files,
        }));
        return staging.commit({ changes });
      });
    } finally {
      staging.clear();
    }
  }

  private async move(folder: string, staging: Staging): Promise<Partition[]> {
    const moved: Partition[] = [];
    for (const partition of this.partitions) {
      const files: StoredFile[] = [];
      for (const file of partition.files) files.push(await staging.adopt(file, join(folder, nameOf(file))));
      moved.push({ ...partition, files });
    }
    return moved;
  }
}
