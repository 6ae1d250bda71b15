import { isNumeric } from '../../data/types.js';
import { cast } from '../../formula/arithmetic/cast.js';
import type { Node } from '../../formula/node.js';
import { formulaError } from '../../formula/syntax/origin.js';

/** The node as it goes into a DOUBLE column. */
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
