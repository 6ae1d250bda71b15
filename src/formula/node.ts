/** A formula with its names resolved and its types known. Nodes may be shared, so a walk visits each once. */
import type { DataType, Scalar } from '../data/types.js';
import type { KernelBuilder } from '../kernel/builder.js';
import type { Shape } from '../kernel/shape.js';
import type { Value } from '../kernel/value.js';
import type { Aggregate } from './statistics/statistic.js';
import { formulaError, type Origin } from './syntax/origin.js';
import type { Literal } from './syntax/tree.js';

/** What a function is given while it writes its step. */
export interface StepContext {
  readonly k: KernelBuilder;
  /** Adds this shape to the state of each key, and gives the current key's. For state functions only. */
  state<View>(shape: Shape<View>): View;
  /** Writes a step once for all the calls that give the same key and values, as `mvar` and `mstd` do. */
  shared<Result>(key: string, values: readonly Value[], write: () => Result): Result;
  /** Writes the step of `Call.lambda`'s result here, with state of its own. It may stand inside a `k.if`. */
  inline(nodes: readonly Node[], values: readonly Value[]): Value[];
}

/** Writes the code for one row. The values are those of the node's inputs. */
export type Step = (context: StepContext, values: Value[]) => Value;

interface Typed {
  readonly type: DataType;
  readonly origin: Origin;
  /** Marks the first of two results that are the parts of one complex value. */
  readonly startsComplex?: boolean;
}

export interface ColumnNode extends Typed {
  readonly kind: 'column';
  readonly index: number;
}

export interface ConstantNode extends Typed, Literal {
  readonly kind: 'constant';
}

interface Called extends Typed {
  /** The function that made it. */
  readonly name: string;
  /** Two nodes with equal labels and equal inputs give equal results. */
  readonly label: string;
  readonly inputs: readonly Node[];
}

/** A scalar function reads one row, and a state function also its key's earlier rows. */
export interface StepNode extends Called {
  readonly kind: 'scalar' | 'state';
  readonly step: Step;
  /** Its value is made for this row, and is never one that it was given, as that of `iif` is. */
  readonly isNew?: boolean;
}

/** Turns a set of rows into one value. */
export interface AggregateNode extends Called {
  readonly kind: 'aggregate';
  readonly aggregate: Aggregate;
}

/** Gives each row of a set a value that depends on all of them, as `rank` does. */
export interface SetNode extends Called {
  readonly kind: 'set';
  readonly compute: (...inputs: Scalar[][]) => Scalar[];
}

export type CallNode = StepNode | AggregateNode | SetNode;
export type Node = ColumnNode | ConstantNode | CallNode;

export function columnNode(index: number, { type, origin }: Typed): ColumnNode {
  return { kind: 'column', index, type, origin };
}

/** No column type is complex, so a complex number or array is two results: its real and its imaginary part. */
export function complexOf(re: Node, im: Node): Node[] {
  return [{ ...re, startsComplex: true }, im];
}

export function isComplex(results: readonly Node[]): boolean {
  return results.length === 2 && results[0].startsComplex === true;
}

export function inputsOf(node: Node): readonly Node[] {
  return 'inputs' in node ? node.inputs : [];
}

/** The nodes of one kind, outermost and leftmost first. What lies inside a node of kind `notInside` is passed over. */
export function findNodes<Kind extends Node['kind']>(
  roots: readonly Node[],
  kind: Kind,
  notInside?: Node['kind'],
): (Node & { kind: Kind })[] {
  const seen = new Set<Node>();
  const visit = (node: Node): void => {
    if (seen.has(node)) return;
    seen.add(node);
    if (node.kind !== notInside) inputsOf(node).forEach(visit);
  };
  roots.forEach(visit);
  return [...seen].filter((node): node is Node & { kind: Kind } => node.kind === kind);
}

/** The positions of the columns that the nodes read, each once. */
export function columnsRead(roots: readonly Node[], notInside?: Node['kind']): number[] {
  return [...new Set(findNodes(roots, 'column', notInside).map(({ index }) => index))];
}

/** The trees with some nodes replaced. `replace` sees outer nodes first, and gives undefined to look inside one. */
export function rewrite(roots: readonly Node[], replace: (node: Node) => Node | undefined): Node[] {
  const done = new Map<Node, Node>();
  const visit = (node: Node): Node => {
    let result = done.get(node);
    if (!result) {
      result = replace(node) ?? ('inputs' in node ? { ...node, inputs: node.inputs.map(visit) } : node);
      done.set(node, result);
    }
    return result;
  };
  return roots.map(visit);
}

/** The function as the formula names it. The node may be a part of that one, as `move` is of `deltas`. */
export function writtenName({ name, origin }: CallNode): string {
  return /^\w+/.exec(origin.formula.slice(origin.position))?.[0] ?? name;
}

const KIND_NAMES = { state: 'a state function', aggregate: 'an aggregate', set: 'a function of a whole set of rows' };

/** Fails at the first function of one of these kinds. `reason` ends the sentence "f is an aggregate, ...". */
export function forbid(roots: readonly Node[], kinds: readonly (keyof typeof KIND_NAMES)[], reason: string): void {
  for (const kind of kinds) {
    const [found] = findNodes(roots, kind);
    if (found) throw formulaError(found.origin, `${writtenName(found)} is ${KIND_NAMES[kind]}, ${reason}`);
  }
}

/** Numbers nodes so that those which always give equal results have one number. */
export class NodeIds {
  private readonly ofNode = new Map<Node, number>();
  private readonly ofKey = new Map<string, number>();

  of(node: Node): number {
    let id = this.ofNode.get(node);
    if (id === undefined) {
      const key = `${node.type} ${this.describe(node)}`;
      id = this.ofKey.get(key) ?? this.ofKey.size;
      this.ofKey.set(key, id);
      this.ofNode.set(node, id);
    }
    return id;
  }

  /** Describes all the nodes seen so far, in the order of their numbers. */
  keys(): string[] {
    return [...this.ofKey.keys()];
  }

  private describe(node: Node): string {
    if (node.kind === 'column') return `#${node.index}`;
    if (node.kind === 'constant') return spell(node.value);
    return `${node.label}(${node.inputs.map((input) => this.of(input)).join()})`;
  }
}

/** Text that differs for constants that differ. */
export function spell(constant: unknown): string {
  return JSON.stringify(constant, (_, part: unknown) => (typeof part === 'bigint' ? `${part}n` : part));
}
