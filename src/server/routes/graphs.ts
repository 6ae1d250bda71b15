import type { EngineCommand, GraphDescription, Limits } from '../../protocol/index.js';
import type { BackendGraph } from '../backend.js';
import { checkLimit } from '../http/refusal.js';
import type { Call, Handlers } from './call.js';

type GraphCall = Pick<Call<'getGraph'>, 'backend' | 'params'>;

async function graphOf({ backend, params }: GraphCall): Promise<BackendGraph> {
  return backend.graph(params.catalog, params.graph);
}

async function change(call: GraphCall, verb: 'start' | 'stop' | 'resubmit'): Promise<GraphDescription> {
  const graph = await graphOf(call);
  await graph.change(verb);
  return graph.describe();
}

export const GRAPH_HANDLERS = {
  listGraphs: async ({ backend, params }) => ({ graphs: await backend.listGraphs(params.catalog) }),

  async getGraph(call) {
    const { graph, nodes, edges } = await (await graphOf(call)).stats();
    return {
      graph,
      nodes: nodes.map(({ id, type, name, isEngine, columns, copies, options }) => {
        return { id, type, name, isEngine, columns, copies, options };
      }),
      edges: edges.map(({ from, to }) => ({ from, to })),
    };
  },

  graphStats: async (call) => (await graphOf(call)).stats(),
  startGraph: (call) => change(call, 'start'),
  stopGraph: (call) => change(call, 'stop'),
  resubmitGraph: (call) => change(call, 'resubmit'),
  dropGraph: async (call) => (await graphOf(call)).drop(call.query),
  purgeGraph: async (call) => (await graphOf(call)).change('purge'),

  async listCheckpoints(call) {
    const graph = await graphOf(call);
    return { config: (await graph.describe()).checkpointConfig, checkpoints: await graph.checkpoints() };
  },

  takeCheckpoint: async (call) => (await graphOf(call)).takeCheckpoint(),

  async configureCheckpoints(call) {
    const graph = await graphOf(call);
    await graph.configureCheckpoints(call.body);
    return (await graph.describe()).checkpointConfig;
  },

  getRules: ({ backend, params }) => backend.rules(params.catalog, params.engine),

  getModel: async ({ backend, params }) => ({ model: { ...(await backend.model(params.catalog, params.engine)) } }),

  async commandEngine({ backend, limits, params, body }) {
    checkFormulas(limits, body);
    const found = await backend.command(params.catalog, params.engine, body);
    return typeof found === 'boolean' ? { found } : {};
  },
} satisfies Partial<Handlers>;

/** Formulas are compiled between two steps of the graph, which waits meanwhile. */
function checkFormulas(limits: Limits, command: EngineCommand): void {
  const given: unknown[] = ['rules' in command ? command.rules : 'metrics' in command ? command.metrics : []].flat();
  checkLimit(limits, 'formulas', given.length, 'formulas in one command');
  for (const text of given.flatMap(
    (rule) => (typeof rule === 'string' ? rule : Object.values(rule as object)) as unknown,
  )) {
    if (typeof text === 'string') checkLimit(limits, 'formulaLength', text.length, 'characters in one formula');
  }
}
