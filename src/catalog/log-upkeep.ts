/** The background work on a table's log: syncing, compressing and deleting full segments, and saving the keys. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { locate, messageOf, OrcaError } from '../base/errors.js';
import type { SavedKeys } from '../data/keys/key-table.js';
import type { Disk } from '../storage/disk.js';
import { endOf } from '../storage/entry.js';
import { readSegmentNote } from '../storage/log/segment.js';
import { readState, readStateHeader, stateFrames } from '../storage/state-file.js';
import type { LoggedTable } from './logged-table.js';
import type { TableKeys } from './table-keys.js';

/** A restart reads fewer rows than this faster than it would read saved keys. */
const LEAST_ROWS_PER_SAVE = 100_000;
/** A smaller open segment is left as it is at close, so that many short runs do not leave many small files. */
const LEAST_COMPRESSED_BYTES = 1 << 18;
/** About what deflate manages. While a log grows faster, compressing it would take a core and still fall behind. */
const BURST_BYTES_PER_MS = 50_000;
/** Real time, as is the rate: neither changes a result. */
const BURST_END_MS = 1000;

export class LogUpkeep {
  /** By graph: the offset from which its oldest checkpoint would read. */
  private readonly pins = new Map<string, number>();
  /** The keys of the rows before this offset are in the keys file. Undefined for a table that saves none. */
  private keysEnd: number | undefined;
  private readonly keysPath: string;
  private readonly controller = new AbortController();
  private running: Promise<void> | undefined;
  private isDue = false;
  private cancelTimer: (() => void) | undefined;
  private quietTask: (() => void) | undefined;
  private segmentStart = performance.now();
  private burst: NodeJS.Timeout | undefined;

  constructor(
    private readonly table: LoggedTable,
    private readonly disk: Disk,
    private readonly keys: TableKeys | undefined,
  ) {
    this.keysPath = join(table.log.directory, 'keys.state');
  }

  /** Learns the keys of the rows from `start` on. Without one, every key that the table has ever had. */
  loadKeys(keys: TableKeys, start: number | undefined): void {
    const { log } = this.table;
    if (start === undefined) this.keysEnd = this.loadKeysFile(keys);
    const cursor = this.table.cursor();
    for (let offset = start ?? Math.max(log.first, this.keysEnd!); offset < log.state.end;) {
      const entry = cursor(offset)!;
      keys.remember(entry.batch, offset);
      offset = endOf(entry);
    }
  }

  pin(graph: string, offset: number | undefined): void {
    if (offset === this.pins.get(graph)) return;
    if (offset === undefined) this.pins.delete(graph);
    else this.pins.set(graph, offset);
    if (this.table.definition.options.retentionMinutes) this.wake();
  }

  wake(): void {
    this.isDue = true;
    if (!this.controller.signal.aborted) this.running ??= this.table.environment.track(this.run());
  }

  /** A segment of about that size is full. */
  filled(bytes: number): void {
    const now = performance.now();
    const isBurst = bytes > LEAST_COMPRESSED_BYTES && bytes > BURST_BYTES_PER_MS * (now - this.segmentStart);
    this.segmentStart = now;
    clearTimeout(this.burst);
    this.burst = isBurst ? setTimeout(() => this.filled(0), BURST_END_MS).unref() : undefined;
    this.wake();
  }

  /** The table has finished a write. */
  atQuiet(): void {
    this.quietTask?.();
    this.quietTask = undefined;
  }

  async stop(): Promise<void> {
    this.controller.abort();
    await this.running;
    this.cancelTimer?.();
    clearTimeout(this.burst);
  }

  /** At close, after `stop`. It does a bounded amount of work, and the next run takes up the rest. */
  async finish(): Promise<void> {
    const { log, definition } = this.table;
    const isWorthIt = definition.options.compress !== false && log.openBytes >= LEAST_COMPRESSED_BYTES;
    await this.reported(async () => {
      if (this.unsavedKeyRows >= LEAST_ROWS_PER_SAVE) await this.saveKeys();
      if (isWorthIt) await log.compress(log.segments[log.segments.length - 1], new AbortController().signal);
    });
  }

  private get unsavedKeyRows(): number {
    return this.keysEnd === undefined ? 0 : this.table.log.state.end - this.keysEnd;
  }

  private async run(): Promise<void> {
    // Not inside the write that woke it, and not before the runtime has learnt what its graphs still need.
    await Promise.resolve();
    while (this.isDue && !this.controller.signal.aborted) {
      this.isDue = false;
      await this.reported(() => this.work());
    }
    this.running = undefined;
  }

  /** Compresses one segment at a time, so that the other work is not kept waiting by a long backlog. */
  private async work(): Promise<void> {
    const { log, definition } = this.table;
    await log.syncSealed();
    if (this.unsavedKeyRows >= Math.max(LEAST_ROWS_PER_SAVE, (this.keys?.size ?? 0) / 2)) await this.saveKeys();
    await this.expire();
    const next = log.segments.slice(0, -1).find(({ isCompressed }) => !isCompressed);
    if (!next || this.burst || definition.options.compress === false) return;
    await log.compress(next, this.controller.signal);
    this.isDue = true;
  }

  private async expire(): Promise<void> {
    const { log, definition, environment, readers } = this.table;
    const { retentionMinutes } = definition.options;
    this.cancelTimer?.();
    while (retentionMinutes && log.segments.length > 1 && !this.controller.signal.aborted) {
      const { offset: end, time: lastWrite } = readSegmentNote(log.directory, log.segments[1]);
      const due = lastWrite + Math.ceil(60_000 * retentionMinutes);
      if (environment.clock.now() < due) {
        this.cancelTimer = environment.clock.schedule(due, () => this.wake());
        return;
      }
      if (end > Math.min(readers.leastOffset, ...this.pins.values())) return;
      if (end > (this.keysEnd ?? Infinity)) await this.saveKeys();
      else log.deleteOldest();
    }
  }

  private async saveKeys(): Promise<void> {
    const { table } = this;
    const [offset, keys] = await new Promise<[number, SavedKeys]>((resolve) => {
      this.quietTask = () => resolve([table.end, this.keys!.save()]);
      if (table.isQuiet) this.atQuiet();
    });
    await table.sync();
    await this.disk.writeFile(this.keysPath, stateFrames({ offset }, keys));
    this.keysEnd = offset;
  }

  private loadKeysFile(keys: TableKeys): number {
    const { keysPath, table } = this;
    if (!existsSync(keysPath)) return 0;
    try {
      const { offset } = readStateHeader<{ offset: number }>(keysPath);
      if (offset > table.end) throw new OrcaError('INVALID_FILE', `${keysPath} holds rows that the log has lost`);
      keys.load(readState(keysPath));
      return offset;
    } catch (error) {
      if (!(error instanceof OrcaError) || error.code !== 'INVALID_FILE') throw error;
      table.environment.warn(new OrcaError(error.code, `${error.message}. The keys are read from the log instead`));
      this.disk.remove(keysPath);
      return 0;
    }
  }

  /** No row is at risk when upkeep fails, and it is tried again when the next segment is full. */
  private async reported(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (cause) {
      if ((cause as Error).cause === this.controller.signal.reason && this.controller.signal.aborted) return;
      const error = cause instanceof OrcaError ? cause : new OrcaError('IO_FAILED', messageOf(cause), { cause });
      this.table.environment.warn(locate(this.table.place, error) as OrcaError);
    }
  }
}
