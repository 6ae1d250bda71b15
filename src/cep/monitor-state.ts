/** What an engine knows of one monitor. It is kept apart, since the monitor's own fields are the user's state. */
import { OrcaError, show } from '../base/errors.js';
import { requireOption } from '../base/options.js';
import { CEPEvent, typeOfClass } from './events/event.js';
import { Listener, type Settings } from './listeners/listener.js';
import { ANY } from './listeners/matcher.js';
import { parseListenerOptions, type Handler } from './listeners/options.js';
import { attach, CEPMonitor, stateOf } from './monitor.js';
import { applyIn } from './running.js';
import { copyFields, KEEP_CLASS } from './state/copy.js';
import { hidesState, keepsItsThis } from './state/source-text.js';
import type { SubEngine } from './sub-engine.js';
import { DataViewEngine } from './views/data-view.js';

export interface Lineage {
  /** Unique in its sub-engine, also after its name is used again. */
  readonly id: number;
  /** The position of the engine's monitor that it is, or descends from. */
  readonly root: number;
  /** The id of the monitor that spawned it. */
  readonly parent: number | undefined;
}

export class MonitorState {
  readonly monitor: CEPMonitor;
  readonly listeners = new Map<string, Listener>();
  name: string;
  /** `ending` while its last hooks run. */
  phase: 'live' | 'ending' | 'ended' = 'live';
  /** The last number that was appended to a listener's name. */
  suffix = 0;
  /** The functions that its constructor put in fields, which every instance of it has. */
  private readonly ownMethods: readonly (readonly [string, unknown])[];

  /** Calls the factory, as the sub-engine's, so that a data view that a constructor makes is the engine's. */
  constructor(
    readonly subEngine: SubEngine,
    readonly lineage: Lineage,
  ) {
    const monitor = applyIn(subEngine, subEngine.core.definition.factories[lineage.root], undefined, []);
    const refusal = (cause: string): OrcaError => new OrcaError('INVALID_OPTION', `monitors[${lineage.root}] ${cause}`);
    if (!(monitor instanceof CEPMonitor)) throw refusal(`must make a CEPMonitor, but gave ${show(monitor)}`);
    if (typeof monitor.onload !== 'function') throw refusal('has no onload method');
    if (stateOf(monitor)) throw refusal('must make a new monitor at each call');
    attach(monitor, this);
    this.monitor = monitor;
    this.name = this.className;
    this.ownMethods = Object.entries(monitor).filter(([, value]) => typeof value === 'function');
  }

  /** A bundler puts an underscore before the name of a class that refers to itself, which must not orphan its state. */
  get className(): string {
    return (Object.getPrototypeOf(this.monitor) as object).constructor.name.replace(/^_/, '') || 'monitor';
  }

  get isSpawned(): boolean {
    return this.lineage.parent !== undefined;
  }

  /** The name by which another instance of the monitor knows the function, if it is a method. */
  nameOf(func: unknown): string | undefined {
    const { name } = func as Handler;
    if (this.inherited(name) === func) return name;
    const own = this.ownMethods.find(([, method]) => method === func);
    if (own) return own[0];
    // A decorator, or an assignment to the prototype, leaves a method with another name.
    for (let holder: unknown = this.monitor; (holder = Object.getPrototypeOf(holder));) {
      const found = Object.entries(Object.getOwnPropertyDescriptors(holder)).find(([, { value }]) => value === func);
      if (found && this.inherited(found[0]) === func) return found[0];
    }
    return undefined;
  }

  /** True for a field that still holds the function that the constructor put there. */
  isOwnMethod(name: string, value: unknown): boolean {
    return this.ownMethods.some(([own, method]) => own === name && method === value);
  }

  method(name: string): Handler {
    const method = this.ownMethods.find(([own]) => own === name)?.[1] ?? this.inherited(name);
    if (typeof method === 'function') return method as Handler;
    throw new OrcaError('NOT_FOUND', `${this.className} has no method ${show(name)}`);
  }

  listen(handler: unknown, given: unknown): Listener {
    const { subEngine } = this;
    requireOption(typeof handler === 'function', `the handler is a function, not ${show(handler)}`);
    const { eventType: type, name: wanted, ...options } = parseListenerOptions(given);
    this.requireLive();
    if (subEngine.core.isDurable) {
      this.requireMethod('handler', handler);
      if (typeof options.condition === 'function') this.requireMethod('predicate', options.condition);
    }
    const eventType = type === undefined || type === ANY ? type : subEngine.core.definition.resolve(type).eventType;
    const settings = Object.assign(options, { eventType });
    const listener = this.newListener(this.nameFor(wanted, settings), subEngine.nextId(), handler as Handler, settings);
    const { now } = subEngine;
    subEngine.listeners.add(listener, listener.isTimed && now !== undefined ? listener.deadlineAfter(now) : undefined);
    return listener;
  }

  newListener(name: string, order: number, handler: Handler, settings: Settings): Listener {
    const { conditions, known } = this.subEngine.core.definition;
    const { eventType, condition, params } = settings;
    const type = eventType === undefined || eventType === ANY ? undefined : typeOfClass(known.get(eventType));
    const formula = typeof condition === 'string' ? conditions.compile(type!, condition, params) : undefined;
    return new Listener(this, name, order, handler, settings, formula);
  }

  spawn(name: unknown, handler: unknown, args: readonly unknown[]): CEPMonitor {
    const { subEngine, lineage } = this;
    if (typeof name !== 'string' || name === '')
      throw new OrcaError('INVALID_NAME', `the name is text, not ${show(name)}`);
    requireOption(typeof handler === 'function', `the handler is a function, not ${show(handler)}`);
    const method = this.nameOf(handler);
    requireOption(
      method !== undefined || !keepsItsThis(handler as Handler),
      'the handler must be a method of the monitor: in an arrow or bound function, `this` would not be the copy',
    );
    if (subEngine.isStopped) this.requireLive();
    if (subEngine.monitors.has(name)) throw new OrcaError('ALREADY_EXISTS', `a monitor is named ${show(name)} already`);
    const copy = new MonitorState(subEngine, { id: subEngine.nextId(), root: lineage.root, parent: lineage.id });
    copy.name = name;
    copyFields(this.monitor, copy.monitor, new Map(), (value) => this.forCopy(value, copy));
    subEngine.monitors.set(name, copy);
    subEngine.call(copy, 'spawnMonitor', method === undefined ? (handler as Handler) : copy.method(method), args);
    return copy.monitor;
  }

  destroy(): void {
    if (!this.isSpawned) {
      throw new OrcaError('INVALID_STATE', 'a monitor that was given to the engine lasts as long as its sub-engine');
    }
    if (this.phase !== 'live') return;
    this.phase = 'ending';
    this.hook('onDestroy');
    this.end();
  }

  hook(name: 'onload' | 'onDestroy' | 'onunload'): void {
    this.subEngine.call(this, name, Reflect.get(this.monitor, name), []);
  }

  end(): void {
    const { subEngine } = this;
    this.phase = 'ended';
    for (const listener of this.listeners.values()) subEngine.listeners.remove(listener);
    subEngine.monitors.delete(this.name);
  }

  /** Methods become the copy's own. What cannot be copied is shared, as are events, listeners, monitors and views. */
  private forCopy(value: unknown, copy: MonitorState): unknown {
    if (typeof value === 'function') {
      const method = this.nameOf(value);
      return method === undefined ? value : copy.method(method);
    }
    const isShared = [CEPEvent, Listener, CEPMonitor, DataViewEngine].some((kind) => value instanceof kind);
    return isShared || typeof value !== 'object' || hidesState(value!) ? value : KEEP_CLASS;
  }

  private inherited(name: string): unknown {
    return Reflect.get(Object.getPrototypeOf(this.monitor) as object, name, this.monitor);
  }

  private nameFor(wanted: string | undefined, { condition, eventType }: Settings): string {
    if (wanted !== undefined) {
      if (!this.listeners.has(wanted)) return wanted;
      throw new OrcaError('ALREADY_EXISTS', `the monitor has a listener named ${show(wanted)} already`);
    }
    const stem = typeof condition === 'string' ? condition : (eventType ?? 'timer');
    let name = stem;
    while (this.listeners.has(name)) name = `${stem} ${++this.suffix}`;
    return name;
  }

  private requireLive(): void {
    if (this.phase !== 'live') throw new OrcaError('INVALID_STATE', `monitor ${show(this.name)} has ended`);
  }

  private requireMethod(role: string, func: unknown): void {
    requireOption(
      this.nameOf(func) !== undefined,
      `in a graph the ${role} must be a method of the monitor, since a closure cannot be checkpointed. ` +
        'Pass what it needs as option args',
    );
  }
}
