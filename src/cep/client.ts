/** The part of `orcastream/cep` that a browser can load: event types, and events to and from a server. */
export { OrcaError, type OrcaErrorCode } from '../base/errors.js';
export { defineEvent, type CEPEvent } from './events/event.js';
export { createEventTable, type EventColumnOptions, type EventTableOptions } from './events/event-table.js';
export { EventClient, EventSender, type EventSubscription } from './events/remote.js';
export type { DefinedEvent, EventClass, EventDict, EventInput, EventShape, EventValues } from './events/types.js';
