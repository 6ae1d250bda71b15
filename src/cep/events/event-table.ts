import { z } from 'zod';
import { OrcaError, show, within } from '../../base/errors.js';
import { parseOptions, textsOption } from '../../base/options.js';
import type { TableOptions } from '../../catalog/table-definition.js';
import type { StreamTable } from '../../catalog/stream-table.js';
import type { RemoteCatalog } from '../../client/catalog.js';
import type { RemoteTable } from '../../client/table.js';
import { describeType, EVENT_FIELDS, type EventTypeDescription } from '../../data/events/layout.js';
import type { Field, Fields } from '../../data/schema.js';
import { isTemporal } from '../../data/types.js';
import type { Catalog } from '../../runtime/catalog.js';
import { parseEventSchema } from './event-schema.js';
import type { CommonField, EventClass, TimeFields } from './types.js';

/** The columns that an event table has beside `eventType` and `blobs`. */
export interface EventColumnOptions<Type extends EventClass = EventClass> {
  /** The field that is copied to a leading time column: one name, or one for each type. */
  readonly eventTimeField?: TimeFields<Type>;
  /** Fields of every type that get columns of their own, on which subscriptions can filter. */
  readonly commonField?: CommonField<Type> | readonly CommonField<Type>[];
}

/** The options of `createEventTable`. */
export type EventTableOptions<Type extends EventClass = EventClass> = EventColumnOptions<Type> &
  Omit<TableOptions, 'eventTypes'>;

export const timeFieldsOption = z.union([z.string(), z.array(z.string())]);
export const COLUMN_OPTIONS = { eventTimeField: timeFieldsOption.optional(), commonField: textsOption.optional() };

const OPTIONS = z.looseObject(COLUMN_OPTIONS);

/**
 * Creates a table for events of these types, in a catalog of this process or of a server. One of that name and those
 * columns is reused, and gains any types that it lacks.
 */
export function createEventTable<Type extends EventClass>(
  catalog: Catalog,
  name: string,
  eventSchema: readonly Type[],
  options?: NoInfer<EventTableOptions<Type>>,
): Promise<StreamTable>;
export function createEventTable<Type extends EventClass>(
  catalog: RemoteCatalog,
  name: string,
  eventSchema: readonly Type[],
  options?: NoInfer<EventTableOptions<Type>>,
): Promise<RemoteTable>;
export async function createEventTable(
  catalog: Catalog | RemoteCatalog,
  name: string,
  classes: readonly EventClass[],
  options?: EventTableOptions,
): Promise<unknown> {
  const [columns, tableOptions] = within(`event table ${show(name)}`, () => {
    if (typeof catalog?.createOrcaStreamTable !== 'function') {
      throw new OrcaError('INVALID_OPTION', `the first argument is a catalog, not ${show(catalog)}`);
    }
    const { eventTimeField, commonField = [], ...rest } = parseOptions(OPTIONS, options);
    const eventTypes = parseEventSchema(classes).describe(eventTimeField);
    const timeColumn = typeof eventTimeField === 'string' ? eventTimeField : 'eventTime';
    return [columnsOf(eventTypes[0], timeColumn, commonField), { ...rest, eventTypes }] as const;
  });
  const schema = columns.map(({ name, type }) => [name, type] as const);
  return catalog.createOrcaStreamTable(name, schema, tableOptions);
}

/** The columns by the first type. The table checks the others against them. */
function columnsOf(type: EventTypeDescription, timeColumn: string, commonFields: readonly string[]): Fields {
  const fieldOf = (name: string): Field => {
    const field = type.fields.find((candidate) => candidate.name === name);
    if (field) return field;
    throw new OrcaError(
      'INVALID_OPTION',
      `${describeType({ ...type, timeField: undefined })} has no field ${show(name)}`,
    );
  };
  const time = type.timeField === undefined ? undefined : fieldOf(type.timeField);
  if (time && !isTemporal(time.type)) {
    throw new OrcaError('INVALID_OPTION', `eventTimeField must be temporal, but ${show(time.name)} is ${time.type}`);
  }
  return [...(time ? [{ name: timeColumn, type: time.type }] : []), ...EVENT_FIELDS, ...commonFields.map(fieldOf)];
}
