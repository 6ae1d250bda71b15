/** A history table that a backfill writes. It shows nothing of the run before `commit`. */
import { locate, within } from '../../base/errors.js';
import { placeOf } from '../../catalog/names.js';
import { concatBatches, toBatch, type Batch } from '../../data/batch.js';
import { pickRows, rowsAt, timesOf } from '../../data/temporal/row-times.js';
import { defineHistory, type HistoryDefinition } from '../../partitioned/definition.js';
import type { RowChoice } from '../../partitioned/splice.js';
import type { HistoryTable } from '../../partitioned/table.js';
import type { HistoryTables } from '../../partitioned/tables.js';
import { Transaction } from '../../partitioned/transaction.js';
import { spanByName } from '../timeline/stored.js';
import type { BackfillReport } from './options.js';
import type { Output } from './outputs.js';

/** The tables that were created for a backfill and have had no commit of one, with the runs that still write them. */
const provisional = new WeakMap<HistoryTable, Set<Target>>();

export class Target {
  private readonly table: HistoryTable;
  private readonly transaction: Transaction;
  private rowsOutside = 0;

  constructor(
    private readonly history: HistoryTables,
    private readonly output: Output,
    signal: AbortSignal,
  ) {
    const { fqn, fields, keys, timing } = output;
    const existing = output.table ?? history.find(fqn);
    const versions = keys.length > 0 && { sortColumns: keys, keepDuplicates: 'LAST' };
    const define = (): HistoryDefinition => defineHistory(fields, { partitionBy: timing[0].name, ...versions });
    this.table = existing ?? history.declare(fqn, within(placeOf('history', fqn), define));
    if (!existing) provisional.set(this.table, new Set());
    provisional.get(this.table)?.add(this);
    const options = { mode: 'replace', rows: rowChoice(this.table, output), signal } as const;
    this.transaction = within(this.table.place, () => new Transaction(this.table, options));
  }

  get report(): BackfillReport['outputs'][number] {
    return { table: this.table.fqn, rows: this.transaction.rows, rowsOutside: this.rowsOutside };
  }

  async write(batches: readonly Batch[]): Promise<void> {
    if (batches.length === 0) return;
    const { timing, span } = this.output;
    const { fields } = this.table;
    await this.located(() => {
      const all = concatBatches(
        fields,
        batches.map((batch) => toBatch(fields, batch)),
      );
      const owned = pickRows(all, rowsAt('within', timesOf(all, timing), span));
      this.rowsOutside += all.length - owned.length;
      return this.transaction.write(owned);
    });
  }

  prepare(): Promise<void> {
    return this.located(() => this.transaction.prepare());
  }

  async commit(): Promise<void> {
    await this.located(() => this.transaction.commit());
    provisional.delete(this.table);
  }

  /** A table that was created for a run that has not committed goes again, unless someone else has begun to use it. */
  async close(): Promise<void> {
    const { table } = this;
    this.transaction.abort();
    const isUnused = !table.closedBy && table.contents.partitions.size === 0 && table.sinks.size === 0;
    const writers = provisional.get(table);
    writers?.delete(this);
    if (writers?.size === 0 && isUnused) await this.history.drop(table).catch(table.warn);
  }

  private async located(action: () => Promise<unknown>): Promise<void> {
    try {
      await action();
    } catch (error) {
      throw locate(this.table.place, error);
    }
  }
}

function rowChoice(table: HistoryTable, { timing, span }: Output): RowChoice {
  const isRight = span.closed === 'right';
  return {
    fields: timing,
    rowsAt: (side, batch) => rowsAt(side, timesOf(batch, timing), span),
    reach(partition) {
      const named = spanByName(table, partition, timing);
      if (!named) return 'some';
      if (named.to <= span.from || named.from >= span.to + Number(isRight)) return 'none';
      return named.from >= span.from + Number(isRight) && named.to <= span.to ? 'all' : 'some';
    },
  };
}
