/** What the state engines ask of their formulas. */
import { forbid, type Node } from '../../formula/node.js';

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
