/**
 * Lays a graph out on a cluster. The job's output is that of one process, key by key: where sharing an operator's rows
 * out could change it, the operator runs as one task, and what cannot keep its meaning at all is refused.
 */
import { OrcaError, show, within } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import { placeOf, shortName } from '../../catalog/names.js';
import { selectKeys } from '../../engines/common/columns.js';
import { labelOf, nodesOf, type Plan } from '../../graph/plan.js';
import {
  meetsOthers,
  type ClusterPlan,
  type Origin,
  type Stage,
  type StageOperator,
  type Topic,
} from './cluster-plan.js';
import { definitionOf, hashOf } from './definition.js';
import { Layout } from './layout.js';
import { narrowed } from './narrowing.js';
import { parsePlanOptions, type CheckedOptions, type Connectors, type PlanOptions } from './options.js';
import { settleOrders } from './ordering.js';
import { originsOf } from './origins.js';
import { Placement, type Spread } from './placement.js';
import type { Vertex } from './vertex.js';
import { Vertices } from './vertices.js';

/** Rises when an older release could misread a plan that a newer one stores. */
const PLAN_FORMAT = 1;

const NO_CONNECTORS: Connectors = { partsOf: () => 1, transactional: () => undefined };

export function planCluster(plan: Plan, given?: PlanOptions, connectors = NO_CONNECTORS): ClusterPlan {
  return within(`${placeOf('graph', plan.fqn)} on a cluster`, () => {
    const options = parsePlanOptions(given);
    if (plan.warmup) throw new OrcaError('UNSUPPORTED', 'a cluster has no history tables to warm up on');
    const { all, notes } = new Vertices(plan, options, connectors);
    checkNames(plan, all, options);
    const users = variableUsersOf(plan);
    const isOneStage = users.length > 1;
    if (options.partitions === 1) keepTogether(all, 'option partitions is 1');
    else if (isOneStage) keepTogether(all, 'functions share variables');
    const vertices = settleOrders(isOneStage ? inOrderOfSteps(all) : all);
    const origins = originsOf(plan, vertices, options, connectors, isOneStage);
    const spreads = chosenSpreads(vertices, options, isOneStage);
    const placement = new Placement(vertices, options.partitions, spreads, isOneStage);
    const layout = new Layout(plan, placement, (table) => origins.filter((origin) => origin.table === table).length);
    const holdsVariables = (operators: readonly StageOperator[]): boolean =>
      operators.some((operator) => operator.kind === 'node' && users.includes(operator.node));
    const stages = layout.stages(holdsVariables);
    const topics = layout.topics.map((topic) => narrowed(plan, stages, topic));
    const parts = withTimekeeper(plan, { topics, origins, stages });
    const definition = definitionOf(plan, options, parts);
    const fingerprint = hashOf(definition.join('\n'));
    return { format: PLAN_FORMAT, graph: plan.fqn, fingerprint, definition, ...parts, notes: [...notes] };
  });
}

/** Makes one task of all that would be shared out, but for the copies of a parallel section. */
function keepTogether(vertices: readonly Vertex[], why: string): void {
  for (const vertex of vertices) {
    const { need, broadcast } = vertex;
    if (need.kind === 'key' || (broadcast && need.kind !== 'copy')) vertex.need = { kind: 'one', why };
  }
}

/** The nodes whose functions may reach a shared variable, which nothing but running them would tell. */
function variableUsersOf({ nodes, variables }: Plan): number[] {
  const users = variables.length > 0 ? nodes.filter((node) => 'func' in node && node.kind !== 'map') : [];
  const [section] = nodesOf(nodes, 'parallelize');
  if (section && (users.length > 1 || users.some((node) => node.partition))) {
    const cause = `the graph's functions share variables, so they need one task, but it has ${labelOf(section)}`;
    throw new OrcaError('UNSUPPORTED', `${cause}. Take parallelize out, or the variables`);
  }
  return users.map(({ id }) => id);
}

/** What follows a table that the graph writes is a later step, and so runs after all that does not. */
function inOrderOfSteps(vertices: readonly Vertex[]): Vertex[] {
  const depths = new Map<Vertex, number>();
  for (const vertex of vertices) {
    const above = Math.max(0, ...vertex.inputs.map((input) => depths.get(input)!));
    depths.set(vertex, above + Number(vertex.work.kind === 'table'));
  }
  return vertices.toSorted((a, b) => depths.get(a)! - depths.get(b)!);
}

function checkNames({ nodes }: Plan, vertices: readonly Vertex[], options: CheckedOptions): void {
  const sources = vertices.flatMap(({ work }) => (work.kind === 'source' ? shortName(work.table) : []));
  const engines = nodesOf(nodes, 'engine').flatMap(({ name }) => (name ? shortName(name) : []));
  const check = (option: string, names: readonly string[], what: string, known: readonly string[]): void => {
    const unknown = names.find((name) => !known.includes(name));
    if (unknown === undefined) return;
    throw new OrcaError(
      'INVALID_OPTION',
      `option ${option}: the graph has no ${what} ${show(unknown)}. ${suggest(unknown, known)}`,
    );
  };
  check('broadcast', options.broadcast, 'engine named', engines);
  check('partitionBy', Object.keys(options.partitionBy), 'source table', sources);
  check('orderBy', Object.keys(options.orderBy), 'source table', sources);
}

function chosenSpreads(
  vertices: readonly Vertex[],
  options: CheckedOptions,
  isOneStage: boolean,
): Map<Vertex, Required<Spread>> {
  const spreads = new Map<Vertex, Required<Spread>>();
  for (const vertex of vertices) {
    const name = vertex.work.kind === 'source' && shortName(vertex.work.table);
    if (!name || !Object.hasOwn(options.partitionBy, name)) continue;
    const columns = selectKeys(vertex.fields, `partitionBy.${name}`, options.partitionBy[name]).indexes;
    if (!isOneStage) spreads.set(vertex, { count: options.partitions, routing: { by: 'key', columns } });
  }
  return spreads;
}

interface Parts {
  readonly topics: readonly Topic[];
  readonly origins: readonly Origin[];
  readonly stages: readonly Stage[];
}

function withTimekeeper({ fqn }: Plan, parts: Parts): Parts {
  const { topics, origins, stages } = parts;
  const meeting = origins.filter((origin) => meetsOthers(origins, origin));
  if (meeting.length === 0) return parts;
  const name = `${fqn}.progress`;
  const topic: Topic = {
    name,
    kind: 'progress',
    fields: [],
    partitions: 1,
    routing: { by: 'key', columns: [] },
    senders: 1,
  };
  const stage: Stage = {
    id: stages.length,
    kind: 'timekeeper',
    tasks: 1,
    operators: [],
    holdsVariables: false,
    inputs: [{ topic: name, reads: 'all' }],
    outputs: [...new Set(meeting.map((origin) => origin.topic))],
    reasons: ['inputs wait for each other, and this task tells all others when one has been silent too long'],
  };
  return { topics: [...topics, topic], origins, stages: [...stages, stage] };
}
