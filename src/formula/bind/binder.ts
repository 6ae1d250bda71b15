/** Resolves the names in a syntax tree, and lets each function check its own call. */
import { OrcaError, show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import { isArray } from '../../data/types.js';
import type { FunctionDefinition } from '../definition.js';
import { columnNode, columnsRead, complexOf, findNodes, isComplex, type ConstantNode, type Node } from '../node.js';
import type { FunctionRegistry } from '../registry.js';
import { formulaError, type Origin } from '../syntax/origin.js';
import type { Literal, Syntax } from '../syntax/tree.js';
import { Call } from './call.js';
import { foldConstant, rangeOf, vectorOf } from './constants.js';
import type { Scope, ScopeColumn } from './scope.js';
import { matchArguments, type Argument, type Operand } from './signature.js';
import { INTEGER } from './type-rules.js';

const CONSTANTS = new Map([
  ['pi', Math.PI],
  ['e', Math.E],
]);

const NOT_VALUES = {
  duration: 'a duration cannot stand here. Add it to a time, or give it as a window',
  pair: 'a pair cannot stand here. It is the range of between or of a slice. Put an end that is calculated in brackets',
  partial: 'a function with open arguments cannot stand here',
};

export class Binder {
  /** The middle of `a < b < c` is in the tree twice, and definitions read an argument more than once. */
  private readonly bound = new Map<Syntax, Node[]>();

  constructor(
    readonly scope: Scope,
    readonly functions: FunctionRegistry,
  ) {}

  /** One node for each result. */
  bind(operand: Operand): Node[] {
    if (operand.kind === 'bound') return [operand.node];
    let nodes = this.bound.get(operand);
    if (!nodes) this.bound.set(operand, (nodes = this.bindSyntax(operand)));
    return nodes;
  }

  single(operand: Operand): Node {
    const nodes = this.bind(operand);
    if (nodes.length === 1) return nodes[0];
    if (isComplex(nodes)) throw formulaError(operand.origin, 'this is complex. Take abs, real or imag of it');
    throw formulaError(operand.origin, `this call has ${nodes.length} results. Pick one, as in f(x)[0]`);
  }

  call(definition: FunctionDefinition, args: readonly Argument[], origin: Origin): Node[] {
    return [definition.bind(new Call(this, definition, matchArguments(definition, args, origin), origin))].flat();
  }

  lookUp(name: string, origin: Origin): FunctionDefinition {
    const definition = this.functions.find(name);
    if (definition) return definition;
    throw formulaError(origin, `unknown function ${show(name)}. ${suggest(name, this.functions.names())}`);
  }

  /** The node's value, if it is the same in every row. */
  fold(node: Node): ConstantNode | undefined {
    return foldConstant(node);
  }

  /** The operand's node, if it is a value that may differ from row to row. */
  varying(operand: Operand): Node | undefined {
    if (operand.kind === 'duration' || operand.kind === 'pair' || operand.kind === 'partial') return undefined;
    if (operand.kind === 'name' && !this.column(operand)) return undefined;
    const node = this.single(operand);
    return columnsRead([node]).length > 0 || findNodes([node], 'state').length > 0 ? node : undefined;
  }

  /** The column that a name stands for. */
  column(syntax: Syntax): ScopeColumn | undefined {
    if (syntax.kind !== 'name') return undefined;
    return this.inScope(syntax.origin, () => this.scope.find(syntax.name, syntax.qualifier));
  }

  private bindSyntax(syntax: Syntax): Node[] {
    const { origin } = syntax;
    switch (syntax.kind) {
      case 'literal':
        return [this.literal(syntax.literal, origin)];
      case 'name':
        return [this.name(syntax)];
      case 'call':
        return this.call(
          syntax.isOperator ? this.functions.builtIn(syntax.name) : this.lookUp(syntax.name, origin),
          syntax.args,
          origin,
        );
      case 'index':
        return this.index(syntax.target, syntax.index, origin);
      case 'vector':
        return [
          vectorOf(
            syntax.elements.map((element) => this.single(element)),
            origin,
          ),
        ];
      case 'range':
        return [rangeOf(this.single(syntax.low), this.single(syntax.high), origin)];
      case 'duration':
      case 'pair':
      case 'partial':
        throw formulaError(origin, NOT_VALUES[syntax.kind]);
    }
  }

  private literal(literal: Literal, origin: Origin): Node {
    const text = literal.adapts === 'letter' ? String.fromCharCode(literal.value as number) : literal.value;
    const column = typeof text === 'string' ? this.inScope(origin, () => this.scope.findQuoted?.(text)) : undefined;
    return column ? columnNode(column.index, { type: column.type, origin }) : { kind: 'constant', ...literal, origin };
  }

  private name(syntax: Syntax & { kind: 'name' }): Node {
    const { name, qualifier, origin } = syntax;
    const column = this.column(syntax);
    if (column) return columnNode(column.index, { type: column.type, origin });
    const value = qualifier === undefined ? CONSTANTS.get(name) : undefined;
    if (value !== undefined) return { kind: 'constant', type: 'DOUBLE', value, origin };
    const written = qualifier === undefined ? name : `${qualifier}.${name}`;
    throw formulaError(origin, `unknown column ${show(written)}. ${suggest(name, this.scope.names(qualifier))}`);
  }

  private index(target: Syntax, index: Syntax, origin: Origin): Node[] {
    const results = this.bind(target);
    if (results.length > 1 && !isComplex(results)) {
      const position = this.fold(this.single(index));
      const isValid = position && INTEGER.has(position.type) && position.value !== null;
      const picked = isValid ? (results[Number(position.value)] as Node | undefined) : undefined;
      if (picked) return [picked];
      throw formulaError(index.origin, `pick a result by a constant from 0 to ${results.length - 1}`);
    }
    if (!isArray(results[0].type))
      throw formulaError(origin, `only an array has elements, and this is ${results[0].type}`);
    const definition = this.functions.builtIn(index.kind === 'pair' ? 'subarray' : 'at');
    const parts = results.flatMap((node) => {
      const args = [{ kind: 'bound', node, origin: target.origin } as const, index];
      return this.call(
        definition,
        args.map((value) => ({ value, origin: value.origin })),
        origin,
      );
    });
    return isComplex(results) ? complexOf(parts[0], parts[1]) : parts;
  }

  private inScope<Result>(origin: Origin, ask: () => Result): Result {
    try {
      return ask();
    } catch (error) {
      throw error instanceof OrcaError ? formulaError(origin, error.message) : error;
    }
  }
}
