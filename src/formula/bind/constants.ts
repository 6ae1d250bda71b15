/** Works out constant expressions, vectors and ranges while a formula is bound. */
import { scalarAt } from '../../data/column.js';
import { arrayOf, isArray, isFixed, isTemporal, isWide, type DataType, type Scalar } from '../../data/types.js';
import { Heap } from '../../kernel/memory/heap.js';
import { inputsOf, type ConstantNode, type Node } from '../node.js';
import { RowProgram } from '../programs/row-program.js';
import { formulaError, type Origin } from '../syntax/origin.js';
import { commonType, COUNT, harmonize } from './type-rules.js';

export const MAX_RANGE_LENGTH = 1_000_000;

/** Runs the node's own kernel, so that a constant has the value that it would have in a row. */
export function foldConstant(node: Node): ConstantNode | undefined {
  if (node.kind === 'constant') return node;
  const parts = new Set<Node>([node]);
  for (const part of parts) {
    if (part.kind !== 'constant' && part.kind !== 'scalar') return undefined;
    for (const input of inputsOf(part)) parts.add(input);
  }
  const [column] = new RowProgram(new Heap(), [node]).run([], 1);
  return { kind: 'constant', type: node.type, value: scalarAt(column, 0), origin: node.origin };
}

function requireConstant(node: Node, what: string): ConstantNode {
  const constant = foldConstant(node);
  if (!constant || isArray(constant.type)) throw formulaError(node.origin, `${what} holds only single constants`);
  return constant;
}

export function vectorOf(nodes: readonly Node[], origin: Origin): ConstantNode {
  const elements = harmonize(nodes).map((node) => requireConstant(node, 'a vector'));
  const type = elements.reduce((common, element) => {
    const both = isTemporal(common) && common !== element.type ? undefined : commonType(common, element.type);
    if (!both) throw formulaError(element.origin, `a vector cannot hold both ${common} and ${element.type}`);
    return both;
  }, elements[0].type);
  const adapts = type === 'CHAR' && elements.every((element) => element.adapts) ? 'letter' : undefined;
  const value = elements.map((element) => widen(element.value, type));
  return { kind: 'constant', type: arrayOf(type as never), value, adapts, origin };
}

export function rangeOf(from: Node, to: Node, origin: Origin): ConstantNode {
  const ends = vectorOf([from, to], origin);
  const type = commonType(from.type, to.type);
  const counts = ends.value as (number | bigint | null)[];
  if (!type || !COUNT.has(type) || counts.includes(null))
    throw formulaError(origin, 'a range runs between two integers or times');
  const [first, last] = counts.map((count) => BigInt(count!));
  const length = Math.abs(Number(last - first)) + 1;
  if (length > MAX_RANGE_LENGTH) {
    throw formulaError(origin, `a range holds at most ${MAX_RANGE_LENGTH} values`, 'LIMIT_EXCEEDED');
  }
  return { ...ends, value: Array.from({ length }, (_, i) => widen(first + BigInt(last < first ? -i : i), type)) };
}

function widen(value: Scalar, type: DataType): Scalar {
  if (value === null || !isFixed(type)) return value;
  return isWide(type) ? BigInt(value as number | bigint) : Number(value);
}
