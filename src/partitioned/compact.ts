/** Merges neighbouring files of a partition, so its rows keep their order. Writers and readers go on meanwhile. */
import { idsOf, totalOf, type StoredFile } from './contents.js';
import { Staging } from './staging.js';
import type { HistoryTable } from './table.js';

/** What `compact` did. */
export interface CompactReport {
  /** The partitions in which it merged files. */
  readonly partitions: number;
  /** The files of those partitions. */
  readonly filesBefore: number;
  readonly filesAfter: number;
}

/** No merge makes a file much larger. */
const TARGET_BYTES = 128 * 2 ** 20;
/** A sink's newest files are merged once there are so many of about one size. */
const TIER_FILES = 8;

/** All the files, cut into runs that are each worth one file. */
export function smallRuns(files: readonly StoredFile[]): StoredFile[][] {
  const runs: StoredFile[][] = [];
  let room = 0;
  for (const file of files) {
    if (file.bytes > room) {
      runs.push([]);
      room = TARGET_BYTES;
    }
    runs.at(-1)!.push(file);
    room -= file.bytes;
  }
  return runs;
}

/**
 * The newest files, if they are due. The oldest of them is at most half of their rows, so each merge at least doubles
 * the file that its rows are in, and a row is written again only a few times however often the sink commits.
 */
function dueRun(files: readonly StoredFile[]): StoredFile[] | undefined {
  for (let start = Math.max(0, files.length - 8 * TIER_FILES); start <= files.length - TIER_FILES; start++) {
    const run = files.slice(start);
    if (totalOf(run, 'bytes') <= TARGET_BYTES && 2 * run[0].rows <= totalOf(run, 'rows')) return run;
  }
  return undefined;
}

/** Each partition is a commit of its own, so what is done stays done if a later one fails. */
export async function compact(table: HistoryTable, filter: unknown, signal?: AbortSignal): Promise<CompactReport> {
  table.checkOpen();
  const report = { partitions: 0, filesBefore: 0, filesAfter: 0 };
  for (const { name } of table.contents.select(table.scheme.select(filter, 'touching'))) {
    const files = table.contents.filesOf(name);
    const runs = smallRuns(files);
    if (runs.length === files.length || !(await mergeFiles(table, name, runs, signal))) continue;
    report.partitions++;
    report.filesBefore += files.length;
    report.filesAfter += runs.length;
  }
  return report;
}

/** Keeps down the files of partitions that are written in many small commits. */
export async function compactIfDue(
  table: HistoryTable,
  partitions: readonly string[],
  signal: AbortSignal,
): Promise<void> {
  for (const name of partitions) {
    const run = dueRun(table.contents.filesOf(name));
    if (run) await mergeFiles(table, name, [run], signal);
  }
}

/** False if another commit has retired one of the files meanwhile. */
async function mergeFiles(
  table: HistoryTable,
  partition: string,
  runs: readonly (readonly StoredFile[])[],
  signal: AbortSignal | undefined,
): Promise<boolean> {
  const staging = new Staging(table, signal);
  const release = table.pins.pin();
  try {
    const changes = [];
    for (const run of runs) {
      if (run.length > 1) changes.push({ partition, remove: idsOf(run), add: [await staging.merge(run)] });
    }
    const commit = { changes };
    return await table.exclusively(async () => {
      const present = new Set(idsOf(table.contents.filesOf(partition)));
      if (!commit.changes.every(({ remove }) => remove.every((id) => present.has(id)))) return false;
      await staging.commit(commit);
      return true;
    });
  } finally {
    staging.clear();
    release();
  }
}
