/** Which types a parameter takes, and what type two operands have together. */
import { NANOS_PER_TICK } from '../../data/temporal/units.js';
import { isArray, isDated, isFloating, isInteger, isNumeric, isTemporal, isText } from '../../data/types.js';
import type { DataType, Scalar, TemporalType } from '../../data/types.js';
import type { ConstantNode, Node } from '../node.js';

export interface TypeClass {
  /** Completes "X must be ...". */
  readonly description: string;
  readonly has: (type: DataType) => boolean;
}

const isWhole = (type: DataType): boolean => isInteger(type) || type === 'BOOL';

export const ANY: TypeClass = { description: 'a value', has: () => true };
export const SINGLE: TypeClass = { description: 'a single value', has: (type) => !isArray(type) };
export const NUMBER: TypeClass = { description: 'a number', has: isNumeric };
export const INTEGER: TypeClass = { description: 'an integer', has: isWhole };
export const TEXT: TypeClass = { description: 'text', has: isText };
export const TEMPORAL: TypeClass = { description: 'a date or time', has: isTemporal };
export const DATED: TypeClass = { description: 'a temporal value with a date', has: isDated };
export const COUNT: TypeClass = {
  description: 'an integer, date or time',
  has: (type) => isInteger(type) || isTemporal(type),
};
export const MEASURE: TypeClass = {
  description: 'a number, date or time',
  has: (type) => isNumeric(type) || isTemporal(type),
};
export const ORDERED: TypeClass = {
  description: 'a number, time or text',
  has: (type) => MEASURE.has(type) || isText(type),
};

/** The type of arithmetic on these numbers. */
export function promote(...types: DataType[]): 'INT' | 'LONG' | 'DOUBLE' {
  return types.some(isFloating) ? 'DOUBLE' : types.includes('LONG') ? 'LONG' : 'INT';
}

/** The type that holds the values of both, if there is one. */
export function commonType(a: DataType, b: DataType): DataType | undefined {
  if (a === b) return a;
  if (isText(a) && isText(b)) return 'STRING';
  if (isNumeric(a) && isNumeric(b)) return promote(a, b);
  if (isTemporal(a) && isTemporal(b) && isDated(a) === isDated(b)) return coarseness(a) < coarseness(b) ? a : b;
  return undefined;
}

function coarseness(type: TemporalType): number {
  return type === 'MONTH' ? Infinity : NANOS_PER_TICK[type];
}

/** A bare null or a one-letter literal as it acts beside a value of that type. Any other node stays as it is. */
export function adapt(node: Node, beside: DataType): Node {
  if (node.kind !== 'constant') return node;
  if (node.adapts === 'null') return { ...node, type: beside };
  return node.adapts === 'letter' && (isText(beside) || beside === 'STRING[]') ? asText(node) : node;
}

function asText({ type, value, origin }: ConstantNode): ConstantNode {
  const letter = (code: Scalar): Scalar => (code === null ? null : String.fromCharCode(code as number));
  return isArray(type)
    ? { kind: 'constant', type: 'STRING[]', value: (value as Scalar[]).map(letter), origin }
    : { kind: 'constant', type: 'STRING', value: letter(value), origin };
}

/** The nodes, with each bare null and one-letter literal adapted to the others. */
export function harmonize(nodes: readonly Node[]): Node[] {
  const adapts = (node: Node): string | undefined => (node.kind === 'constant' ? node.adapts : undefined);
  const anchor = nodes.find((node) => !adapts(node)) ?? nodes.find((node) => adapts(node) !== 'null');
  return anchor ? nodes.map((node) => adapt(node, anchor.type)) : [...nodes];
}
