import { locate, OrcaError } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { unlessAborted } from '../../base/promises.js';
import { checkName, shortName } from '../../catalog/names.js';
import { startOf } from '../../catalog/subscription.js';
import type { Table } from '../../catalog/table.js';
import type { Batch } from '../../data/batch.js';
import type { Fields } from '../../data/schema.js';
import type { Jobs } from '../../graph/jobs.js';
import type { Limits, TableDescription } from '../../protocol/index.js';
import { tableMeta } from '../../runtime/meta.js';
import type { BackendTable, Place, Receipt, RowReader, Start } from '../backend.js';
import { checkLimit } from '../http/refusal.js';
import { inUse } from '../rows/subscribers.js';
import { TableReader } from './reader.js';
import { Receipts } from './receipts.js';

export class RuntimeTable implements BackendTable {
  readonly id: string;
  readonly fields: Fields;
  /** The names that this server's clients hold, as against subscribers in the process. */
  private readonly remoteNames = new Set<string>();

  constructor(
    private readonly jobs: Jobs,
    private readonly table: Table,
    private readonly limits: Limits,
  ) {
    this.id = table.id;
    this.fields = table.definition.fields;
  }

  describe(): TableDescription {
    const { id, fqn, kind, graphRefs, firstOffset, nextOffset } = tableMeta(this.jobs, this.table);
    const columns = [...this.fields];
    const keyColumns = this.table.definition.keyColumns.map((position) => columns[position].name);
    const eventTypes = this.table.definition.options.eventTypes?.map((type) => ({ ...type, fields: [...type.fields] }));
    return {
      id,
      name: shortName(fqn),
      fqn,
      kind,
      columns,
      keyColumns,
      ...(eventTypes && { eventTypes }),
      graphRefs: [...graphRefs],
      firstOffset,
      nextOffset,
    };
  }

  async append(batch: Batch, receipt: Receipt | undefined, signal: AbortSignal): Promise<boolean> {
    const { table } = this;
    try {
      if (receipt && Receipts.of(table).has(receipt)) return true;
      // Clients need not wait for their answers, so rows are kept out while a graph is behind.
      for (let room; !signal.aborted && (room = table.readers.room(undefined));) await unlessAborted(room, signal);
      signal.throwIfAborted();
      const isDuplicate = await (receipt
        ? Receipts.of(table).append(batch, receipt, this.limits.idempotencyKeys)
        : table.append(batch));
      const room = table.readers.room(undefined);
      if (room) await unlessAborted(room, signal);
      return isDuplicate === true;
    } catch (error) {
      throw error instanceof OrcaError && error.code === 'IO_FAILED' ? error : locate(table.place, error);
    }
  }

  open(start: Start, signal: AbortSignal): RowReader {
    const { table } = this;
    const { actionName } = start;
    this.checkUsable(start);
    if (actionName === undefined) return new TableReader(table, this.offsetOf(start), signal);
    if (table.actions.has(checkName('subscription', actionName))) throw inUse(actionName);
    const saved = table.positions.get(actionName);
    const offset = this.offsetOf(start, saved);
    if (saved === undefined) this.save(actionName, offset);
    const holders = [table.actions, this.remoteNames];
    for (const names of holders) names.add(actionName);
    return new TableReader(table, offset, signal, () => holders.forEach((names) => names.delete(actionName)));
  }

  savePosition(actionName: string, place: Place | undefined): void {
    const { table } = this;
    this.checkUsable(place);
    checkName('subscription', actionName);
    if (table.actions.has(actionName) && !this.remoteNames.has(actionName)) throw inUse(actionName);
    if (!place) return void table.positions.delete(actionName);
    // While a client waits for a site that is behind, its position lies beyond the end.
    const isKnown = place.offset <= table.end || place.offset === table.positions.get(actionName);
    requireOption(isKnown, `${table.place} ends at offset ${table.end}, so ${place.offset} cannot have been handled`);
    this.save(actionName, place.offset);
  }

  private checkUsable(place: Place | undefined): void {
    if (this.table.closedBy) throw locate(this.table.place, this.table.closedBy);
    requireOption(place?.cursor === undefined, 'this server gives no cursors, and takes none. Send the offset alone');
  }

  private save(actionName: string, offset: number): void {
    const { positions } = this.table;
    const isNew = positions.get(actionName) === undefined;
    if (isNew) checkLimit(this.limits, 'positions', positions.size + 1, 'saved positions of one table');
    positions.set(actionName, offset);
  }

  private offsetOf({ offset, last, beyondEnd }: Start, saved?: number): number {
    const { table } = this;
    if (last !== undefined) return Math.max(table.first, table.end - last);
    if (offset <= table.end || beyondEnd === 'end') return startOf(table, offset, saved);
    if (beyondEnd === 'wait') return offset;
    const message = `${table.place} ends at offset ${table.end}, before ${offset}: it has lost rows. Subscribe afresh`;
    throw new OrcaError('OFFSET_UNAVAILABLE', message);
  }
}
