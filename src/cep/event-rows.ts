import { requireOption } from '../base/options.js';
import { Batch } from '../data/batch.js';
import { scalarAt } from '../data/column.js';
import { EVENT_FIELDS, EventLayout, eventTypeColumn } from '../data/events/layout.js';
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
  private readonly typeColumn: number;
  private readonly timeOf: ((batch: Batch, row: number) => bigint | undefined) | undefined;

  constructor(
    private readonly definition: Definition,
    fields: Fields,
  ) {
    this.typeColumn = eventTypeColumn(fields);
    this.layout = new EventLayout(EVENT_FIELDS, definition.accepted.describe());
    const { timeColumn } = definition.settings;
    if (timeColumn === undefined) return;
    const position = columnIndex(fields, timeColumn);
    const read = timeReader(fields[position].type);
    requireOption(read, `timeColumn must be a time, but "${timeColumn}" is ${fields[position].type}`);
    this.timeOf = (batch, row) => read(scalarAt(batch.columns[position], row));
  }

  /** Gives a reader of the batch's rows, which throws at one that is no event of the engine's. */
  open(batch: Batch): { isAccepted(row: number): boolean; read(row: number): Arrival } {
    const { layout, typeColumn } = this;
    const { accepted } = this.definition;
    const events = new Batch(EVENT_FIELDS, batch.columns.slice(typeColumn, typeColumn + 2));
    return {
      isAccepted: (row) => accepted.has(layout.typeAt(events, row)),
      read: (row) => ({ event: accepted.revive(layout.decode(events, row)), time: this.timeOf?.(batch, row) }),
    };
  }
}
