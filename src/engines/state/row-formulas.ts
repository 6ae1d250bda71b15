/** What the state engines ask of their formulas. */
import { isNumeric } from '../../data/types.js';
import { cast } from '../../formula/arithmetic/cast.js';
import { forbid, type Node } from '../../formula/node.js';
import { formulaError } from '../../formula/syntax/origin.js';

/** Refuses aggregates, and functions such as `rank`. */
export function requireRowByRow(nodes: readonly Node[]): void {
  const remedy = 'Use a moving or cumulative function, such as msum or cumsum, or a window engine';
  forbid(nodes, ['aggregate', 'set'], `but this engine answers row by row. ${remedy}`);
}

/** Refuses state functions too. `subject` is what has no state, such as "a rule". */
export function requireStateless(node: Node, subject: string): Node {
  const reason = `but ${subject} sees only current values. Compute it in a reactiveStateEngine`;
  forbid([node], ['aggregate', 'set', 'state'], reason);
  return node;
}

/** The node as it goes into a DOUBLE value column. */
export function asDouble(node: Node): Node {
  const { type, origin } = node;
  if (type === 'DOUBLE') return node;
  if (!isNumeric(type)) throw formulaError(origin, `the result must be a number or BOOL, but this is ${type}`);
  return {
    kind: 'scalar',
    name: 'cast',
    label: 'double',
    type: 'DOUBLE',
    origin,
    inputs: [node],
    step: (_, [value]) => cast(value, 'DOUBLE'),
  };
}
