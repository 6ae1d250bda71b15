/**
 * A table with a log. A row becomes visible only after it is written, so nothing that anyone has seen can be lost to a
 * killed process. The appends of one turn of the microtask queue share one write, and succeed or fail together.
 * With `asyncWrite` the order is the other way round: rows are visible at once, and written soon after.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { locate, type OrcaError } from '../base/errors.js';
import { Deferred, ignore } from '../base/promises.js';
import type { Batch } from '../data/batch.js';
import type { Disk } from '../storage/disk.js';
import { endOf } from '../storage/entry.js';
import { openLog } from '../storage/log/open-log.js';
import { TableLog, type LogRecord } from '../storage/log/table-log.js';
import type { Environment } from './environment.js';
import { LogUpkeep } from './log-upkeep.js';
import { RowCache } from './row-cache.js';
import { SavedPositions } from './saved-positions.js';
import { eventLayoutOf, type TableDefinition } from './table-definition.js';
import { Table, withoutUpdates, type Cursor, type Producer, type Progress } from './table.js';

const SEGMENT_BYTES = 16 * 2 ** 20;
const MOST_WAITING_ROWS = 65_536;
/** For a table that is purged by time, and so has no `cacheSize`. */
const PRELOADED_ROWS = 100_000;

interface Append {
  readonly batch: Batch;
  readonly progress: Progress | undefined;
  readonly sequence: number;
  readonly time: number;
}

/** Appends that are written together. */
class Group {
  readonly appends: Append[] = [];
  readonly producers = new Set<Producer>();
  readonly done = new Deferred();
  rows = 0;
  readonly undo: (() => void)[] = [];
}

export class LoggedTable extends Table {
  readonly log: TableLog;
  readonly upkeep: LogUpkeep;
  override readonly positions: SavedPositions;
  override readonly isLogged = true;
  /** The groups that are not visible yet. Only the first can be under way, and only the last takes more appends. */
  private groups: Group[] = [];
  private isWriting = false;
  /** With `asyncWrite`: what is visible and not written, and the graphs that made it. */
  private backlog: LogRecord[] = [];
  private readonly backlogProducers = new Set<Producer>();
  private isFlushing = false;
  private hasFlushFailed = false;

  constructor(
    environment: Environment,
    id: string,
    fqn: string,
    definition: TableDefinition,
    disk: Disk,
    path: string,
  ) {
    super(environment, id, fqn, definition);
    this.log = new TableLog(disk, path, definition.fields, openLog(disk, path, environment.warn));
    this.positions = new SavedPositions(disk, path, this.log.state.end);
    this.upkeep = new LogUpkeep(this, disk, this.keys);
    const { state, first } = this.log;
    environment.sequence = Math.max(environment.sequence, state.sequence);
    for (const [key, mark] of state.marks) this.marks.set(key, mark);
    this.cache.configure(definition, true);
    const { size } = this.cache;
    // A table that forgets keys knows those of its rows in memory, so it loads them whatever `preCache` says.
    const preCache = this.keys && this.forgetsKeys ? undefined : definition.options.preCache;
    this.loadCache(Math.max(first, state.end - Math.min(size, preCache ?? (size < Infinity ? size : PRELOADED_ROWS))));
    if (this.keys) this.upkeep.loadKeys(this.keys, this.forgetsKeys ? this.cache.first : undefined);
  }

  /** Retention may have deleted rows from the log that are still in memory. */
  override get first(): number {
    return Math.min(this.log.first, this.cache.first);
  }

  override get firstUnwritten(): number {
    return this.groups.length > 0 ? this.groups[0].appends[0].sequence : Infinity;
  }

  override get isBacklogged(): boolean {
    return this.groups.length > 0 && this.groups[this.groups.length - 1].rows > MOST_WAITING_ROWS;
  }

  override get slack(): number {
    return Infinity;
  }

  /** False while a write is under way, when the keys know of rows that the log may yet lose. */
  get isQuiet(): boolean {
    return !this.isWriting;
  }

  override redefine(definition: TableDefinition): void {
    this.definition = definition;
    this.events = eventLayoutOf(definition);
    this.cache.configure(definition, true);
    this.upkeep.wake();
  }

  override append(given: Batch, progress?: Progress): Promise<void> | undefined {
    if (this.closedBy) throw this.closedBy;
    const batch = this.events?.admit(given) ?? given;
    if (batch.length === 0 && !progress) return undefined;
    const { environment, groups } = this;
    const append = { batch, progress, sequence: ++environment.sequence, time: environment.clock.now() };
    if (this.definition.options.asyncWrite && groups.length === 0) return void this.appendUnwritten(append);
    if (groups.length === (this.isWriting ? 1 : 0)) {
      groups.push(new Group());
      if (!this.isWriting) queueMicrotask(this.writeNext);
    }
    const group = groups[groups.length - 1];
    group.appends.push(append);
    group.rows += batch.length;
    if (progress?.producer) group.producers.add(progress.producer);
    return group.done.promise;
  }

  override cursor(): Cursor {
    let fromLog: Cursor | undefined;
    return (offset) => {
      if (offset >= this.cache.first) {
        fromLog = undefined;
        return offset < this.cache.end ? this.cache.at(offset) : undefined;
      }
      this.checkKept(offset);
      return (fromLog ??= this.log.cursor())(offset);
    };
  }

  override settle(): Promise<void> | undefined {
    return this.groups.at(-1)?.done.promise.catch(ignore);
  }

  /** Writes what `asyncWrite` has held back. */
  override flush(): void {
    // Graphs that feed each other come back here through their journals.
    if (this.backlog.length === 0 || this.isFlushing) return;
    this.isFlushing = this.hasFlushFailed = true;
    try {
      this.write(this.backlog, this.backlogProducers);
      this.backlog = [];
      this.backlogProducers.clear();
      this.hasFlushFailed = false;
    } finally {
      this.isFlushing = false;
    }
  }

  override async sync(): Promise<void> {
    await this.settle();
    this.flush();
    await this.log.sync();
  }

  override async close(reason: OrcaError): Promise<void> {
    // Named subscribers that keep up get a turn to take the last rows, while their positions can still be saved.
    if (this.actions.size > 0) await Promise.all([this.settle(), nextTurn()]);
    while (this.groups.length > 0) await this.settle();
    this.closedBy = reason;
    this.notify();
    const isKept = !this.isDropped;
    try {
      await this.upkeep.stop();
      if (!isKept) return;
      await this.sync();
      await this.upkeep.finish();
    } finally {
      this.backlog = [];
      this.log.close();
      await this.positions.close(isKept);
    }
  }

  /** Graphs that are behind read from the log, so only what is not written yet has to stay. */
  protected override get purgeLimit(): number {
    return this.isWriting ? 0 : this.log.state.end;
  }

  private loadCache(start: number): void {
    const cursor = this.log.cursor();
    this.cache = new RowCache(start);
    this.cache.configure(this.definition, true);
    try {
      while (this.cache.end < this.log.state.end) this.cache.push(cursor(this.cache.end));
    } catch (error) {
      throw locate(this.place, error);
    }
  }

  private appendUnwritten(append: Append): void {
    // While the disk fails, appends must fail too, or the rows at risk would grow without bound.
    if (this.hasFlushFailed) this.flush();
    const [record] = this.admit([append], []);
    if (append.progress?.producer) this.backlogProducers.add(append.progress.producer);
    if (this.backlog.push(record) === 1) void this.environment.track(this.flushSoon());
    this.publish([record]);
    this.notify();
  }

  private async flushSoon(): Promise<void> {
    await nextTurn();
    try {
      this.flush();
      this.trim();
      if (this.definition.options.flushMode) await this.log.sync();
    } catch (error) {
      this.environment.warn(locate(this.place, error) as OrcaError);
    }
  }

  private readonly writeNext = (): void => {
    const [group] = this.groups;
    this.isWriting = true;
    if (this.definition.options.flushMode) return void this.environment.track(this.writeAndSync(group));
    try {
      this.flush();
      const records = this.admit(group.appends, group.undo);
      this.write(records, group.producers);
      this.publish(records);
    } catch (error) {
      return this.fail(error);
    }
    this.succeed();
  };

  private async writeAndSync(group: Group): Promise<void> {
    try {
      for (const producer of group.producers) await producer.sync();
      this.flush();
      const records = this.admit(group.appends, group.undo);
      group.undo.push(this.write(records, group.producers));
      await this.log.sync();
      this.publish(records);
    } catch (error) {
      return this.fail(error);
    }
    this.succeed();
  }

  private admit(appends: readonly Append[], undo: (() => void)[]): LogRecord[] {
    let offset = this.cache.end;
    return appends.map(({ batch: given, progress, sequence, time }) => {
      const admission = this.keys?.admit(given, offset);
      if (admission) undo.push(admission.undo);
      const batch = admission?.accepted ?? withoutUpdates(given);
      offset += batch.length;
      const mark = progress && ([progress.key, { value: progress.value, end: offset }] as const);
      return { batch, offset: offset - batch.length, sequence, time, mark };
    });
  }

  private write(records: readonly LogRecord[], producers: Iterable<Producer>): () => void {
    const { log } = this;
    const [newest, { openBytes }] = [log.segments.at(-1), log];
    for (const producer of producers) producer.record();
    const undo = log.write(records, this.definition.options.segmentBytes ?? SEGMENT_BYTES);
    if (newest && newest !== log.segments.at(-1)) this.upkeep.filled(openBytes);
    return undo;
  }

  private publish(records: readonly LogRecord[]): void {
    for (const record of records) {
      if (record.mark) this.marks.set(...record.mark);
      if (endOf(record) > record.offset) this.cache.push(record);
    }
  }

  private succeed(): void {
    this.groups.shift()!.done.resolve();
    this.isWriting = false;
    if (this.groups.length > 0) queueMicrotask(this.writeNext);
    this.upkeep.atQuiet();
    this.notify();
  }

  /** The groups behind fail too: a graph's later rows must not be stored without its earlier ones. */
  private fail(cause: unknown): void {
    const error = locate(this.place, cause);
    const groups = this.groups.splice(0);
    for (const undo of groups[0].undo.reverse()) undo();
    this.isWriting = false;
    for (const { producers, done } of groups) {
      for (const producer of producers) producer.fail(error);
      done.reject(error);
    }
    this.upkeep.atQuiet();
    this.notify();
  }
}
