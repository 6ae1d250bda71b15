/** The functions of data views. Inside a handler they act on its engine first, and elsewhere on the process. */
import { z } from 'zod';
import { systemClock, type Clock } from '../../base/clock.js';
import { OrcaError, show, within } from '../../base/errors.js';
import { clockOption, parseOptions, requireOption } from '../../base/options.js';
import { suggest } from '../../base/suggest.js';
import { checkName } from '../../catalog/names.js';
import type { Schema } from '../../data/schema.js';
import type { ColumnName, ColumnNames } from '../../engines/option-types.js';
import { engineOf, standaloneEngines, type EngineRef } from '../engine.js';
import { LoneView } from '../hosts/lone-view.js';
import { isOutputTable, type OutputTable } from '../output.js';
import { running } from '../running.js';
import type { Span } from '../time.js';
import { DataViewEngine } from './data-view.js';
import { ViewLayout } from './layout.js';

/** The options of `createDataViewEngine`. */
export interface DataViewOptions {
  /** True, the default: the view fills `timeColumn` from the clock, and rows must lack it. False: rows bring it. */
  readonly useSystemTime?: boolean;
  /** Write at this interval instead of at once, and then only the latest row of each key that has changed. */
  readonly throttle?: Span;
  /** The table's first column gets `A` for an added row, `U` for an updated one and `D` for a deleted one. */
  readonly includeOperationType?: boolean;
  /** Outside a monitor, the source of time. */
  readonly clock?: Clock;
}

const CLOCK = z.looseObject({ clock: clockOption.optional() });

/** The views that belong to no CEP engine. */
const loneViews = new Map<string, DataViewEngine>();

/**
 * Makes a data view, which keeps the latest row of each key and writes each change to the table. One that a monitor
 * makes belongs to its engine, and may give the table as the name of one of the engine's `dataViewTables`.
 */
export function createDataViewEngine<S extends Schema = Schema>(
  name: string,
  outputTable: (OutputTable & { readonly schema: S }) | string,
  keyColumns: ColumnNames<NoInfer<S>>,
  timeColumn: ColumnName<NoInfer<S>>,
  options?: DataViewOptions,
): DataViewEngine<S> {
  return within(`data view ${show(checkName('data view', name))}`, () => {
    const { clock, ...settings } = parseOptions(CLOCK, options);
    const core = running.subEngine?.core;
    const table = core ? core.definition.viewTable(outputTable) : outputTable;
    requireOption(isOutputTable(table), `outputTable is a stream table, not ${show(table)}`);
    const layout = new ViewLayout(table, { ...settings, keyColumns, timeColumn });
    if (core) {
      requireOption(!clock, "in a monitor it has the engine's clock");
      return core.views.create(name, layout);
    }
    if (loneViews.has(name)) throw new OrcaError('ALREADY_EXISTS', 'it exists. End it with dropDataViewEngine first');
    const view = new LoneView(clock ?? systemClock).views.create(name, layout);
    loneViews.set(name, view);
    return view;
  }) as unknown as DataViewEngine<S>;
}

/**
 * The view of that name: that of the engine, which in a handler is its own, or else one that belongs to none. Where
 * there is no engine to go by, the view of an engine that is in no graph is found too.
 */
export function getDataViewEngine<S extends Schema = Schema>(name: string, engine?: EngineRef): DataViewEngine<S> {
  const core = engine === undefined ? running.subEngine?.core : engineOf(engine).host.core;
  const view = core?.views.byName.get(name) ?? loneViews.get(name) ?? (core ? undefined : viewOfAnyEngine(name));
  if (view) return view as unknown as DataViewEngine<S>;
  const hint = suggest(String(name), [...(core?.views.byName.keys() ?? []), ...loneViews.keys()]);
  throw new OrcaError('NOT_FOUND', `there is no data view ${show(name)}. ${hint}`);
}

function viewOfAnyEngine(name: string): DataViewEngine | undefined {
  const owners = standaloneEngines().filter(({ host }) => host.core.views.byName.has(name));
  const names = owners.map((owner) => show(owner.name)).join(', ');
  requireOption(owners.length <= 1, `the engines ${names} each have a data view ${show(name)}. Give the engine too`);
  return owners.at(0)?.host.core.views.byName.get(name);
}

/** Removes a view, once it has handed on the changes that a throttle held back. Its table stays. */
export function dropDataViewEngine(name: string, engine?: EngineRef): void {
  const view = getDataViewEngine(name, engine);
  view.drop();
  if (loneViews.get(name) === view) loneViews.delete(name);
}

/**
 * Changes columns of the rows with those keys. A key of several columns is an array. For a list of keys, `newValues`
 * has an item for each; for a list of names, such an item has a value for each.
 */
export function updateDataViewItems<S extends Schema>(
  view: DataViewEngine<S> | string,
  keys: unknown,
  valueNames: ColumnNames<NoInfer<S>>,
  newValues: unknown,
): void {
  viewOf(view).update(keys, valueNames, newValues);
}

/** Removes the rows with those keys: one key or a list of them. An unknown key is an error, and removes nothing. */
export function deleteDataViewItems<S extends Schema>(view: DataViewEngine<S> | string, keys: unknown): void {
  viewOf(view).delete(keys);
}

function viewOf(view: unknown): DataViewEngine {
  if (view instanceof DataViewEngine) return view as DataViewEngine;
  requireOption(typeof view === 'string', `expected a data view or its name, got ${show(view)}`);
  return getDataViewEngine(view);
}
