import { messageOf, OrcaError, within } from '../base/errors.js';
import { requireOption } from '../base/options.js';
import type { Batch } from '../data/batch.js';
import { scalarAt } from '../data/column.js';
import {
  EVENT_FIELDS,
  eventColumnsOf,
  EventLayout,
  eventTypeColumn,
  type EventTypeDescription,
} from '../data/events/layout.js';
import { columnIndex, type Fields } from '../data/schema.js';
import { timeReader, type Definition } from './definition.js';
import type { CEPEvent } from './events/event.js';

/** An event on its way into an engine. */
export interface Arrival {
  readonly event: CEPEvent;
  /** From the table's `timeColumn`. */
  readonly time?: bigint;
}

/** Reads the rows of an event table for an engine. Of the copied columns, only `timeColumn` matters. */
export class EventRows {
  private readonly layout: EventLayout;
  private readonly timeOf: ((batch: Batch, row: number) => bigint | undefined) | undefined;

  /** Throws unless the columns, and the table's types if it has any, fit the engine. */
  constructor(
    private readonly definition: Definition,
    fields: Fields,
    private readonly tableTypes?: readonly EventTypeDescription[],
  ) {
    eventTypeColumn(fields);
    if (tableTypes) definition.accepted.within(tableTypes);
    this.layout = new EventLayout(EVENT_FIELDS, definition.accepted.describe());
    const { timeColumn } = definition.settings;
    if (timeColumn === undefined) return;
    const position = columnIndex(fields, timeColumn);
    const read = timeReader(fields[position].type);
    requireOption(read, `timeColumn must be a time, but "${timeColumn}" is ${fields[position].type}`);
    this.timeOf = (batch, row) => read(scalarAt(batch.columns[position], row));
  }

  /** For an append. Throws unless every row is an event of the engine's. */
  all(batch: Batch): Arrival[] {
    const events = eventColumnsOf(batch);
    return Array.from({ length: batch.length }, (_, row) => within(`row ${row}`, () => this.read(batch, events, row)));
  }

  /** For a stream, where there is no caller to refuse. Another of the table's types is meant for another reader. */
  *readable(batch: Batch, report: (error: OrcaError) => void): Generator<Arrival> {
    const events = eventColumnsOf(batch);
    for (let row = 0; row < batch.length; row++) {
      if (this.tableTypes && !this.definition.accepted.has(this.layout.typeAt(events, row))) continue;
      try {
        yield this.read(batch, events, row);
      } catch (cause) {
        report(new OrcaError('INVALID_VALUE', `an event was skipped: ${messageOf(cause)}`, { cause }));
      }
    }
  }

  private read(batch: Batch, events: Batch, row: number): Arrival {
    return { event: this.definition.accepted.revive(this.layout.decode(events, row)), time: this.timeOf?.(batch, row) };
  }
}
