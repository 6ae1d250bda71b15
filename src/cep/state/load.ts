/** Makes an engine's state again: the factories build the monitors, and the saved fields overwrite theirs. */
import { messageOf, OrcaError, show, within } from '../../base/errors.js';
import type { Core } from '../core.js';
import { makeEvent, typeOfClass } from '../events/event.js';
import type { Listener } from '../listeners/listener.js';
import { MonitorState } from '../monitor-state.js';
import type { SubEngine } from '../sub-engine.js';
import { ViewLayout } from '../views/layout.js';
import { copyFields, deepCopy } from './copy.js';
import { STATE_FORMAT } from './saved.js';
import type { Reference, SavedEngine, SavedListener, SavedMonitor, SavedSubEngine, SavedView } from './saved.js';

/** Throws `INCOMPATIBLE_STATE` if the program no longer fits the state. */
export function loadCore(core: Core, saved: SavedEngine): void {
  if (saved.format > STATE_FORMAT) {
    throw mismatch(`its state has format ${saved.format}, and this release reads up to ${STATE_FORMAT}`);
  }
  try {
    core.advance(saved.clock);
    Object.assign(core.totals, saved.totals);
    for (const view of saved.views) within(`data view ${show(view.name)}`, () => loadView(core, view));
    for (const [subEngine] of saved.subEngines) new Loader(core.open(subEngine.name), subEngine).load();
  } catch (error) {
    throw error instanceof OrcaError ? mismatch(messageOf(error)) : error;
  }
}

function mismatch(message: string): OrcaError {
  return new OrcaError('INCOMPATIBLE_STATE', message);
}

function loadView({ definition, views }: Core, saved: SavedView): void {
  const layout = new ViewLayout(definition.viewTable(saved.table), saved.settings);
  if (layout.signature !== saved.signature) throw mismatch(`it was for ${saved.signature}`);
  const view = Object.assign(views.create(saved.name, layout), { origin: saved.origin, due: saved.due });
  for (const row of saved.rows) view.rows.set(layout.keyOfRow(row), row);
  for (const change of saved.pending) view.pending.set(layout.keyOfRow(change[1]), change);
}

class Loader {
  private readonly monitors = new Map<number, MonitorState>();
  private readonly listeners = new Map<number, Listener>();

  constructor(
    private readonly subEngine: SubEngine,
    private readonly saved: SavedSubEngine,
  ) {}

  /** Everything is made before anything is filled in, since fields and args may refer to any of it. */
  load(): void {
    const { subEngine, saved } = this;
    Object.assign(subEngine, { time: saved.time, isLoaded: true });
    Object.assign(subEngine.tally, saved.tally);
    for (const monitor of saved.monitors) this.makeMonitor(monitor);
    for (const each of saved.listeners) within(`listener ${show(each.name)}`, () => this.makeListener(each));
    const seen = new Map([...saved.references].map(([standIn, reference]) => [standIn, this.resolve(reference)]));
    for (const object of saved.bare) Object.setPrototypeOf(object, null);
    for (const { id, fields } of saved.monitors) copyFields(fields, this.monitors.get(id)!.monitor, seen, same);
    for (const listener of this.listeners.values()) listener.args = deepCopy(listener.args, seen, same) as unknown[];
    subEngine.core.rest(subEngine);
  }

  private makeMonitor({ id, root, parent, name, className, suffix, isLive }: SavedMonitor): void {
    const state = new MonitorState(this.subEngine, { id, root, parent });
    if (state.className !== className)
      throw mismatch(`monitors[${root}] was a ${className}, and is a ${state.className}`);
    Object.assign(state, { name, suffix, phase: isLive ? 'live' : 'ended' });
    this.monitors.set(id, state);
    if (isLive) this.subEngine.monitors.set(name, state);
  }

  private makeListener(saved: SavedListener): void {
    const owner = this.monitors.get(saved.owner)!;
    const settings =
      saved.predicate === undefined ? saved.settings : { ...saved.settings, condition: owner.method(saved.predicate) };
    const listener = owner.newListener(saved.name, saved.id, owner.method(saved.handler), settings);
    listener.firings = saved.firings;
    this.listeners.set(saved.id, listener);
    if (saved.isActive) this.subEngine.listeners.add(listener, saved.deadline);
  }

  private resolve(reference: Reference): unknown {
    const { definition, views } = this.subEngine.core;
    switch (reference.kind) {
      case 'monitor':
        return this.monitors.get(reference.id)!.monitor;
      case 'listener':
        return this.listeners.get(reference.id);
      case 'method':
        return this.monitors.get(reference.id)!.method(reference.name);
      case 'view':
        return reference.name === undefined ? undefined : views.byName.get(reference.name);
      case 'event': {
        const eventClass = definition.known.get(reference.type);
        const { signature } = typeOfClass(eventClass);
        if (signature !== reference.signature)
          throw mismatch(`a monitor holds an event ${reference.signature}, which is now ${signature}`);
        return makeEvent(eventClass, reference.scalars);
      }
    }
  }
}

/** Saved data holds nothing but plain values and stand-ins. */
function same(value: unknown): unknown {
  return value;
}
