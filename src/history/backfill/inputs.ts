/** Finds what each source table of a graph is read from, and how. */
import { OrcaError, show, within } from '../../base/errors.js';
import { parseOptions } from '../../base/options.js';
import { suggest } from '../../base/suggest.js';
import { catalogOf, namesKind, qualify, shortName } from '../../catalog/names.js';
import { emptyBatch } from '../../data/batch.js';
import { findColumn, type Fields } from '../../data/schema.js';
import { likelyTiming, namedTiming, type Timing } from '../../data/temporal/row-times.js';
import { isDated } from '../../data/types.js';
import type { Jobs } from '../../graph/jobs.js';
import { nodesOf, type Plan } from '../../graph/plan.js';
import { HistoryTable } from '../../partitioned/table.js';
import { holderOf, project, withTable } from '../timeline/holders.js';
import { fieldsOfHolder, requireDated, type Holder } from '../timeline/origin.js';
import { timingOfTable } from '../timeline/stored.js';
import { INPUT_OPTIONS } from './options.js';

export interface Input {
  /** The full name of the source table, and its columns. */
  readonly source: string;
  readonly fields: Fields;
  readonly place: string;
  readonly holder: Holder;
  /** Undefined for an input that is read first, and whole. */
  readonly timing: Timing | undefined;
}

/** In the order in which the graph declares them, which decides ties as it does between merged sources. */
export function inputsOf(jobs: Jobs, plan: Plan, given: Readonly<Record<string, unknown>>): Input[] {
  const tablesOf = (kind: 'read' | 'write'): string[] => nodesOf(plan.nodes, kind).map(({ table }) => table);
  const [read, written] = [tablesOf('read'), tablesOf('write')];
  const sources = plan.tables.filter(({ fqn }) => read.includes(fqn) && !written.includes(fqn));
  const entries = byFullName(
    'inputs',
    given,
    sources.map(({ fqn }) => fqn),
  );
  return sources.map(({ fqn: source, definition: { fields } }) => {
    const place = `input ${show(shortName(source))}`;
    return within(place, () => {
      const { table, readFirst, ...columns } = parseOptions(INPUT_OPTIONS, withTable(entries.get(source)));
      const holder = findHolder(jobs, plan, table ?? namesakeOf(source), fields);
      const own = fieldsOfHolder(holder);
      project(emptyBatch(own), fields);
      const named = namedTiming(own, columns);
      const timing = named ?? defaultTiming(holder, timeColumnsOf(plan, source, fields));
      const isFirstLive = plan.feeds.some((feed) => feed.table === source && feed.readFirst);
      const isFirst = readFirst ?? (!named && (isFirstLive || !own.some(({ type }) => isDated(type))));
      if (!isFirst) requireDated(timing, 'Name one with timeColumn, or set readFirst');
      return { source, fields, place, holder, timing: isFirst ? undefined : timing };
    });
  });
}

/** The entries of an option whose keys are names, short or full, of some of these tables. */
export function byFullName(option: string, given: object, tables: readonly string[]): Map<string, unknown> {
  return new Map(
    Object.entries(given).map(([name, value]) => {
      const table = tables.find((fqn) => fqn === name || shortName(fqn) === name);
      if (table) return [table, value];
      const hint = suggest(name, new Set(tables.map(shortName)));
      throw new OrcaError('NOT_FOUND', `option ${option} names ${show(name)}, which is none of the graph's. ${hint}`);
    }),
  );
}

/** The history table that has a stream table's name. */
export function namesakeOf(table: string): string {
  return qualify(catalogOf(table), 'history', shortName(table));
}

function findHolder({ tables, history }: Jobs, plan: Plan, given: unknown, fields: Fields): Holder {
  if (typeof given !== 'string') return holderOf(given, fields);
  const catalog = catalogOf(plan.fqn);
  return namesKind(given, 'table')
    ? tables.get(qualify(catalog, 'table', given))
    : history.get(qualify(catalog, 'history', given));
}

function defaultTiming(holder: Holder, preferred: readonly string[]): Timing | undefined {
  return holder instanceof HistoryTable
    ? timingOfTable(holder, preferred)
    : likelyTiming(fieldsOfHolder(holder), preferred);
}

/** The columns of the source that the graph itself takes for times. */
function timeColumnsOf({ feeds, nodes }: Plan, source: string, fields: Fields): string[] {
  const merged = feeds.flatMap(({ table, mergeBy }) =>
    table === source && mergeBy !== undefined ? fields[mergeBy].name : [],
  );
  const used = nodesOf(nodes, 'engine').flatMap(({ options, inputs }) => {
    const names = [(options as { timeColumn?: unknown }).timeColumn].flat();
    const sides = inputs.flatMap((input, side) => (nodes[input].tables.includes(source) ? side : []));
    // A join names the left time and then the right one.
    return inputs.length > 1 ? sides.map((side) => names[side] ?? names[0]) : sides.length > 0 ? names : [];
  });
  return [...merged, ...used.flat()].filter(
    (name) => typeof name === 'string' && findColumn(fields, name) >= 0,
  ) as string[];
}
