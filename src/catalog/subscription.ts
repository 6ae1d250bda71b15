/** A subscriber is an offset, never a queue: rows are read from the table when they are asked for, and not before. */
import type { z } from 'zod';
import { locate, OrcaError, show, within } from '../base/errors.js';
import { parseOptions, requireOption } from '../base/options.js';
import { promised } from '../base/promises.js';
import { Batch, concatBatches } from '../data/batch.js';
import { endOf } from '../storage/entry.js';
import { checkName } from './names.js';
import { compileFilter } from './row-filter.js';
import { SUBSCRIBE_OPTIONS, UNSUBSCRIBE_OPTIONS } from './subscription-options.js';
import type { SubscribedBatch, Subscription } from './subscription-options.js';
import type { Cursor, Table } from './table.js';

/** Appends are merged up to this many rows, or `batchSize` if that is more. */
const MOST_MERGED_ROWS = 65_536;
/** A subscriber that is this many rows behind gets several appends at once, so that it can catch up. */
const FAR_BEHIND = 65_536;

type Result = IteratorResult<SubscribedBatch, undefined>;
const DONE: Result = { done: true, value: undefined };

class Delivery extends Batch {
  constructor(
    { fields, columns }: Batch,
    readonly nextOffset: number,
  ) {
    super(fields, columns);
  }
}

interface Waiter {
  resolve(result: Result): void;
  reject(error: unknown): void;
}

function after(pause: Promise<void>, result: Promise<Result>): Promise<Result> {
  return Promise.all([result, pause]).then(() => result);
}

/** The row that an `offset` option means. */
export function startOf(table: Table, offset: number, saved?: number): number {
  if (offset === -3) return table.first;
  const start = offset === -2 ? (saved ?? -1) : offset;
  if (start < 0 || start > table.end) return table.end;
  table.checkKept(start);
  return start;
}

export class TableSubscription implements Subscription {
  private readonly options: z.output<typeof SUBSCRIBE_OPTIONS>;
  private readonly filter: ((batch: Batch) => Batch) | undefined;
  private readonly cursor: Cursor;
  private readonly stopListening: () => void;
  private readonly waiters: Waiter[] = [];
  /** The first row that has not been read. */
  private offset: number;
  /** Rows that have been read, and wait for more. */
  private pending: Batch[] = [];
  private pendingRows = 0;
  private delivered: number;
  private lastDelivery: number;
  private cancelTimer: (() => void) | undefined;
  private isServing = false;
  private isEnded = false;

  constructor(
    private readonly table: Table,
    options: unknown,
  ) {
    const place = `${table.place}, subscribe`;
    this.options = within(place, () => parseOptions(SUBSCRIBE_OPTIONS, options));
    const { offset, actionName, filter, signal } = this.options;
    const { fields } = table.definition;
    this.filter = filter === undefined ? undefined : within(`${place}, filter`, () => compileFilter(fields, filter));
    if (actionName !== undefined) within(place, () => this.checkAction(actionName));
    const saved = actionName === undefined ? undefined : table.positions.get(actionName);
    this.offset = this.delivered = startOf(table, offset, saved);
    this.lastDelivery = table.environment.clock.now();
    this.cursor = table.cursor();
    if (!signal?.aborted) this.acknowledge();
    if (actionName !== undefined) table.actions.add(actionName);
    this.stopListening = table.listen(this.serve);
    signal?.addEventListener('abort', this.end);
    if (signal?.aborted) this.end();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Result> {
    const { table } = this;
    const result = new Promise<Result>(this.askWith);
    // Catching up from a long log would otherwise keep the event loop to itself.
    const pause = this.offset < table.firstInMemory && table.environment.pacer.pause();
    return pause ? after(pause, result) : result;
  }

  return(): Promise<Result> {
    this.end();
    return Promise.resolve(DONE);
  }

  poll(timeout: number): Promise<SubscribedBatch | undefined> {
    return promised(() => {
      requireOption(typeof timeout === 'number' && timeout >= 0, `poll takes milliseconds, not ${show(timeout)}`);
      const { clock } = this.table.environment;
      let cancel: (() => void) | undefined;
      return new Promise<SubscribedBatch | undefined>((resolve, reject) => {
        const waiter: Waiter = { resolve: ({ value }) => resolve(value), reject };
        const giveUp = (): void => {
          const index = this.waiters.indexOf(waiter);
          if (index >= 0) this.waiters.splice(index, 1)[0].resolve(DONE);
        };
        this.ask(waiter);
        if (timeout === 0) giveUp();
        else if (this.waiters.includes(waiter)) cancel = clock.schedule(clock.now() + timeout, giveUp);
      }).finally(() => cancel?.());
    });
  }

  unsubscribe(options?: unknown): void {
    const { removeOffset } = parseOptions(UNSUBSCRIBE_OPTIONS, options);
    const { actionName } = this.options;
    this.end();
    // The name may belong to a newer subscription by now.
    if (!removeOffset || actionName === undefined || this.table.closedBy || this.table.actions.has(actionName)) return;
    this.table.positions.delete(actionName);
  }

  private checkAction(actionName: string): void {
    checkName('subscription', actionName);
    if (!this.table.actions.has(actionName)) return;
    throw new OrcaError('IN_USE', `a live subscription is named ${show(actionName)}. End it, or use another name`);
  }

  private readonly askWith = (resolve: Waiter['resolve'], reject: Waiter['reject']): void =>
    this.ask({ resolve, reject });

  private ask(waiter: Waiter): void {
    if (this.isEnded) return waiter.resolve(DONE);
    this.acknowledge();
    this.waiters.push(waiter);
    this.serve();
  }

  private acknowledge(): void {
    const { actionName } = this.options;
    if (actionName !== undefined && !this.table.closedBy) this.table.positions.set(actionName, this.delivered);
  }

  private readonly serve = (): void => {
    // A filter function may append to the table.
    if (this.isServing) return;
    this.isServing = true;
    try {
      for (let batch; this.waiters.length > 0 && (batch = this.take());) {
        this.waiters.shift()?.resolve({ done: false, value: batch });
      }
      if (this.waiters.length === 0) return;
      if (this.table.closedBy) this.end();
      else this.setTimer();
    } catch (error) {
      const isPlaced = error instanceof OrcaError && error.code !== 'USER_FUNCTION_FAILED';
      this.waiters.shift()?.reject(isPlaced ? error : locate(this.table.place, error));
      this.end();
    } finally {
      this.isServing = false;
    }
  };

  private take(): SubscribedBatch | undefined {
    const { table, options } = this;
    const { batchSize, timeTrigger } = options;
    if (table.isDropped) return undefined;
    // Its position can be saved no more, so the next run would deliver these rows again.
    if (table.closedBy && table.isLogged && options.actionName !== undefined) return undefined;
    const isFarBehind = table.end - this.offset > Math.min(FAR_BEHIND, table.slack / 2);
    const isTimed = batchSize > 0 || timeTrigger;
    const rows = isTimed || isFarBehind ? this.gather(isFarBehind, isTimed) : this.readAppend();
    if (!rows) return undefined;
    this.delivered = this.offset;
    return new Delivery(rows, this.offset);
  }

  /** The next append that has rows for this subscriber. */
  private readAppend(): Batch | undefined {
    for (let entry; (entry = this.cursor(this.offset));) {
      const batch = this.filter ? this.filter(entry.batch) : entry.batch;
      this.offset = endOf(entry);
      if (batch.length > 0) return batch;
    }
    return undefined;
  }

  /** Several appends as one batch, once there are enough of them or their time has come. */
  private gather(isFarBehind: boolean, isTimed: boolean): Batch | undefined {
    const { table } = this;
    const { batchSize, timeTrigger } = this.options;
    const wanted = batchSize > 0 || isFarBehind ? Math.max(batchSize, MOST_MERGED_ROWS) : 1;
    for (let batch; this.pendingRows < wanted && (batch = this.readAppend());) {
      this.pendingRows += batch.length;
      this.pending.push(batch);
    }
    const isDue = isTimed && table.environment.clock.now() >= this.dueTime;
    const isReady = this.pendingRows > 0 && (this.pendingRows >= batchSize || isDue || table.closedBy);
    if (!isReady && !(isDue && timeTrigger && !table.closedBy)) return undefined;
    const rows = concatBatches(table.definition.fields, this.pending);
    this.pending = [];
    this.pendingRows = 0;
    if (isTimed) this.lastDelivery = table.environment.clock.now();
    this.clearTimer();
    return rows;
  }

  private get dueTime(): number {
    return this.lastDelivery + Math.round(1000 * this.options.throttle);
  }

  private setTimer(): void {
    if (this.cancelTimer || !(this.pendingRows > 0 || this.options.timeTrigger)) return;
    this.cancelTimer = this.table.environment.clock.schedule(this.dueTime, () => {
      this.cancelTimer = undefined;
      this.serve();
    });
  }

  private clearTimer(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
  }

  private readonly end = (): void => {
    if (this.isEnded) return;
    this.isEnded = true;
    const { actionName, signal } = this.options;
    if (actionName !== undefined) this.table.actions.delete(actionName);
    signal?.removeEventListener('abort', this.end);
    this.stopListening();
    this.clearTimer();
    this.pending = [];
    for (const waiter of this.waiters.splice(0)) waiter.resolve(DONE);
  };
}
