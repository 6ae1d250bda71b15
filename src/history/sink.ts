/**
 * Rows gather in one transaction, whose commit also stores how many rows of the stream the table then holds. After a
 * crash the rows since the last checkpoint come again, and the runtime leaves out that many.
 */
import { z } from 'zod';
import { locate, OrcaError, show, within } from '../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../base/options.js';
import { ignore } from '../base/promises.js';
import type { Sink, SinkContext, SinkWriter } from '../connector/sink.js';
import { emptyBatch, toBatch, type Batch } from '../data/batch.js';
import { parseSchema, type Schema } from '../data/schema.js';
import { compactIfDue } from '../partitioned/compact.js';
import type { HistoryTable, OpenSink } from '../partitioned/table.js';
import { Transaction } from '../partitioned/transaction.js';
import { PartitionedTable } from './table.js';

/** The options of `historySink`. */
export interface HistorySinkOptions {
  /** The most milliseconds that a row waits to be committed, if no checkpoint comes first. Default 10,000. */
  readonly commitInterval?: number;
}

const SINK_OPTIONS = optionsOf({ commitInterval: z.int().positive().default(10_000) });

/** The full name of the table that each `historySink` writes. */
export const tablesOfSinks = new WeakMap<Sink, string>();

/**
 * Appends a stream to a history table, exactly once. Columns match by name. Rows show at each checkpoint, at
 * `runtime.idle()`, when the graph stops, and otherwise after `commitInterval`.
 */
export function historySink<S extends Schema>(table: PartitionedTable<S>, options?: HistorySinkOptions): Sink {
  const { commitInterval } = within('historySink', () => {
    requireOption(table instanceof PartitionedTable, `expected a history table, as from loadTable, got ${show(table)}`);
    return parseOptions(SINK_OPTIONS, options);
  });
  const sink: Sink = {
    name: `history ${table.fqn}`,
    guarantee: 'exactly-once',
    async open(context) {
      const stored = table.stored.current();
      // A failed graph may start again before its last commit has ended.
      for (const earlier of stored.sinks) if (earlier.id === context.id) await earlier.close().catch(ignore);
      return within(stored.place, () => new HistoryWriter(stored, context, commitInterval));
    },
  };
  tablesOfSinks.set(sink, table.fqn);
  return sink;
}

class HistoryWriter implements SinkWriter, OpenSink {
  readonly id: string;
  readonly heldRows: number;
  /** Where in the stream the open transaction starts. */
  private start = 0;
  private transaction: Transaction | undefined;
  private cancelTimer: (() => void) | undefined;
  /** The timer and `settle` come between the runtime's calls. Once one of them has failed, all do. */
  private turn: Promise<void> = Promise.resolve();
  /** Files are merged beside the graph, which would otherwise stand still for the seconds that a large one takes. */
  private merging: Promise<void> = Promise.resolve();
  private closing: Promise<void> | undefined;

  constructor(
    private readonly table: HistoryTable,
    private readonly context: SinkContext,
    private readonly commitInterval: number,
  ) {
    table.checkOpen();
    // Refuses a column that the table lacks before any row comes.
    toBatch(table.fields, emptyBatch(parseSchema(context.schema)));
    const mark = table.contents.marks.get((this.id = context.id));
    this.heldRows = mark?.streamId === context.streamId ? mark.rows : 0;
    if (this.heldRows < context.offset) {
      const gap = `it has had only ${this.heldRows} of the ${context.offset} rows that ${show(this.id)} has written`;
      table.warn(new OrcaError('OFFSET_UNAVAILABLE', `${gap}, as after a drop or a restore. The graph goes on`));
    }
    table.sinks.add(this);
  }

  async write(batch: Batch, offset: number): Promise<void> {
    const { table } = this;
    // Rows that do not fit fail this call alone, and leave those before them to be committed.
    const parts = within(table.place, () => [...Transaction.split(table, batch)]);
    await this.inTurn(async () => {
      const transaction = (this.transaction ??= this.begin(offset));
      for (const part of parts) await transaction.add(part);
    });
  }

  checkpoint(): Promise<void> {
    return this.inTurn(() => this.commit());
  }

  settle(): Promise<void> {
    return this.checkpoint().finally(() => this.merging);
  }

  /** A graph without a directory gives no row twice, so the rows of one that has failed are committed too. */
  close(): Promise<void> {
    return (this.closing ??= this.settle().finally(() => {
      this.cancelTimer?.();
      this.transaction?.abort();
      this.table.sinks.delete(this);
    }));
  }

  private begin(offset: number): Transaction {
    const { clock } = this.context;
    this.start = offset;
    // The graph fails only at its next write or checkpoint, which may be long in coming.
    const commit = (): void =>
      void this.checkpoint().catch((error) => error instanceof OrcaError && this.table.environment.warn(error));
    this.cancelTimer = clock.schedule(clock.now() + this.commitInterval, commit);
    return new Transaction(this.table, { mode: 'append' });
  }

  private async commit(): Promise<void> {
    const { table, transaction } = this;
    const { id: sink, streamId, signal } = this.context;
    if (!transaction) return;
    this.transaction = undefined;
    this.cancelTimer?.();
    await transaction.commit({ sink, streamId, rows: this.start + transaction.rows });
    const { partitions } = transaction;
    const merge = (): Promise<void> =>
      compactIfDue(table, partitions, signal).catch((error) => (signal.aborted ? undefined : table.warn(error)));
    this.merging = table.environment.track(this.merging.then(merge));
    // What is no warning is thrown by `settle`.
    this.merging.catch(ignore);
  }

  private inTurn(action: () => Promise<void>): Promise<void> {
    const { table } = this;
    const located = (): Promise<void> =>
      action().catch((error: unknown) => {
        throw locate(table.place, error);
      });
    return (this.turn = table.environment.track(this.turn.then(located)));
  }
}
