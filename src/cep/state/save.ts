/**
 * Copies an engine's state out as plain data. A monitor is its public fields, and a listener is the name of a method with
 * its options. Anything else is refused, never left out: a restart must not lose state in silence.
 */
import { locate, OrcaError, show } from '../../base/errors.js';
import type { Core } from '../core.js';
import { CEPEvent, rawOf, typeOf } from '../events/event.js';
import { Listener } from '../listeners/listener.js';
import { CEPMonitor, stateOf } from '../monitor.js';
import type { MonitorState } from '../monitor-state.js';
import type { SubEngine } from '../sub-engine.js';
import { DataViewEngine } from '../views/data-view.js';
import { copyFields, deepCopy } from './copy.js';
import { STATE_FORMAT } from './saved.js';
import type { Reference, SavedEngine, SavedListener, SavedMonitor, SavedSubEngine, SavedView } from './saved.js';

const SETTINGS = ['eventType', 'params', 'times', 'wait', 'at', 'within', 'exceedTime'] as const;

export function saveCore({ clock, totals, views, subEngines }: Core, isStarted: boolean): SavedEngine {
  return {
    format: STATE_FORMAT,
    isStarted,
    clock,
    totals: { ...totals },
    views: [...views.byName.values()].map(saveView),
    subEngines: [...subEngines.values()].map((subEngine) => new Set([saveSubEngine(subEngine)])),
  };
}

function saveView({ name, layout, origin, due, rows, pending }: DataViewEngine): SavedView {
  const { table, settings, signature } = layout;
  return {
    name,
    table: table.fqn!,
    settings,
    signature,
    origin,
    due,
    rows: [...rows.values()],
    pending: [...pending.values()],
  };
}

export function saveSubEngine(subEngine: SubEngine): SavedSubEngine {
  return new Saver(subEngine).save();
}

class Saver {
  /** Grows while it is walked, as fields turn up monitors and listeners that have ended. */
  private readonly found: Set<MonitorState | Listener>;
  private readonly seen = new Map<unknown, unknown>();
  private readonly references = new Map<object, Reference>();

  constructor(private readonly subEngine: SubEngine) {
    this.found = new Set(subEngine.monitors.values());
    for (const { listeners } of subEngine.monitors.values())
      for (const each of listeners.values()) this.found.add(each);
  }

  save(): SavedSubEngine {
    const { name, time, tally } = this.subEngine;
    const monitors: SavedMonitor[] = [];
    const listeners: SavedListener[] = [];
    for (const each of this.found) {
      try {
        if (each instanceof Listener) listeners.push(this.listener(each));
        else monitors.push(this.monitor(each));
      } catch (error) {
        const owner = `monitor ${show((each instanceof Listener ? each.owner : each).name)}`;
        throw locate(each instanceof Listener ? `${owner}, args of listener ${show(each.name)}` : owner, error);
      }
    }
    listeners.sort((a, b) => a.id - b.id);
    const bare = [...this.seen.values()].filter((copy) => Object.getPrototypeOf(copy) === null) as object[];
    return { name, time, tally: { ...tally }, monitors, listeners, references: this.references, bare };
  }

  private monitor(state: MonitorState): SavedMonitor {
    const { lineage, name, className, suffix, phase } = state;
    const fields: Record<string, unknown> = {};
    copyFields(state.monitor, fields, this.seen, (value) => this.standIn(value, state));
    // These are code, which the next program may rename or remove.
    for (const [field, value] of Object.entries(state.monitor)) {
      if (!state.isOwnMethod(field, value)) continue;
      this.references.delete(fields[field] as object);
      delete fields[field];
    }
    return { name, className, suffix, isLive: phase === 'live', fields, ...lineage };
  }

  private listener(listener: Listener): SavedListener {
    const { owner, condition, args } = listener;
    this.found.add(owner);
    const settings: Record<string, unknown> = {};
    for (const name of SETTINGS) if (listener[name] !== undefined) settings[name] = listener[name];
    if (typeof condition === 'string') settings.condition = condition;
    if (args.length > 0) settings.args = deepCopy(args, this.seen, (value) => this.standIn(value, owner));
    return {
      id: listener.order,
      owner: owner.lineage.id,
      name: listener.name,
      handler: owner.nameOf(listener.handler)!,
      settings,
      firings: listener.firings,
      isActive: listener.isActive,
      ...(typeof condition === 'function' && { predicate: owner.nameOf(condition) }),
      ...(listener.heapIndex >= 0 && { deadline: listener.deadline }),
    };
  }

  private standIn(value: unknown, holder: MonitorState): object {
    const standIn = {};
    this.references.set(standIn, this.referenceTo(value, holder));
    return standIn;
  }

  private referenceTo(value: unknown, holder: MonitorState): Reference {
    const { core } = this.subEngine;
    if (value instanceof CEPEvent) {
      const event = core.definition.acceptInternal(value);
      return { kind: 'event', signature: typeOf(event).signature, ...rawOf(event) };
    }
    if (value instanceof Listener) return { kind: 'listener', id: this.local(value, value.owner).order };
    const state = value instanceof CEPMonitor ? stateOf(value) : undefined;
    if (state) return { kind: 'monitor', id: this.local(state, state).lineage.id };
    if (value instanceof DataViewEngine && value.belongsTo(core.views)) {
      return { kind: 'view', name: core.views.byName.get(value.name) === value ? value.name : undefined };
    }
    const method = typeof value === 'function' ? holder.nameOf(value) : undefined;
    if (method !== undefined) return { kind: 'method', id: holder.lineage.id, name: method };
    throw unsavable(typeof value === 'object' ? `an instance of ${value?.constructor?.name}` : `a ${typeof value}`);
  }

  private local<Item extends MonitorState | Listener>(item: Item, { subEngine }: MonitorState): Item {
    if (subEngine !== this.subEngine) throw unsavable('a monitor or listener of another sub-engine');
    this.found.add(item);
    return item;
  }
}

function unsavable(what: string): OrcaError {
  return new OrcaError(
    'INVALID_STATE',
    `a checkpoint cannot hold ${what}. Keep state as plain data, and what the factory can make again in a #private field`,
  );
}
