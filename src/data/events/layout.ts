/**
 * An event table holds events of several types. A row's `blobs` is the whole event, and every other column is a copy
 * of something in it. A type's fields never change, since the bytes cannot be read without them.
 */
import { locate, messageOf, OrcaError, show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import { Batch } from '../batch.js';
import { columnOf, scalarAt, type Column } from '../column.js';
import { describeFields, sameFields, type Field, type Fields } from '../schema.js';
import { isTemporal, type Scalar } from '../types.js';
import { decodeBlob, encodeBlob } from './blob.js';

/** An event type as its table knows it. */
export interface EventTypeDescription {
  readonly name: string;
  /** In the order in which they are encoded. */
  readonly fields: Fields;
  /** The field that is copied to the table's time column, if it has one. */
  readonly timeField?: string;
}

/** An event as values that the runtime holds, in the order of its type's fields. */
export interface RawEvent {
  readonly type: string;
  readonly scalars: readonly Scalar[];
}

export const EVENT_FIELDS: Fields = [
  { name: 'eventType', type: 'STRING' },
  { name: 'blobs', type: 'BLOB' },
];

/** The position of `eventType`, which `blobs` follows. */
export function eventTypeColumn(fields: Fields): number {
  const position = isTemporal(fields[0].type) ? 1 : 0;
  if (sameFields(fields.slice(position, position + 2), EVENT_FIELDS)) return position;
  throw new OrcaError(
    'INVALID_SCHEMA',
    `an event table has a time column or none, then ${describeFields(EVENT_FIELDS)}, then any common fields, ` +
      `but these columns are (${describeFields(fields)})`,
  );
}

/** Only `eventType` and `blobs`, for a reader that has no use for the copied columns. */
export function eventColumnsOf(batch: Batch): Batch {
  const position = eventTypeColumn(batch.fields);
  return new Batch(EVENT_FIELDS, batch.columns.slice(position, position + 2));
}

/** The type's name and fields, as a message shows them. */
export function describeType({ name, fields, timeField }: EventTypeDescription): string {
  return `${name}(${describeFields(fields)})${timeField === undefined ? '' : ` timed by ${timeField}`}`;
}

interface Placed {
  readonly fields: Fields;
  /** For each column of the table, the field that it copies, or -1. */
  readonly sources: readonly number[];
}

/** Turns events into the rows of one event table, and back. */
export class EventLayout {
  private readonly typeColumn: number;
  private readonly types = new Map<string, Placed>();

  /** Throws unless every type fits the columns. */
  constructor(
    readonly fields: Fields,
    types: readonly EventTypeDescription[],
  ) {
    this.typeColumn = eventTypeColumn(fields);
    for (const type of types) {
      if (this.types.has(type.name)) throw new OrcaError('INVALID_SCHEMA', `two event types are named ${type.name}`);
      this.types.set(type.name, { fields: type.fields, sources: this.sourcesOf(type) });
    }
  }

  /** The events must be of this layout's types. */
  encode(events: readonly RawEvent[]): Batch {
    const blobs = events.map(({ type, scalars }) => encodeBlob(this.types.get(type)!.fields, scalars));
    return this.rowsOf(events, columnOf('BLOB', blobs));
  }

  typeAt(batch: Batch, row: number): string {
    return scalarAt(batch.columns[this.typeColumn], row) as string;
  }

  /** The event in one row of a batch of the table. */
  decode(batch: Batch, row: number): RawEvent {
    const type = this.typeAt(batch, row);
    const placed = this.types.get(type);
    if (!placed) throw unknownType(type, this.types.keys());
    const blob = scalarAt(batch.columns[this.typeColumn + 1], row) as Uint8Array | null;
    try {
      if (!blob) throw new OrcaError('INVALID_VALUE', 'it is null');
      return { type, scalars: decodeBlob(placed.fields, blob) };
    } catch (error) {
      throw locate(`blobs holds no ${type}`, error);
    }
  }

  /** Checks every event of an append, and fills the other columns from it. */
  admit(batch: Batch): Batch {
    const blobs = batch.columns[this.typeColumn + 1];
    const events: RawEvent[] = [];
    try {
      while (events.length < batch.length) events.push(this.decode(batch, events.length));
    } catch (error) {
      throw locate(`row ${events.length}`, error);
    }
    return this.rowsOf(events, blobs);
  }

  /** The rows that `admit` would refuse, and why. */
  *faults(batch: Batch): Generator<{ row: number; reason: string; bytes: Uint8Array }> {
    for (let row = 0; row < batch.length; row++) {
      try {
        this.decode(batch, row);
      } catch (error) {
        const blob = scalarAt(batch.columns[this.typeColumn + 1], row) as Uint8Array | null;
        yield { row, reason: messageOf(error), bytes: blob ?? new Uint8Array() };
      }
    }
  }

  private rowsOf(events: readonly RawEvent[], blobs: Column): Batch {
    const columns = this.fields.map(({ type }, position) => {
      if (position === this.typeColumn + 1) return blobs;
      const valueOf = (event: RawEvent): Scalar =>
        position === this.typeColumn ? event.type : event.scalars[this.types.get(event.type)!.sources[position]];
      return columnOf(type, events.map(valueOf));
    });
    return new Batch(this.fields, columns);
  }

  private sourcesOf(type: EventTypeDescription): number[] {
    const hasTime = this.typeColumn === 1;
    if (hasTime !== (type.timeField !== undefined)) {
      const mismatch = hasTime ? 'has a time column, and no' : 'has no time column, but a';
      throw new OrcaError('INVALID_SCHEMA', `the table ${mismatch} time field is named for ${type.name}`);
    }
    return this.fields.map((column, position) => {
      if (position < this.typeColumn) return copiedField(type, { name: type.timeField!, type: column.type });
      return position < this.typeColumn + 2 ? -1 : copiedField(type, column);
    });
  }
}

function copiedField(type: EventTypeDescription, wanted: Field): number {
  const position = type.fields.findIndex(({ name }) => name === wanted.name);
  if (type.fields[position]?.type === wanted.type) return position;
  throw new OrcaError(
    'INVALID_SCHEMA',
    `the table copies ${describeFields([wanted])} out of every event, but ${describeType(type)} has no such field`,
  );
}

export function unknownType(name: unknown, known: Iterable<string>): OrcaError {
  return new OrcaError('INVALID_VALUE', `unknown event type ${show(name)}. ${suggest(String(name), known)}`);
}

/** The types of a table that is declared again. Types may be added, and one that is left out stays. */
export function mergeEventTypes(
  old: readonly EventTypeDescription[],
  declared: readonly EventTypeDescription[],
): EventTypeDescription[] {
  const merged = new Map(old.map((type) => [type.name, type]));
  for (const type of declared) {
    const [was, is] = [merged.get(type.name) ?? type, type].map(describeType);
    if (was !== is) throw new OrcaError('INVALID_SCHEMA', `it holds ${was}, not ${is}. Give the new type another name`);
    merged.set(type.name, type);
  }
  return [...merged.values()];
}
