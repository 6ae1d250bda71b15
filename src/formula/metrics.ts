/** What engines call to turn their formulas into typed nodes with output names. */
import { z } from 'zod';
import { show } from '../base/errors.js';
import { optionsOf } from '../base/options.js';
import { checkFields, type Field, type Fields } from '../data/schema.js';
import { DATA_TYPES, isText, type DataType } from '../data/types.js';
import { Value } from '../kernel/value.js';
import { Binder } from './bind/binder.js';
import type { Scope } from './bind/scope.js';
import { isComplex, type Node } from './node.js';
import type { FunctionRegistry } from './registry.js';
import { formulaError } from './syntax/origin.js';
import { parseMetric } from './syntax/parser.js';
import type { Syntax } from './syntax/tree.js';

/** One metric of an option, in whichever form it was given. */
export interface MetricEntry {
  readonly formula: string;
  readonly name?: string;
  readonly type?: DataType;
}

/** One output column. */
export interface BoundMetric extends Field {
  readonly node: Node;
  /** The position of its entry; the results of one call share it. */
  readonly entry: number;
  /** False when the name comes from the naming rule. */
  readonly isNamed: boolean;
}

const declaredMetric = optionsOf({ formula: z.string(), type: z.enum(DATA_TYPES) });

/** Checks a `metrics` option: a formula, an array of them, or an object of them by output name. */
export const metricsOption: z.ZodType<MetricEntry[]> = z.unknown().transform((given, context) => {
  const refuse = (message: string, input: unknown, path: PropertyKey[] = []): never => {
    context.addIssue({ code: 'custom', message, input, path });
    return z.NEVER;
  };
  if (given === undefined) {
    context.addIssue({ code: 'invalid_type', expected: 'string', input: given });
    return z.NEVER;
  }
  const listed: unknown = typeof given === 'string' ? [given] : given;
  if (typeof listed !== 'object' || listed === null)
    return refuse('expected a formula, or an array or object of them', given);
  // Not z.record, which drops a key named "__proto__".
  const entries = Object.entries(listed).map(([key, metric]: [string, unknown]): MetricEntry => {
    if (Array.isArray(listed))
      return typeof metric === 'string' ? { formula: metric } : refuse('expected a formula', metric, [Number(key)]);
    if (key === '') return refuse('a metric needs a name', metric, [key]);
    if (typeof metric === 'string') return { formula: metric, name: key };
    const declared = declaredMetric.safeParse(metric);
    if (declared.success) return { ...declared.data, name: key };
    return refuse(`expected a formula or { formula, type }. ${declared.error.issues.at(-1)!.message}`, metric, [key]);
  });
  return entries.length > 0 ? entries : refuse('expected at least one formula', given);
});

/** `firstPosition` is the position of the first entry, by which a metric without a better name is `col<i>`. */
export function bindMetrics(
  entries: readonly MetricEntry[],
  scope: Scope,
  functions: FunctionRegistry,
  firstPosition = 0,
): BoundMetric[] {
  const binder = new Binder(scope, functions);
  return entries.flatMap((metric, position) => {
    const { syntax, aliases } = parseMetric(metric.formula);
    if (aliases && metric.name !== undefined) {
      throw formulaError(syntax.origin, `the metric ${show(metric.name)} has a name already, so it takes no "as"`);
    }
    const nodes = binder.bind(syntax).map((node) => asDeclared(node, metric.type));
    const given = metric.name === undefined ? aliases : [metric.name];
    if (given && given.length !== nodes.length) {
      const remedy = isComplex(nodes)
        ? 'It is complex: take abs, real or imag of it, or name both parts, as in fft(x) as `re`im'
        : 'Name each, as in f(x) as `a`b, or pick one, as in f(x)[0]';
      throw formulaError(
        syntax.origin,
        `the formula has ${nodes.length} result(s) and ${given.length} name(s). ${remedy}`,
      );
    }
    const entry = firstPosition + position;
    const stem = defaultName(syntax, binder) ?? `col${entry}`;
    return nodes.map((node, i) => {
      const name = given?.[i] ?? (nodes.length > 1 ? `${stem}_${i}` : stem);
      return { name, type: node.type, node, entry, isNamed: given !== undefined };
    });
  });
}

/** A formula with one result, whose name plays no part. */
export function bindFormula(formula: string, scope: Scope, functions: FunctionRegistry): Node {
  return new Binder(scope, functions).single(parseMetric(formula).syntax);
}

/** A formula that must be BOOL. */
export function bindCondition(formula: string, scope: Scope, functions: FunctionRegistry): Node {
  const node = bindFormula(formula, scope, functions);
  if (node.type !== 'BOOL') throw formulaError(node.origin, `a condition must be BOOL, but this is ${node.type}`);
  return node;
}

/** The output schema of an engine, from its leading columns and its metrics. */
export function outputFields(...parts: readonly Fields[]): Fields {
  const fields = parts.flat().map(({ name, type }) => ({ name, type }));
  return checkFields(fields, 'Name a metric with "as".');
}

function asDeclared(node: Node, type: DataType | undefined): Node {
  if (type === undefined || type === node.type) return node;
  if (node.kind === 'constant' && node.adapts === 'null') return { ...node, type };
  if (!isText(type) || !isText(node.type)) {
    throw formulaError(
      node.origin,
      `the formula is ${node.type}, but is declared as ${type}. Cast it, or declare ${node.type}`,
    );
  }
  const { origin } = node;
  return {
    kind: 'scalar',
    name: 'cast',
    label: 'text',
    type,
    origin,
    inputs: [node],
    step: (_, [text]) => Value.of(type, text.data),
  };
}

function defaultName(syntax: Syntax, binder: Binder): string | undefined {
  if (syntax.kind !== 'call') return binder.column(syntax)?.name;
  if (!syntax.isOperator) {
    const first = syntax.args.at(0)?.value;
    const column = first && binder.column(first);
    return column ? `${syntax.name}_${column.name}` : syntax.name;
  }
  let start: Syntax = syntax;
  do {
    if (start.args.length === 1) return undefined;
    start = start.args[0].value!;
  } while (start.kind === 'call' && start.isOperator && !start.isBracketed);
  const column = binder.column(start);
  return column && `${column.name}_${syntax.name}`;
}
