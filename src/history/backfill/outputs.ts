/** Finds which of a graph's streams go to which history table, and which rows of that table the range owns. */
import { OrcaError, show, within } from '../../base/errors.js';
import { parseOptions, requireOption } from '../../base/options.js';
import { catalogOf, qualify, shortName } from '../../catalog/names.js';
import { emptyBatch, toBatch } from '../../data/batch.js';
import { columnIndex, findColumn, type Fields } from '../../data/schema.js';
import { likelyTiming, millisPerTick, namedTiming } from '../../data/temporal/row-times.js';
import type { TimeSpan, Timing } from '../../data/temporal/row-times.js';
import type { Jobs } from '../../graph/jobs.js';
import { nodesOf, type Plan, type PlanNode } from '../../graph/plan.js';
import type { HistoryTable } from '../../partitioned/table.js';
import { tablesOfSinks } from '../sink.js';
import { PartitionedTable } from '../table.js';
import { withTable } from '../timeline/holders.js';
import { requireDated } from '../timeline/origin.js';
import { byFullName, namesakeOf, type Input } from './inputs.js';
import { OUTPUT_OPTIONS } from './options.js';
import { isWindowEnd, marginsOf, windowsAbove } from './windows.js';

/** A stream table that the graph writes, or a history table that it has sinks into. */
export interface Tap {
  readonly name: string;
  readonly nodes: readonly PlanNode[];
}

export interface Output {
  readonly tap: Tap;
  /** The history table's full name, and the table unless it has yet to be created. */
  readonly fqn: string;
  readonly table: HistoryTable | undefined;
  readonly fields: Fields;
  /** Of a changelog: the columns by which a row takes the place of an earlier one. */
  readonly keys: readonly string[];
  readonly timing: Timing;
  readonly span: TimeSpan;
  readonly margins: { readonly before: number; readonly after: number };
}

interface Request {
  readonly jobs: Jobs;
  readonly plan: Plan;
  readonly inputs: readonly Input[];
  readonly range: TimeSpan;
  readonly outputs?: Readonly<Record<string, unknown>>;
  readonly createTables: boolean;
}

export function outputsOf(request: Request): Output[] {
  const taps = tapsOf(request.plan);
  const given =
    request.outputs &&
    byFullName(
      'outputs',
      request.outputs,
      taps.map(({ name }) => name),
    );
  const chosen = given ? taps.filter(({ name }) => given.has(name)) : usualTaps(request, taps);
  requireOption(
    chosen.length > 0,
    'none of its sinks leads to a history table. Map one with the option outputs, or set createTables',
  );
  const outputs = chosen.map((tap) =>
    within(`output ${show(shortName(tap.name))}`, () => outputOf(request, tap, given?.get(tap.name))),
  );
  for (const output of outputs) {
    const first = outputs.find(({ fqn }) => fqn === output.fqn)!;
    requireOption(
      JSON.stringify([first.timing, first.span]) === JSON.stringify([output.timing, output.span]),
      `two outputs go to ${show(shortName(output.fqn))}, so give them the same timeColumn and closed`,
    );
  }
  return outputs;
}

/** The sinks come first, so that they win a name that a stream table has too. */
function tapsOf({ nodes }: Plan): Tap[] {
  const ends = [
    ...nodesOf(nodes, 'sink').map((node) => ({ node, name: tablesOfSinks.get(node.sink) })),
    ...nodesOf(nodes, 'write').map((node) => ({ node, name: node.table })),
  ];
  const names = new Set(ends.flatMap(({ name }) => name ?? []));
  return [...names].map((name) => ({ name, nodes: ends.filter((end) => end.name === name).map(({ node }) => node) }));
}

/** A sink that records an input in history is no output, and neither is a buffer that has no history table. */
function usualTaps({ jobs, plan, inputs, createTables }: Request, taps: readonly Tap[]): Tap[] {
  return taps.filter(({ name, nodes }) => {
    const fqn = namesakeOf(name);
    const table = jobs.history.find(fqn);
    if (inputs.some(({ holder }) => holder === table)) return false;
    if (nodes[0].kind === 'sink') return true;
    if (taps.some((other) => other.name === fqn)) return false;
    return table !== undefined || (createTables && !nodesOf(plan.nodes, 'read').some((read) => read.table === name));
  });
}

function outputOf({ jobs, plan, inputs, range, createTables }: Request, tap: Tap, given: unknown): Output {
  const { table: named = namesakeOf(tap.name), closed, ...columns } = parseOptions(OUTPUT_OPTIONS, withTable(given));
  const fqn = qualify(catalogOf(plan.fqn), 'history', named instanceof PartitionedTable ? named.fqn : named);
  const table = jobs.history.find(fqn);
  if (!table && !createTables) {
    throw new OrcaError('NOT_FOUND', `there is no history table ${show(fqn)}. Create it, or set createTables`);
  }
  requireOption(
    !inputs.some(({ holder }) => holder === table),
    'its table is an input too, and would not survive the run',
  );
  const fields = table?.fields ?? tap.nodes[0].fields;
  const streamed = fields.filter(({ name }) => tap.nodes.every((node) => findColumn(node.fields, name) >= 0));
  const timing =
    namedTiming(fields, columns) ??
    likelyTiming(
      streamed,
      table?.scheme.levels.map(({ column }) => column),
    );
  requireDated(timing, 'A range of time cannot be replaced without one');
  for (const node of tap.nodes) {
    toBatch(fields, emptyBatch(node.fields));
    for (const { name } of timing) columnIndex(node.fields, name);
  }
  const last = timing.at(-1)!;
  requireOption(
    millisPerTick(last) < 1 || [range.from, range.to].every((end) => end % millisPerTick(last) === 0),
    `its time ${show(last.name)} is a ${last.type}, so from and to must be whole values of that type`,
  );
  const windows = new Set(tap.nodes.flatMap((node) => windowsAbove(plan, node)));
  const span = {
    ...range,
    closed: closed ?? (tap.nodes.every((node) => isWindowEnd(plan, node, timing)) ? 'right' : 'left'),
  };
  const keys = keysOf(plan, tap);
  return { tap, fqn, table, fields, keys, timing, span, margins: marginsOf(plan, [...windows], span) };
}

function keysOf({ tables }: Plan, tap: Tap): string[] {
  const definition = tables.find(({ fqn }) => fqn === tap.name)?.definition;
  return definition?.kind === 'changelog' ? definition.keyColumns.map((key) => definition.fields[key].name) : [];
}
