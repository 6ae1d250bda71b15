/** What a table holds, as the sum of its commits. A partition is never changed, only replaced, so snapshots share it. */
import { OrcaError, show } from '../base/errors.js';
import { comparePartitions, type PartitionId, type PartitionTest, type Scheme } from './scheme/scheme.js';

/** A Parquet file, which never changes. */
export interface StoredFile {
  readonly id: string;
  readonly rows: number;
  readonly bytes: number;
  /** About how many bytes its rows take in memory. */
  readonly weight: number;
  readonly sha256: string;
}

export interface Partition extends PartitionId {
  /** At least one, oldest rows first. */
  readonly files: readonly StoredFile[];
}

/** The files that are added stand where the first removed one stood, or else last. */
export interface Change {
  readonly partition: string;
  readonly remove: readonly string[];
  readonly add: readonly StoredFile[];
}

/** Digests of a write's idempotency key and, where it is known, of its data. */
export interface Receipt {
  readonly key: string;
  readonly body?: string;
}

export interface KeptReceipt extends Receipt {
  readonly rows: number;
  readonly partitions: number;
}

/** How many rows of its stream a sink has stored. */
export interface Mark {
  readonly sink: string;
  readonly streamId: string;
  readonly rows: number;
}

export interface Commit {
  readonly changes: readonly Change[];
  readonly receipts?: readonly KeptReceipt[];
  readonly marks?: readonly Mark[];
}

/** One partition's files that a commit has taken out and put in. */
export interface Swap {
  readonly partition: string;
  readonly removed: readonly StoredFile[];
  readonly added: readonly StoredFile[];
}

const KEPT_RECEIPTS = 10_000;
export const FILE_ID = /^\d{6,}-[0-9a-f]{8}$/;
/** Not `.parquet`, so that no tool's search for those finds a file that is staged or retired. */
export const FILE_ENDING = '.rows';

export function totalOf(files: readonly StoredFile[], figure: 'rows' | 'bytes' | 'weight'): number {
  return files.reduce((total, file) => total + file[figure], 0);
}

export function idsOf(files: readonly StoredFile[]): string[] {
  return files.map(({ id }) => id);
}

function isSafe({ id, sha256 }: StoredFile): boolean {
  return FILE_ID.test(id) && /^[0-9a-f]{64}$/.test(sha256);
}

export class Contents {
  readonly partitions = new Map<string, Partition>();
  readonly receipts = new Map<string, KeptReceipt>();
  readonly marks = new Map<string, Mark>();

  constructor(private readonly scheme: Scheme) {}

  filesOf(partition: string): readonly StoredFile[] {
    return this.partitions.get(partition)?.files ?? [];
  }

  /** In the order of their values. */
  select(test: PartitionTest = () => true): Partition[] {
    return [...this.partitions.values()].filter(test).sort(comparePartitions);
  }

  apply({ changes, receipts = [], marks = [] }: Commit): Swap[] {
    for (const mark of marks) this.marks.set(mark.sink, mark);
    for (const receipt of receipts) this.receipts.set(receipt.key, receipt);
    for (const key of this.receipts.keys()) {
      if (this.receipts.size <= KEPT_RECEIPTS) break;
      this.receipts.delete(key);
    }
    return changes.map((change) => this.change(change));
  }

  /** The one commit that would give an empty table these partitions, with the receipts and marks. */
  whole(partitions: Iterable<Partition> = this.partitions.values()): Commit {
    const changes = Array.from(partitions, ({ name, files }) => ({ partition: name, remove: [], add: files }));
    return { changes, receipts: [...this.receipts.values()], marks: [...this.marks.values()] };
  }

  private change({ partition: name, remove, add }: Change): Swap {
    const cells = this.partitions.get(name)?.cells ?? this.scheme.parse(name);
    // Names and ids become paths, and a backup may come from anywhere.
    if (cells?.length !== this.scheme.levels.length || !add.every(isSafe)) {
      throw new OrcaError('INVALID_FILE', `the entry of the partition ${show(name)} is damaged`);
    }
    const before = this.filesOf(name);
    const gone = new Set(remove);
    const first = before.findIndex(({ id }) => gone.has(id));
    const kept = before.filter(({ id }) => !gone.has(id));
    const at = first < 0 ? kept.length : first;
    const files = [...kept.slice(0, at), ...add, ...kept.slice(at)];
    if (files.length > 0) this.partitions.set(name, { name, cells, files });
    else this.partitions.delete(name);
    return { partition: name, removed: before.filter(({ id }) => gone.has(id)), added: add };
  }
}
