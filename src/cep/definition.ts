/** An engine's options, checked against each other, and the questions that they answer. It outlives a graph's state. */
import { OrcaError, show } from '../base/errors.js';
import { requireOption } from '../base/options.js';
import { suggest } from '../base/suggest.js';
import { Buckets } from '../catalog/hash.js';
import { checkName, shortName } from '../catalog/names.js';
import { columnOf } from '../data/column.js';
import { isKeyType } from '../data/keys/key-table.js';
import { jsonPresenter } from '../data/present-value.js';
import { NANOS_PER_TICK } from '../data/temporal/units.js';
import { isDated, isTemporal, type DataType, type Scalar } from '../data/types.js';
import type { FunctionRegistry } from '../formula/registry.js';
import { CEPEvent, classOf, definedAs, scalarsOf, typeOf, type EventType } from './events/event.js';
import { EventSchema } from './events/event-schema.js';
import type { EventSerializer } from './events/serializer.js';
import type { EventClass } from './events/types.js';
import { Conditions } from './listeners/condition.js';
import type { EngineSettings } from './options.js';
import { isOutputTable, placeOfTable, type OutputTable, type Target } from './output.js';
import { viewTarget, type Change } from './views/layout.js';

/** How to get the key and the time out of the events of one type. */
interface Reading {
  readonly key: ((scalars: readonly Scalar[]) => string) | undefined;
  readonly time: ((scalars: readonly Scalar[]) => bigint | undefined) | undefined;
}

/** Turns the counts of a type into an engine's time. Undefined for a type that is no time, or has no even unit. */
export function timeReader(type: DataType): ((count: Scalar) => bigint | undefined) | undefined {
  if (!isTemporal(type) || type === 'MONTH') return undefined;
  const unit = BigInt(NANOS_PER_TICK[type]);
  return (count) => (count === null ? undefined : BigInt(count as bigint) * unit);
}

export class Definition {
  readonly name: string;
  readonly place: string;
  readonly factories: readonly (() => unknown)[];
  readonly dispatchKey: string | undefined;
  readonly useSystemTime: boolean;
  readonly isDurable: boolean;
  /** The types that come from outside. */
  readonly accepted: EventSchema;
  /** Those, the emitted ones, and the ones that monitors pass each other. */
  readonly known: EventSchema;
  readonly serializers: readonly EventSerializer[];
  readonly conditions: Conditions;
  private readonly viewTargets: readonly Target<Change>[];
  private readonly timeFields: ReadonlyMap<string, string>;
  private readonly readings = new Map<string, Reading>();

  constructor(
    readonly settings: EngineSettings,
    functions: FunctionRegistry,
  ) {
    const { eventSchema, outputTable, internalEvents, dispatchKey, dispatchBucket } = settings;
    this.name = checkName('CEP engine', settings.name);
    this.place = `CEP engine "${this.name}"`;
    this.factories = settings.monitors;
    this.dispatchKey = dispatchKey;
    this.useSystemTime = settings.useSystemTime;
    this.isDurable = settings.input !== undefined;
    this.accepted = new EventSchema(eventSchema);
    this.known = new EventSchema([
      ...eventSchema,
      ...internalEvents,
      ...outputTable.flatMap(({ schema }) => schema.all),
    ]);
    this.serializers = outputTable;
    this.viewTargets = settings.dataViewTables.map(viewTarget);
    this.conditions = new Conditions(functions);
    const timeFields = this.accepted.timeFields(settings.eventTimeField);
    this.timeFields = new Map(this.accepted.types.map(({ name }, i) => [name, timeFields[i]]));
    requireOption(dispatchBucket === undefined || dispatchKey !== undefined, 'option dispatchBucket needs dispatchKey');
    requireOption(
      settings.timeColumn === undefined || !this.useSystemTime,
      'option timeColumn needs useSystemTime: false',
    );
    if (dispatchKey !== undefined) this.checkKey(dispatchKey);
    if (!this.useSystemTime && settings.timeColumn === undefined) this.checkTimes();
    this.checkSerializers();
  }

  /** Everything that it is known to write. */
  get targets(): Target[] {
    return [...this.serializers.map(({ target }) => target), ...this.viewTargets];
  }

  /** The name of the event's sub-engine. Undefined if it lacks the dispatch key, and so goes to all. */
  subEngineOf(event: CEPEvent): string | undefined {
    return this.dispatchKey === undefined ? this.name : this.readingOf(typeOf(event)).key?.(scalarsOf(event));
  }

  /** Undefined if its type has no time field, or that is null. */
  timeOf(event: CEPEvent): bigint | undefined {
    return this.readingOf(typeOf(event)).time?.(scalarsOf(event));
  }

  /** The class of a type that a monitor names. Outside a graph, a new one is learnt on sight. */
  resolve(type: EventClass | string): EventClass {
    if (typeof type === 'string') {
      const unseen = this.known.has(type) ? undefined : definedAs(type);
      return unseen ? this.resolve(unseen) : this.known.get(type);
    }
    if (this.isDurable && !this.known.has(type.eventType)) {
      const remedy = `list ${type.eventType} in the engine's internalEvents, so that a restart knows its class`;
      throw new OrcaError('INVALID_OPTION', `in a graph, ${remedy}`);
    }
    this.known.add(type);
    return type;
  }

  acceptInternal(given: unknown): CEPEvent {
    const name = (given as Partial<CEPEvent> | null | undefined)?.eventType;
    if (typeof name === 'string' && !this.known.has(name)) {
      this.resolve(given instanceof CEPEvent ? classOf(given as CEPEvent) : name);
    }
    return this.known.accept(given);
  }

  serializer(name: string | undefined): EventSerializer {
    const { serializers } = this;
    if (name === undefined && serializers.length === 1) return serializers[0];
    const found = serializers.find((serializer) => serializer.name === name);
    if (found) return found;
    requireOption(serializers.length > 0, 'the engine has no outputTable');
    const names = serializers.map((serializer) => serializer.name);
    requireOption(name !== undefined, `option outputName is required: choose from ${names.map(show).join(', ')}`);
    throw new OrcaError('NOT_FOUND', `the engine has no serializer ${show(name)}. ${suggest(name, names)}`);
  }

  /** The table that a monitor gives for a data view, as a handle or a name. */
  viewTable(given: unknown): OutputTable {
    if (isOutputTable(given) && !this.isDurable) return given;
    const name = isOutputTable(given) ? given.fqn : given;
    const listed = this.settings.dataViewTables.find(({ fqn }) => fqn && (fqn === name || shortName(fqn) === name));
    if (listed) return listed;
    const table = isOutputTable(given) ? placeOfTable(given) : show(given);
    throw new OrcaError('NOT_FOUND', `${table} is not among the engine's dataViewTables`);
  }

  viewTargetOf(table: OutputTable): Target<Change> {
    return this.viewTargets.find((target) => target.table === table) ?? viewTarget(table);
  }

  private readingOf(type: EventType): Reading {
    let reading = this.readings.get(type.name);
    if (!reading) this.readings.set(type.name, (reading = { key: this.keyReader(type), time: this.timeIn(type) }));
    return reading;
  }

  private keyReader(type: EventType): Reading['key'] {
    const { dispatchKey, dispatchBucket } = this.settings;
    const position = dispatchKey === undefined ? -1 : type.find(dispatchKey);
    if (position < 0) return undefined;
    const keyType = type.fields[position].type;
    if (dispatchBucket === undefined) {
      const present = jsonPresenter(keyType);
      return (scalars) => `${(present(scalars[position]) as string | number | null) ?? ''}`;
    }
    const [buckets, result] = [new Buckets(dispatchBucket), new Int32Array(1)];
    return (scalars) => `${buckets.of(columnOf(keyType, [scalars[position]]), result)[0]}`;
  }

  private timeIn(type: EventType): Reading['time'] {
    const position = this.timePosition(type);
    const read = position < 0 ? undefined : timeReader(type.fields[position].type);
    return read && ((scalars) => read(scalars[position]));
  }

  private timePosition(type: EventType): number {
    const { eventTimeField } = this.settings;
    const name = typeof eventTimeField === 'string' ? eventTimeField : this.timeFields.get(type.name);
    return name === undefined ? -1 : type.find(name);
  }

  private checkKey(name: string): void {
    const fields = this.accepted.types.flatMap((type) => type.fields);
    const keys = fields.filter((field) => field.name === name);
    const hint = suggest(name, new Set(fields.map((field) => field.name)));
    requireOption(keys.length > 0, `dispatchKey: no event type has a field ${show(name)}. ${hint}`);
    const types = [...new Set(keys.map(({ type }) => type))];
    requireOption(types.every(isKeyType), `dispatchKey is a number, a time or text, but here ${types.join(' or ')}`);
  }

  private checkTimes(): void {
    const kinds = this.accepted.types.map((type) => {
      const name = show(this.timeFields.get(type.name));
      requireOption(this.timeIn(type), `eventTimeField: ${type.signature} has no time named ${name}`);
      return isDated(type.fields[this.timePosition(type)].type);
    });
    requireOption(
      new Set(kinds).size === 1,
      'eventTimeField: a time of day cannot be compared with a time that has a date',
    );
  }

  private checkSerializers(): void {
    const names = this.serializers.map(({ name }) => name);
    requireOption(new Set(names).size === names.length, 'two serializers have one name');
    const tables = this.targets.flatMap(({ table }) => table?.fqn ?? []);
    requireOption(
      new Set(tables).size === tables.length,
      'a table is given twice as an output. One serializer can take several types',
    );
  }
}
