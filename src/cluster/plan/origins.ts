/** Where rows enter the job, and by which time they are ordered there. */
import { OrcaError, within } from '../../base/errors.js';
import { placeOf, shortName } from '../../catalog/names.js';
import { findColumn, type Fields } from '../../data/schema.js';
import { isDated, isTemporal } from '../../data/types.js';
import { selectColumns } from '../../engines/common/columns.js';
import { spanOf } from '../../engines/common/spans.js';
import { planTime } from '../../engines/window/shared/arrivals.js';
import type { Feed, Plan } from '../../graph/plan.js';
import { isMerged, type Origin } from './cluster-plan.js';
import type { Options } from './effects.js';
import { timeNamesOf } from './engine-vertex.js';
import type { CheckedOptions, Connectors } from './options.js';
import { consumersOf, type Columns, type Vertex } from './vertex.js';

type Timing = Pick<Origin, 'timeColumns' | 'maxJump'>;
type Unnumbered = Omit<Origin, 'id' | 'isCutByTime'>;

export function originsOf(
  plan: Plan,
  vertices: readonly Vertex[],
  options: CheckedOptions,
  connectors: Connectors,
  isOneGroup: boolean,
): Origin[] {
  const groups = groupsOf(vertices);
  const origins = vertices.flatMap((vertex): Unnumbered[] => {
    if (vertex.work.kind !== 'source') return [];
    const { table, topic } = vertex.work;
    const readers = timeReadersOf(plan, vertices, vertex);
    const timing = within(placeOf('table', table), () => timingOf(plan, table, vertex.fields, readers, options));
    const common = { table, topic, group: isOneGroup ? 0 : groups.get(vertex)!, ...timing };
    const parts = plan.feeds.flatMap((feed, index) => {
      const count = feed.table === table ? connectors.partsOf(feed.source) : 0;
      return Array.from({ length: count }, (_, part) => ({
        ...common,
        ...(feed.readFirst && { timeColumns: [], maxJump: undefined }),
        feed: { index, part, isFirst: feed.readFirst },
        idleTimeout: idleTimeoutOf(plan, feed, count, timing, options),
      }));
    });
    const all = parts.length > 0 ? parts : [{ ...common, idleTimeout: options.idleTimeout }];
    return all.map((origin, sender) => ({ ...origin, sender }));
  });
  checkComparable(plan, origins);
  // Ties between connectors go by the order of their declaration.
  const sorted = origins.toSorted((a, b) => (a.feed?.index ?? -1) - (b.feed?.index ?? -1));
  return sorted.map((origin, id) => {
    const isCutByTime = origin.feed !== undefined && origin.timeColumns.length > 0 && isMerged(origins, origin);
    return { id, ...origin, isCutByTime };
  });
}

/** A source that ends is waited for. So are those with `mergeBy` by each other, as in one process, but not parts. */
function idleTimeoutOf(
  { feeds }: Plan,
  feed: Feed,
  parts: number,
  { timeColumns }: Timing,
  options: CheckedOptions,
): number | null {
  if (feed.idleTimeout !== undefined) return feed.idleTimeout;
  if (feed.readFirst) return null;
  const merged = feeds.filter(({ mergeBy }) => mergeBy !== undefined);
  const isAwaited = feed.source.bounded || (merged.includes(feed) && merged.length > 1 && parts === 1);
  return isAwaited && timeColumns.length > 0 ? null : options.idleTimeout;
}

/** Numbers the parts of the graph that have nothing to do with each other. */
function groupsOf(vertices: readonly Vertex[]): Map<Vertex, number> {
  const groups = new Map(vertices.map((vertex, position) => [vertex, position]));
  for (const vertex of vertices) {
    const joined = [vertex, ...vertex.inputs].map((member) => groups.get(member)!);
    for (const [other, group] of groups) if (joined.includes(group)) groups.set(other, Math.min(...joined));
  }
  return groups;
}

function timingOf(
  plan: Plan,
  table: string,
  fields: Fields,
  readers: readonly TimeReader[],
  { orderBy }: CheckedOptions,
): Timing {
  const found = readers.map(({ names }) => names.map((name) => findColumn(fields, name)));
  const isTime = (columns: Columns): boolean => columns.every((column) => isTemporal(fields[column]?.type));
  const mergeBy = plan.feeds.find((feed) => feed.table === table && feed.mergeBy !== undefined)?.mergeBy;
  const firstTemporal = fields.findIndex(({ type }) => isTemporal(type));
  let timeColumns: Columns = found.find(isTime) ?? (readers.length > 0 && firstTemporal >= 0 ? [firstTemporal] : []);
  if (mergeBy !== undefined) timeColumns = [mergeBy];
  if (Object.hasOwn(orderBy, shortName(table))) {
    timeColumns = selectColumns(fields, 'orderBy', orderBy[shortName(table)]).indexes;
  }
  if (timeColumns.length === 0) return { timeColumns };
  const timeColumn = timeColumns.map((column) => fields[column].name);
  const { axis } = within('option orderBy', () => planTime(fields, { timeColumn }));
  const jump = readers.find(({ maxTimeJump }, i) => maxTimeJump && found[i].join() === timeColumns.join())?.maxTimeJump;
  return { timeColumns, maxJump: jump === undefined ? undefined : Number(spanOf(axis, 'maxTimeJump', jump)) };
}

interface TimeReader {
  readonly names: readonly string[];
  readonly maxTimeJump?: number | string;
}

/** The engines that read a source's time, nearest first. A join passes on the left time only, and the clock none. */
function timeReadersOf({ nodes }: Plan, vertices: readonly Vertex[], source: Vertex): TimeReader[] {
  const reached = new Set([source]);
  const readers: TimeReader[] = [];
  for (const vertex of reached) {
    for (const [consumer, port] of consumersOf(vertices, vertex)) {
      const node = consumer.work.kind === 'engine' ? nodes[consumer.work.node] : undefined;
      if (node?.kind === 'engine') {
        const { useSystemTime, maxTimeJump } = node.options as Options & TimeReader;
        const names = timeNamesOf(node, port);
        if (names.length > 0) readers.push({ names, maxTimeJump });
        if (port > 0 || useSystemTime) continue;
      }
      if (consumer.work.kind !== 'beacon') reached.add(consumer);
    }
  }
  return readers;
}

function checkComparable({ tables }: Plan, origins: readonly Unnumbered[]): void {
  const timed = origins.filter(({ timeColumns }) => timeColumns.length > 0);
  const hasDate = ({ table, timeColumns }: Unnumbered): boolean =>
    isDated(tables.find(({ fqn }) => fqn === table)!.definition.fields[timeColumns[0]].type);
  for (const origin of timed.filter(hasDate)) {
    const other = timed.find((candidate) => candidate.group === origin.group && !hasDate(candidate));
    if (!other) continue;
    const [dated, undated] = [origin, other].map(({ table }) => shortName(table));
    const cause = `the times of table "${dated}" have a date and those of "${undated}" have none, so they cannot be merged`;
    throw new OrcaError('UNSUPPORTED', `${cause}. Name other columns in option orderBy, or [] for none`);
  }
}
