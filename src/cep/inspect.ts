/** What an engine holds, as it is at the call. */
import { OrcaError, show } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import type { EventTypeDescription } from '../data/events/layout.js';
import { engineOf, type EngineRef } from './engine.js';
import type { CEPMonitor } from './monitor.js';
import type { MonitorState } from './monitor-state.js';
import type { SubEngine } from './sub-engine.js';
import { dateOf } from './time.js';

/** The figures of one sub-engine. */
export interface SubEngineStat {
  readonly subEngineName: string;
  readonly eventsOnInputQueue: number;
  /** Spawned monitors included. */
  readonly monitorNumber: number;
  /** The listeners that wait for an event. */
  readonly listeners: number;
  /** The listeners that wait for a time. One with `within` or `exceedTime` counts as both. */
  readonly timers: number;
  readonly eventsRouted: number;
  readonly eventsSent: number;
  /** From outside. */
  readonly eventsReceived: number;
  /** The events that at least one listener matched. */
  readonly eventsConsumed: number;
  /** The sub-engine's time when it last took an event. */
  readonly lastEventTime: Date | undefined;
  readonly lastErrorMessage: string | undefined;
  readonly lastErrorTimestamp: Date | undefined;
}

/** The figures of an engine. */
export interface CEPEngineStat {
  readonly name: string;
  /** `running` or `dropped`, or in a graph the status of the graph. */
  readonly status: string;
  readonly numOfSubEngine: number;
  readonly eventsReceived: number;
  readonly eventsEmitted: number;
  /** Emitted events, and changes of data views, that no table has taken yet. */
  readonly eventsOnOutputQueue: number;
  /** The calls of `appendEventWithResponse` that wait. */
  readonly pendingResponses: number;
  /** The faults so far: handlers that threw, and events that could not be read or written. */
  readonly errors: number;
  readonly lastErrorMessage: string | undefined;
  readonly lastErrorTimestamp: Date | undefined;
  readonly eventSchema: readonly EventTypeDescription[];
  readonly dataViewEngines: readonly { readonly name: string; readonly rows: number }[];
  readonly subEngines: readonly SubEngineStat[];
}

/** The engine's event types, data views and totals, and the figures of each sub-engine. */
export function getCEPEngineStat(engine: EngineRef): CEPEngineStat {
  const { core, status, writing, definition } = engineOf(engine).host;
  const { lastErrorTimestamp, ...totals } = core.totals;
  return {
    name: definition.name,
    status,
    numOfSubEngine: core.subEngines.size,
    eventsOnOutputQueue: core.outbox.size + writing,
    pendingResponses: core.responses.size,
    ...totals,
    lastErrorTimestamp: clockDate(lastErrorTimestamp),
    eventSchema: definition.accepted.describe(),
    dataViewEngines: [...core.views.byName.values()].map(({ name, size }) => ({ name, rows: size })),
    subEngines: [...core.subEngines.values()].map(subEngineStat),
  };
}

function subEngineStat({ name, queue, monitors, listeners, tally }: SubEngine): SubEngineStat {
  const { eventsRouted, eventsSent, eventsReceived, eventsConsumed, lastEventTime, lastErrorMessage } = tally;
  return {
    subEngineName: name,
    eventsOnInputQueue: queue.size,
    monitorNumber: monitors.size,
    listeners: listeners.typedCount,
    timers: listeners.timerCount,
    ...{ eventsRouted, eventsSent, eventsReceived, eventsConsumed, lastErrorMessage },
    lastEventTime: lastEventTime === undefined ? undefined : dateOf(lastEventTime),
    lastErrorTimestamp: clockDate(tally.lastErrorTimestamp),
  };
}

function clockDate(millis: number | undefined): Date | undefined {
  return millis === undefined ? undefined : new Date(millis);
}

/** A sub-engine's name, or the number that it is the text of. */
type SubEngineName = string | number | bigint;

/** The monitors that were given to the engine, in one sub-engine: all by name, or one. A type argument is trusted. */
export function getCEPEngineMonitor<M extends CEPMonitor>(
  engine: EngineRef,
  subEngineName: SubEngineName,
): Map<string, M>;
export function getCEPEngineMonitor<M extends CEPMonitor>(
  engine: EngineRef,
  subEngineName: SubEngineName,
  monitorName: string,
): M;
export function getCEPEngineMonitor(engine: EngineRef, subEngineName: SubEngineName, monitorName?: string): unknown {
  const given = monitorsOf(engine, subEngineName).filter(({ isSpawned }) => !isSpawned);
  return monitorName === undefined ? byName(given) : named(given, monitorName).monitor;
}

/**
 * Spawned monitors by name: all that descend from a monitor that was given to the engine, or the children of one that
 * was spawned. Without `monitorName`, all of the sub-engine's.
 */
export function getCEPEngineSubMonitor<M extends CEPMonitor>(
  engine: EngineRef,
  subEngineName: SubEngineName,
  monitorName?: string,
): Map<string, M> {
  const all = monitorsOf(engine, subEngineName);
  const ancestor = monitorName === undefined ? undefined : named(all, monitorName);
  const isBelow = ({ lineage }: MonitorState): boolean =>
    !ancestor || (ancestor.isSpawned ? lineage.parent === ancestor.lineage.id : lineage.root === ancestor.lineage.root);
  return byName(all.filter((state) => state.isSpawned && isBelow(state))) as Map<string, M>;
}

function monitorsOf(engine: EngineRef, name: SubEngineName): MonitorState[] {
  const { subEngines, definition } = engineOf(engine).host.core;
  const subEngine = subEngines.get(String(name));
  if (subEngine) return [...subEngine.monitors.values()];
  const hint = suggest(String(name), subEngines.keys());
  throw new OrcaError('NOT_FOUND', `${definition.place} has no sub-engine ${show(name)}. ${hint}`);
}

function named(states: readonly MonitorState[], name: string): MonitorState {
  const found = states.find((state) => state.name === name);
  if (found) return found;
  throw new OrcaError(
    'NOT_FOUND',
    `there is no monitor ${show(name)}. ${suggest(String(name), byName(states).keys())}`,
  );
}

function byName(states: readonly MonitorState[]): Map<string, CEPMonitor> {
  return new Map(states.map(({ name, monitor }) => [name, monitor]));
}
