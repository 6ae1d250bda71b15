/** Events over a server. The client of the protocol does the retrying and resuming; this adds the types. */
import { locate, messageOf, OrcaError, show, within } from '../../base/errors.js';
import { optionsOf, parseOptions, requireOption } from '../../base/options.js';
import { ignore } from '../../base/promises.js';
import { placeOf } from '../../catalog/names.js';
import type { RemoteSubscribeOptions } from '../../client/subscribe-options.js';
import type { RemoteSubscription } from '../../client/subscription.js';
import type { RemoteAppendOptions, RemoteTable } from '../../client/table.js';
import { EVENT_FIELDS, eventColumnsOf, EventLayout, eventTypeColumn } from '../../data/events/layout.js';
import type { TableDescription } from '../../protocol/index.js';
import { rawOf, typeOf, typeOfClass, type CEPEvent } from './event.js';
import { parseEventSchema, type EventSchema } from './event-schema.js';
import { timeFieldsOption, type EventColumnOptions } from './event-table.js';
import type { EventClass, EventFields, EventInput, EventValues, Named } from './types.js';

const SENDER_OPTIONS = optionsOf({ eventTimeField: timeFieldsOption.optional() });

function checkRemote(place: string, table: RemoteTable): void {
  const isRemote = typeof table?.describe === 'function';
  requireOption(isRemote, `${place}: expected a table of orcastream/client, got ${show(table)}`);
}

/** Throws unless these types are among the table's. Of a plain table only the columns can be checked. */
function checkTable({ fqn, columns, eventTypes }: TableDescription, schema: EventSchema): void {
  within(placeOf('table', fqn), () => {
    if (eventTypes) schema.within(eventTypes);
    else within('it has no event types, nor their columns', () => eventTypeColumn(columns));
  });
}

/** Sends events to a server's event table: in the order of the calls, and each once, also if a request is repeated. */
export class EventSender<Type extends EventClass = EventClass> {
  readonly #table: RemoteTable;
  readonly #schema: EventSchema;
  readonly #eventTimeField: string | string[] | undefined;
  #layout: Promise<EventLayout> | undefined;

  /**
   * No request is made yet. The first event has the types compared with the table's. Only a plain table with a time
   * column needs `eventTimeField`.
   */
  constructor(
    table: RemoteTable,
    eventSchema: readonly Type[],
    options?: NoInfer<Pick<EventColumnOptions<Type>, 'eventTimeField'>>,
  ) {
    checkRemote('EventSender', table);
    this.#table = table;
    this.#schema = within('EventSender', () => parseEventSchema(eventSchema));
    this.#eventTimeField = within('EventSender', () => parseOptions(SENDER_OPTIONS, options)).eventTimeField;
  }

  /** Sends one event, given by its values in the order of the fields, or by name. Resolves once it is stored. */
  async sendEvent<Name extends Type['eventType']>(
    eventType: Name,
    values: EventValues<Named<Type, Name>> | readonly ValueOf<EventValues<Named<Type, Name>>>[],
    options?: RemoteAppendOptions,
  ): Promise<void> {
    const event = within('sendEvent', () => {
      const named = Array.isArray(values) ? byName(this.#schema.get(eventType), values) : values;
      return this.#schema.accept({ ...named, eventType });
    });
    await this.#send([event], options);
  }

  /** Sends all of the events or none, in one request. */
  async sendEvents(events: readonly EventInput<Type>[], options?: RemoteAppendOptions): Promise<void> {
    const accepted = within('sendEvents', () => this.#schema.acceptAll(events));
    await this.#send(accepted, options);
  }

  async #send(events: readonly CEPEvent[], options: RemoteAppendOptions | undefined): Promise<void> {
    const layout = await (this.#layout ??= this.#layOut());
    await this.#table.append(layout.encode(events.map(rawOf)), options);
  }

  /** An event table fills the copied columns itself. After a failure, the next event asks again. */
  async #layOut(): Promise<EventLayout> {
    try {
      const table = await this.#table.describe();
      checkTable(table, this.#schema);
      if (table.eventTypes) return new EventLayout(EVENT_FIELDS, this.#schema.describe());
      return within(
        placeOf('table', table.fqn),
        () => new EventLayout(table.columns, this.#schema.describe(this.#eventTimeField)),
      );
    } catch (error) {
      this.#layout = undefined;
      throw error;
    }
  }
}

type ValueOf<Values> = Values[keyof Values];

function byName(eventClass: EventClass, values: readonly unknown[]): object {
  const { fields, signature } = typeOfClass(eventClass);
  if (values.length === fields.length) return Object.fromEntries(fields.map(({ name }, i) => [name, values[i]]));
  throw new OrcaError('INVALID_VALUE', `${signature} takes ${fields.length} values, not ${values.length}`);
}

type Values<Type extends EventClass> = Type extends unknown ? ValueOf<EventFields<Type['shape']>>[] : never;

type Delivery<Type extends EventClass> = Type extends unknown
  ? [eventType: Type['eventType'], values: Values<Type>, event: InstanceType<Type>]
  : never;

/** A running subscription to events. */
export interface EventSubscription {
  /** Resolves with the offset of its first row, once the server has fixed that and the types are known to match. */
  readonly started: Promise<number>;
  /** Resolves when it has ended. Rejects if the types differ, the handler throws, or the connection is given up. */
  readonly done: Promise<void>;
  /** Ends it: the handler is not called again. Resolves once the position of its `actionName` is saved. */
  unsubscribe(options?: { readonly removeOffset?: boolean }): Promise<void>;
}

/** Receives the events of a server's event tables. */
export class EventClient<Type extends EventClass = EventClass> {
  readonly #schema: EventSchema;

  /** Events of a table's other types are passed over. */
  constructor(eventSchema: readonly Type[]) {
    this.#schema = within('EventClient', () => parseEventSchema(eventSchema));
  }

  /**
   * Calls the handler for each event, in order and once, through lost connections: with its type and its values, as
   * `sendEvent` takes them, and then the event itself. A promise that it returns is waited for. The options are those
   * of the table's `subscribe`, so `offset` is -1 by default.
   */
  subscribe(
    table: RemoteTable,
    handler: (...delivery: Delivery<Type>) => unknown,
    options?: RemoteSubscribeOptions,
  ): EventSubscription;
  subscribe(
    table: RemoteTable,
    handler: (eventType: Type['eventType'], values: Values<Type>) => unknown,
    options?: RemoteSubscribeOptions,
  ): EventSubscription;
  subscribe(table: RemoteTable, handler: unknown, options?: RemoteSubscribeOptions): EventSubscription {
    checkRemote('EventClient', table);
    requireOption(typeof handler === 'function', `EventClient: the handler is a function, not ${show(handler)}`);
    return new Delivering(table, this.#schema, handler as Handler, options);
  }
}

type Handler = (eventType: string, values: unknown[], event: CEPEvent) => unknown;

class Delivering implements EventSubscription {
  readonly done: Promise<void>;
  private readonly checked: Promise<void>;
  private readonly rows: RemoteSubscription;
  private readonly place: string;

  constructor(
    table: RemoteTable,
    private readonly schema: EventSchema,
    private readonly handler: Handler,
    options: RemoteSubscribeOptions | undefined,
  ) {
    this.place = placeOf('table', table.fqn);
    this.rows = table.subscribe(options);
    this.checked = this.rows.describe().then((described) => checkTable(described, schema));
    // Like any promise, `done` is reported as unhandled if it fails unseen: events must not stop in silence.
    this.done = this.deliver();
  }

  /** Whoever asks for this hears of a failed start, and need not handle `done` for it too. */
  get started(): Promise<number> {
    this.checked.catch(() => this.done.catch(ignore));
    return this.checked.then(() => this.rows.started);
  }

  unsubscribe(options?: { readonly removeOffset?: boolean }): Promise<void> {
    return this.rows.unsubscribe(options);
  }

  private async deliver(): Promise<void> {
    const { rows, schema } = this;
    try {
      await this.checked;
    } catch (error) {
      // Whoever has ended it has broken off its start, which is no fault.
      if (rows.isEnded) return;
      await rows.unsubscribe().catch(ignore);
      throw error;
    }
    const layout = new EventLayout(EVENT_FIELDS, schema.describe());
    for await (const batch of rows) {
      const events = eventColumnsOf(batch);
      for (let row = 0; row < batch.length && !rows.isEnded; row++) {
        if (!schema.has(layout.typeAt(events, row))) continue;
        await this.call(within(this.place, () => schema.revive(layout.decode(events, row))));
      }
    }
  }

  private async call(event: CEPEvent): Promise<void> {
    const values = typeOf(event).fields.map(({ name }): unknown => Reflect.get(event, name));
    try {
      await this.handler(event.eventType, values, event);
    } catch (cause) {
      const message = `the handler failed on ${event.eventType}: ${messageOf(cause)}`;
      throw locate(this.place, new OrcaError('USER_FUNCTION_FAILED', message, { cause }));
    }
  }
}
