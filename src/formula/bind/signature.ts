/** Pairs the arguments of a call with the parameters of its function. */
import { show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import type { FunctionDefinition } from '../definition.js';
import type { Node } from '../node.js';
import { formulaError, type Origin } from '../syntax/origin.js';
import { parseMetric } from '../syntax/parser.js';
import type { Syntax } from '../syntax/tree.js';

/** What stands for a parameter: what the user wrote, or a node that another function passes on. */
export type Operand = Syntax | { readonly kind: 'bound'; readonly node: Node; readonly origin: Origin };

export interface Argument {
  readonly name?: string;
  readonly value?: Operand;
  readonly origin: Origin;
}

export interface MatchedArguments {
  readonly byName: ReadonlyMap<string, Operand>;
  /** What a last parameter `args...` takes. */
  readonly rest: readonly Argument[];
}

interface Signature {
  readonly parameters: readonly { readonly name: string; readonly isOptional: boolean; readonly fallback?: Syntax }[];
  readonly takesRest: boolean;
}

const signatures = new WeakMap<FunctionDefinition, Signature>();

function signatureOf(definition: FunctionDefinition): Signature {
  let signature = signatures.get(definition);
  if (!signature) {
    const parts = definition.signature.split(', ').filter(Boolean);
    const takesRest = parts.at(-1) === 'args...';
    const parameters = (takesRest ? parts.slice(0, -1) : parts).map((part) => {
      const [name, fallback] = part.replace(/^\[|\]$/g, '').split('=');
      return { name, isOptional: part !== name, fallback: fallback ? parseMetric(fallback).syntax : undefined };
    });
    signatures.set(definition, (signature = { parameters, takesRest }));
  }
  return signature;
}

export function matchArguments(
  definition: FunctionDefinition,
  args: readonly Argument[],
  origin: Origin,
): MatchedArguments {
  const { parameters, takesRest } = signatureOf(definition);
  const usage = `${definition.name}(${definition.signature})`;
  const names = parameters.map(({ name }) => name);
  const aliases = new Map(Object.entries(definition.parameterAliases ?? {}));
  const byName = new Map<string, Operand>();
  const rest: Argument[] = [];
  args.forEach((arg, position) => {
    if (arg.name === undefined && args[position - 1]?.name !== undefined) {
      throw formulaError(arg.origin, 'an argument without a name cannot follow one with a name');
    }
    const name = arg.name === undefined ? names.at(position) : (aliases.get(arg.name) ?? arg.name);
    if (name !== undefined && names.includes(name)) {
      if (byName.has(name)) throw formulaError(arg.origin, `${name} is given twice in ${usage}`);
      if (arg.value) byName.set(name, arg.value);
    } else if (takesRest) rest.push(arg);
    else if (name === undefined) throw formulaError(arg.origin, `too many arguments for ${usage}`);
    else throw formulaError(arg.origin, `${definition.name} has no parameter ${show(name)}. ${suggest(name, names)}`);
  });
  for (const { name, isOptional, fallback } of parameters) {
    if (byName.has(name)) continue;
    if (!isOptional) throw formulaError(origin, `${name} is missing in ${usage}`);
    if (fallback) byName.set(name, { ...fallback, origin });
  }
  return { byName, rest };
}
