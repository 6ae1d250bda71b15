/** A section as plain data, from which a worker thread plans the same nodes again. */
import { OrcaError, show } from '../../base/errors.js';
import { JOIN_ENGINES } from '../../engines/join/kinds.js';
import { predictEngine } from '../../engines/predict/predict.js';
import { STATE_ENGINES } from '../../engines/state/kinds.js';
import { WINDOW_ENGINES } from '../../engines/window/kinds.js';
import { FunctionRegistry } from '../../formula/registry.js';
import { UserFunction } from '../../formula/user-functions.js';
import { engineInputOf, type PlanNode } from '../plan.js';
import { originOf, type Origin } from './import-functions.js';
import type { Section } from './sections.js';

type PlainNode = Pick<PlanNode, 'kind' | 'id' | 'inputs'> & { readonly origin?: Origin };

export interface Blueprint {
  /** A plan of its own, for one copy: it reads the section's entries and writes its exits. */
  readonly nodes: readonly PlainNode[];
  /** Every formula function of the runtime, since a rule that is added later may call any. */
  readonly functions: readonly { readonly name: string; readonly origin: Origin | undefined }[];
}

/** A node's id in the blueprint is its position among the section's nodes. */
export function blueprintOf({ nodes, entries, exits }: Section): Blueprint {
  const all = [...nodes, ...exits];
  const plain = all.map((node, id) => {
    const inputs = node.inputs.map((input) => all.findIndex((other) => other.id === input));
    const placed = { ...node, id, inputs, partition: undefined, func: undefined, engine: undefined, called: [] };
    if (node.kind === 'parallelize') return { ...placed, kind: 'read' as const, inputs: [], functions: undefined };
    if (node.kind === 'sync') return { ...placed, kind: 'write' as const };
    return { ...placed, origin: 'func' in node ? originOf(node.func) : undefined };
  });
  return { nodes: plain, functions: entries[0].functions.map((each) => ({ name: each.name, origin: originOf(each) })) };
}

export function modulesOf({ nodes, functions }: Blueprint): string[] {
  return [...nodes, ...functions].flatMap(({ origin }) => origin?.url ?? []);
}

export async function planOf(blueprint: Blueprint): Promise<PlanNode[]> {
  const defined = blueprint.functions.map(async ({ name, origin }) => (origin ? exportAt(origin) : absent(name)));
  const functions = new FunctionRegistry(await Promise.all(defined));
  const kinds = [...STATE_ENGINES, ...WINDOW_ENGINES, ...JOIN_ENGINES, predictEngine];
  const nodes: PlanNode[] = [];
  for (const plain of blueprint.nodes) {
    const node = plain as PlanNode;
    if (node.kind === 'engine') {
      const inputs = node.inputs.map((input) => engineInputOf(nodes[input]));
      const kind = kinds.find(({ name }) => name === node.type)!;
      nodes.push({ ...node, engine: kind.plan(node.options, inputs, functions) });
    } else {
      nodes.push(plain.origin ? ({ ...node, func: await exportAt(plain.origin) } as PlanNode) : node);
    }
  }
  return nodes;
}

async function exportAt({ url, name }: Origin): Promise<unknown> {
  const exported = ((await import(url)) as Record<string, unknown>)[name];
  if (exported) return exported;
  throw new OrcaError('NOT_FOUND', `${url} no longer exports ${show(name)}`);
}

/** Stands for a closure, which may hide a built-in function of the same name. */
function absent(name: string): UserFunction {
  const bind = (): never => {
    const message = `${show(name)} is a closure, which a worker thread cannot call. Load it with importFunctions`;
    throw new OrcaError('INVALID_FORMULA', message);
  };
  return new UserFunction({ name, family: 'user', signature: 'args...', summary: '', bind });
}
