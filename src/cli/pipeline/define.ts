/** Every graph that a pipeline's function creates is submitted once: by the function, or else after it, in order. */
import { OrcaError } from '../../base/errors.js';
import { ignore, promised } from '../../base/promises.js';
import type { Catalog, Schema, StreamGraph, SubmitOptions } from '../../index.js';
import { unlessStuck } from './blame.js';
import { SHAPE, type Pipeline } from './load.js';

const NEVER_RETURNS = 'its function never returns. It should build the graphs and not wait for their rows';

/** Stands in for a graph's `submit`, which it is also given. */
type Submit = (graph: StreamGraph, options: SubmitOptions | undefined, real: StreamGraph['submit']) => Promise<void>;

export async function defineGraphs(pipeline: Pipeline, catalog: Catalog, submit: Submit): Promise<StreamGraph[]> {
  const graphs: StreamGraph[] = [];
  const submissions = new Map<StreamGraph, Promise<void>>();
  const create = catalog.createStreamGraph.bind(catalog);
  catalog.createStreamGraph = (name) => {
    const graph = create(name);
    const real = graph.submit.bind(graph);
    graph.submit = (options) => {
      const submission = submit(graph, options, real);
      // It is awaited below, in case the function does not.
      submission.catch(ignore);
      submissions.set(graph, submission);
      return submission;
    };
    const earlier = [...graphs];
    seeTablesOf(() => earlier.filter((other) => !submissions.has(other)), graph);
    graphs.push(graph);
    return graph;
  };
  await unlessStuck(promised(() => pipeline.define(catalog)).catch(explainMixUp), NEVER_RETURNS);
  catalog.createStreamGraph = create;
  for (const graph of graphs) await (submissions.get(graph) ?? graph.submit());
  if (graphs.length > 0 || catalog.getOrcaStreamTableMeta().length > 0) return graphs;
  throw new OrcaError(
    'INVALID_GRAPH',
    'its function creates no graph. Call createStreamGraph on the catalog that it is given',
  );
}

/** Lets a graph read, by name, a table of an earlier graph that is not submitted yet. */
function seeTablesOf(unsubmitted: () => StreamGraph[], graph: StreamGraph): void {
  const sourceByName = graph.sourceByName.bind(graph);
  graph.sourceByName = <S extends Schema>(name: string) => {
    for (const other of unsubmitted()) {
      try {
        return sourceByName<S>(name);
      } catch (error) {
        if (!(error instanceof OrcaError) || error.code !== 'NOT_FOUND') throw error;
        other.prepare();
      }
    }
    return sourceByName<S>(name);
  };
}

/** A function that takes its catalog for a runtime or for a graph is told what it is. */
function explainMixUp(error: unknown): never {
  if (error instanceof TypeError && /\.(createCatalog|catalog|source\w*) is not a function/.test(error.message)) {
    error.message += `. The function is given a catalog: ${SHAPE}`;
  }
  throw error;
}
